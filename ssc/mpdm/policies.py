"""The batch of policies: each lateral policy with its best tactic, and what it costs."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.compiled import borrowed, inner, pinned
from ssc.frenet import STEP, station
from ssc.mpdm.aims import (
    FROM,
    OFFSET,
    SIDE,
    change_point,
    detours,
    first_blockage,
    first_row,
    hindrances,
    lane_at,
    lane_centres,
)
from ssc.mpdm.costs import lane_cost, risk_cost
from ssc.mpdm.driving import EDGE, STOP, Run, speed_profile
from ssc.mpdm.neighbours import respond
from ssc.mpdm.situation import BORROW, HOME, LEFT, RIGHT, Situation
from ssc.mpdm.steering import steer
from ssc.mpdm.survey import FOLLOWER, LIKELY
from ssc.mpdm.tactics import CLOSE, COASTING, choose, hardest_braking
from ssc.mpdm.traffic import heeded_for, is_edging, meet, sticks_out
from ssc.occupancy import Futures
from ssc.road import Beside

# The columns of a verdict. CAUSE is a future's row, or one of the causes in `ssc.mpdm.driving`.
POLICY, COST, YIELDS, NUDGES, CAUSE, TOUCHING_AT, BRAKING = range(7)
_POLICIES = (HOME, LEFT, RIGHT, BORROW)
_COURTESY = 3.0  # m of cost for each m/s2 of braking forced on another driver
_LINING_UP = 2.0  # s
_STEER_OUT = 9.0  # m left before the end of a lane, to change out of it from rest


class Rollouts(NamedTuple):
    """p policies, rolled out."""

    verdicts: Floats  # (p, 7)
    motions: Floats  # (p, 3, k + 1): s, speed and acceleration
    tracks: Floats  # (p, m, 3)
    until: Ints  # (p, h) the slice from which each future is disregarded
    lane: int  # the lane that the ego is in


class Outlook(NamedTuple):
    """What is worked out once for all policies."""

    futures: Futures
    lane: int  # the lane that the ego is in
    expected: Floats  # (m,) the speed of a free run at each sample
    free_progress: float  # m
    found: Floats  # (q, 6) from `hindrances`
    blocked: float  # the s at which the route's lane is blocked


@inner
def _free_run(situation: Situation, samples: int) -> tuple[Floats, Floats]:
    """With no traffic: the speed at each sample of the lane's centre, and the s at each time step."""
    start, acceleration = situation.start, min(situation.settings.acceleration, situation.limits.acceleration)
    profile, speeds = speed_profile(situation, np.zeros((samples, 3))), np.empty(samples)
    speed, braking = start.speed, situation.settings.braking
    for i in range(samples):
        to_stop = max(situation.goals.stop_at - start.s - i * STEP, 0.0)
        allowed = min(profile[i, 0], math.sqrt(2 * braking * to_stop))
        slowest = math.sqrt(max(speed**2 - 2 * situation.limits.braking * STEP, 0.0))
        speeds[i] = speed = max(min(allowed, math.sqrt(speed**2 + 2 * acceleration * STEP)), slowest)
    free_s = np.full(situation.slices + 1, start.s)
    for k in range(situation.slices):
        speed = min(
            speeds[station(free_s[k] - start.s, samples)],
            start.speed + acceleration * (k + 0.5) * situation.step,
        )
        free_s[k + 1] = free_s[k] + speed * situation.step
    return speeds, free_s


@inner
def _offered(situation: Situation, found: Floats, policy: int, now: int, blocked: float) -> float:
    """The s at which a policy begins to steer for its lane; infinite if it is not on offer."""
    road, start = situation.road, situation.start
    if policy == BORROW:
        wanted = (
            blocked < math.inf and road.beside[station(blocked + 4, len(road.line)), 1] != Beside.LANE.value
        )
        return -math.inf if wanted else math.inf
    if policy == now:
        exists = (
            now == HOME or road.beside[station(start.s, len(road.line)), int(now > 0)] == Beside.LANE.value
        )
        return -math.inf if exists else math.inf
    if policy == -now:
        return math.inf
    begin = change_point(situation, found, now, policy)
    # The route's lane is always on offer, however far off the change back has to be.
    return min(begin, start.s + 50) if policy == HOME else begin


@inner
def _roll_policy(
    situation: Situation, outlook: Outlook, policy: int, begin: float, verdict: Floats, until: Ints
) -> tuple[Floats, Floats]:
    """Roll out one policy into `verdict` and `until`, and return its motion and its track."""
    start, goals, now, centres = (
        situation.start,
        situation.goals,
        outlook.lane,
        np.empty(len(outlook.expected)),
    )
    lane_end = lane_centres(situation, now, HOME if policy == BORROW else policy, begin, centres)
    # The next change's deadline must leave the car room to finish this one.
    leave_by = goals.leave_by if policy == now else max(goals.leave_by, start.s + _STEER_OUT + 4)
    lane_end = min(lane_end - _STEER_OUT - 4, leave_by)
    if policy in (LEFT, RIGHT):
        lane_end = min(lane_end, goals.home_by - _STEER_OUT)
    around, handed_back = detours(situation, outlook.found, centres, policy, begin)
    continued = policy == situation.memory.policy
    exposed = sticks_out(situation, start.s, start.offset) and (
        situation.road.beside[station(start.s, len(situation.paved)), 1] != Beside.LANE.value
    )
    track, envelope, leaves_road = steer(
        situation,
        centres,
        around,
        outlook.expected,
        continued and abs(start.slope) > 0.03,
        exposed or policy == BORROW,
    )
    run = Run(speed_profile(situation, track), min(goals.stop_at, leaves_road - 1.5), lane_end)
    begun = policy in (now, BORROW) or (begin < start.s + 1 and (abs(start.slope) > 0.01 or start.speed < 3))
    traffic = meet(
        situation,
        envelope,
        exposed or policy == BORROW,
        continued and begun and not situation.memory.yielding,
    )
    # At speed, a lane is not entered in order to stand in it.
    choice = choose(
        situation, run, traffic, policy == now or start.speed < 3 or (continued and begin < start.s + 1)
    )
    forced = respond(situation, outlook.futures, choice.motion, track, outlook.futures.poses[:0])
    cost = outlook.free_progress + choice.cost + _COURTESY * max(forced - 1.0, 0.0)
    cost += lane_cost(situation, policy, now, outlook.blocked) + risk_cost(
        situation, policy, now, choice, traffic.exposure
    )
    verdict[POLICY], verdict[YIELDS], verdict[TOUCHING_AT] = policy, choice.yields, choice.touching_at
    verdict[COST] = math.inf if policy == BORROW and handed_back == -math.inf else cost
    verdict[CAUSE], verdict[NUDGES] = traffic.rows[choice.cause] if choice.cause >= 0 else choice.cause, 0.0
    verdict[BRAKING] = hardest_braking(choice.motion)
    if choice.cause == STOP and run.stop_at < goals.stop_at:
        verdict[CAUSE] = EDGE
    for detour in around:
        if detour[SIDE] * (detour[OFFSET] - centres[station(detour[FROM] - start.s, len(centres))]) > 0.1:
            verdict[NUDGES] = 1.0
    for row in range(len(until)):
        heeded = situation.facts[row, LIKELY] and not situation.facts[row, FOLLOWER]
        until[row] = situation.slices if heeded else 0
    for r in range(len(traffic.rows)):
        until[traffic.rows[r]] = choice.until[r]
    edging = is_edging(situation, exposed or policy == BORROW)
    for row in range(len(until) if edging else 0):
        until[row] = min(until[row], heeded_for(situation, row))
    return choice.motion, track


@inner
def _keep(rollouts: Rollouts, slot: int, index: int, motion: Floats, track: Floats) -> None:
    """Store a rollout, whose verdict is in `slot`, at `index`."""
    for column in range(7):
        rollouts.verdicts[index, column] = rollouts.verdicts[slot, column]
    for row in range(rollouts.until.shape[1]):
        rollouts.until[index, row] = rollouts.until[slot, row]
    for k in range(len(motion)):
        for column in range(3):
            rollouts.motions[index, column, k] = motion[k, column]
    for i in range(len(track)):
        for column in range(3):
            rollouts.tracks[index, i, column] = track[i, column]


@pinned
def roll_out(situation: Situation, futures: Futures, samples: int) -> Rollouts:
    """Roll out every policy on offer, on tracks of `samples` samples."""
    situation, futures = borrowed((situation, futures))
    start, slices, size, count = situation.start, situation.slices, len(_POLICIES) + 1, 0
    verdicts, until = np.empty((size, 7)), np.empty((size, len(situation.facts)), np.int64)
    motions, tracks = np.empty((size, 3, slices + 1)), np.empty((size, samples, 3))
    middle = start.offset + start.slope * (situation.body.front - situation.body.rear) / 2
    now = lane_at(situation.road, start.s, middle)
    expected, free_s = _free_run(situation, samples)
    found = hindrances(situation, free_s)
    progress = free_s[-1] - start.s + COASTING * expected[station(free_s[-1] - start.s, samples)]
    outlook = Outlook(futures, now, expected, progress, found, first_blockage(situation, found, HOME))
    for policy in _POLICIES:
        begin, least, tried = _offered(situation, found, policy, now, outlook.blocked), math.inf, outlook
        for _ in range(2 if begin < math.inf else 0):
            slot = count + (least < math.inf)
            motion, track = _roll_policy(situation, tried, policy, begin, verdicts[slot], until[slot])
            if verdicts[slot, COST] < least:
                least = verdicts[slot, COST]
                _keep(Rollouts(verdicts, motions, tracks, until, now), slot, count, motion, track)
            if (
                policy == BORROW and least > CLOSE / 2
            ):  # a gap too short for all blockages may do for the first
                nearest = first_row(situation, found, outlook.blocked)
                tried = Outlook(futures, now, expected, progress, nearest, outlook.blocked)
                if len(nearest) < len(found):
                    continue
            # If a wanted lane is taken just now, the change may begin later, once level with a gap.
            wanted = (
                lane_cost(situation, policy, now, outlook.blocked)
                < lane_cost(situation, now, now, outlook.blocked) + 20
            )
            if policy in (now, BORROW) or least < CLOSE or start.speed < 3 or not wanted:
                break
            begin = max(begin, start.s + _LINING_UP * start.speed)
            if policy == HOME and begin > situation.goals.home_by - _STEER_OUT:
                break  # put off in every cycle, the change would never be made
        count += least < math.inf
    return Rollouts(verdicts[:count], motions[:count], tracks[:count], until[:count], now)
