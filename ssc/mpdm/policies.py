"""The batch of policies: each lateral policy with its best tactic, and what it costs."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.compiled import inner, kernel
from ssc.frenet import STEP, station
from ssc.mpdm.aims import change_point, detours, first_blockage, hindrances, lane_at, lane_centres
from ssc.mpdm.driving import Run, speed_profile
from ssc.mpdm.neighbours import respond
from ssc.mpdm.situation import BORROW, HOME, LEFT, RIGHT, Situation
from ssc.mpdm.steering import steer
from ssc.mpdm.survey import AT_L, AT_S, FOLLOWER, FORWARD, KIND, LIKELY, PACE
from ssc.mpdm.tactics import CLOSE, choose
from ssc.mpdm.traffic import boldness, meet
from ssc.occupancy import Futures
from ssc.road import Beside
from ssc.scene import Kind

# The columns of a verdict. CAUSE is a future's row, or one of the causes in `ssc.mpdm.driving`.
POLICY, COST, YIELDS, NUDGES, CAUSE, TOUCHING_AT = range(6)
_POLICIES = (HOME, LEFT, RIGHT, BORROW)
# Costs, in metres of progress.
_ROUTE_CHANGE, _QUEUE_JUMP, _IN_THE_WAY, _COURTESY = 25.0, 200.0, 80.0, 3.0
_STEER_OUT = 9.0  # m left before the end of a lane, to change out of it from rest
_NO_OVERTAKING = 90.0  # m before a junction or a stop


class Rollouts(NamedTuple):
    """p policies, rolled out."""

    verdicts: Floats  # (p, 6)
    motions: Floats  # (p, 3, k + 1): s, speed and acceleration
    tracks: Floats  # (p, m, 3)
    until: Ints  # (p, h) the slice from which each future is disregarded
    lane: int  # the lane that the ego is in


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
def _oncoming_too_soon(situation: Situation, motion: Floats, clear_at: float) -> bool:
    """Whether oncoming traffic arrives before a borrowed lane is handed back, beyond the horizon too."""
    back_at = clear_at + 6.0
    time = situation.slices * situation.step + (back_at - motion[-1, 0]) / max(motion[-1, 1], 0.1)
    for k in range(situation.slices, 0, -1):
        if motion[k, 0] >= back_at:
            time = k * situation.step
    time = 1.1 * time + situation.settings.time_gap * boldness(situation)
    for facts in situation.facts:
        oncoming = 0.5 < facts[AT_L] < 5.5 and facts[AT_S] > clear_at - 6 and facts[FORWARD] < -0.5
        if oncoming and facts[AT_S] + facts[FORWARD] * time < back_at:
            return True
    return False


@inner
def _lane_cost(situation: Situation, policy: int, now: int, blocked: float) -> float:
    """The price of a policy's lane, apart from the progress that it makes."""
    road, start, settings = situation.road, situation.start, situation.settings
    cost, siren = 0.0 if policy == situation.memory.policy else settings.switch_cost, False
    for facts in situation.facts:
        near = -70 < facts[AT_S] - start.s < 8 and abs(facts[AT_L]) < 5.5
        if facts[KIND] == Kind.EMERGENCY.value and near and facts[FORWARD] > max(0.9 * facts[PACE], 1.0):
            siren = True
            if lane_at(road, facts[AT_S], facts[AT_L]) == policy:
                cost += _IN_THE_WAY
    if policy == HOME:
        # Staying behind a blockage only puts off the price of leaving the lane.
        return cost + (settings.change_cost if blocked - start.s < 18 + 3 * start.speed else 0.0)
    cost += settings.change_cost * (1.3 if policy == BORROW else 1.1 if policy == RIGHT else 1.0)
    if blocked - start.s < 100 or siren:
        return cost
    if situation.goals.home_by < math.inf:
        return cost + _ROUTE_CHANGE + (0.0 if policy == now else _QUEUE_JUMP)
    goals = situation.goals
    ending = min(goals.stop_at, goals.leave_by, goals.red_at, goals.goal) - start.s < _NO_OVERTAKING
    for j in range(station(start.s, len(road.line)), station(start.s + _NO_OVERTAKING, len(road.line))):
        ending = ending or road.junctions[j]

    return cost + (0.0 if not ending else _ROUTE_CHANGE if policy == now else _QUEUE_JUMP)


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


@kernel
def roll_out(situation: Situation, futures: Futures, samples: int) -> Rollouts:
    """Roll out every policy on offer, on tracks of `samples` samples."""
    start, goals, slices, size = situation.start, situation.goals, situation.slices, len(_POLICIES)
    verdicts, motions, tracks = (
        np.empty((size, 6)),
        np.empty((size, 3, slices + 1)),
        np.empty((size, samples, 3)),
    )
    until, centres, count = np.empty((size, len(situation.facts)), np.int64), np.empty(samples), 0
    now = lane_at(
        situation.road, start.s, start.offset + start.slope * (situation.body.front - situation.body.rear) / 2
    )
    expected, free_s = _free_run(situation, samples)
    found = hindrances(situation, free_s)
    blocked = first_blockage(situation, found, HOME)
    for policy in _POLICIES:
        begin = _offered(situation, found, policy, now, blocked)
        if begin == math.inf:
            continue
        lane_end = (
            lane_centres(situation, now, HOME if policy == BORROW else policy, begin, centres)
            - _STEER_OUT
            - 4
        )
        around, borrowed = detours(situation, found, centres, policy, begin)
        if policy == BORROW and borrowed == -math.inf:
            continue
        track, envelope, leaves_road = steer(
            situation,
            centres,
            around,
            expected,
            policy == situation.memory.policy and abs(start.slope) > 0.03,
        )
        lane_end = min(lane_end, goals.leave_by)
        if policy in (LEFT, RIGHT):
            lane_end = min(lane_end, goals.home_by - _STEER_OUT)
        run = Run(speed_profile(situation, track), min(goals.stop_at, leaves_road - 1.5), lane_end)
        traffic = meet(situation, envelope)
        # At speed, a lane is not entered in order to stand in it.
        may_wait = policy == now or start.speed < 3 or policy == situation.memory.policy
        exposed = (
            now == LEFT
            and situation.road.beside[station(start.s, len(situation.paved)), 1] == Beside.ONCOMING.value
        )
        choice = choose(situation, run, traffic, may_wait, exposed)
        cost = choice.cost + free_s[-1] - start.s + 2 * expected[station(free_s[-1] - start.s, samples)]
        cost += _lane_cost(situation, policy, now, blocked)
        cost += _COURTESY * max(
            respond(situation, futures, choice.motion, track, futures.poses[:0]) - 1.0, 0.0
        )
        if (
            policy == BORROW
            and now == HOME
            and (choice.yields or _oncoming_too_soon(situation, choice.motion, borrowed))
        ):
            cost += CLOSE / 2
        if policy not in (now, situation.memory.policy) and choice.cost > CLOSE / 2:
            cost += CLOSE  # trouble is met in the lane, unless another lane is free of it
        if (
            exposed
            and choice.motion[-1, 1] < 0.5
            and track[station(choice.motion[-1, 0] - start.s, samples), 0] > 1.2
        ):
            cost += 1.5 * CLOSE  # it comes to rest in the oncoming lane
        nudges = False
        for detour in around:
            nudges = nudges or detour[3] * (detour[2] - centres[station(detour[0] - start.s, samples)]) > 0.1
        verdict = verdicts[count]
        verdict[POLICY], verdict[COST], verdict[YIELDS], verdict[NUDGES] = policy, cost, choice.yields, nudges
        verdict[CAUSE], verdict[TOUCHING_AT] = (
            traffic.rows[choice.cause] if choice.cause >= 0 else choice.cause,
            choice.touching_at,
        )
        for row in range(len(situation.facts)):
            until[count, row] = (
                slices if situation.facts[row, LIKELY] and not situation.facts[row, FOLLOWER] else 0
            )
        for r in range(len(traffic.rows)):
            until[count, traffic.rows[r]] = choice.until[r]
        for column in range(3):
            for k in range(slices + 1):
                motions[count, column, k] = choice.motion[k, column]
            for i in range(samples):
                tracks[count, i, column] = track[i, column]
        count += 1
    return Rollouts(verdicts[:count], motions[:count], tracks[:count], until[:count], now)
