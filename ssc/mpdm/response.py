"""The neighbours' half of a rollout: how each passes the ego, and how it would have to brake for it."""

import math
from typing import NamedTuple

from ssc.arrays import Floats
from ssc.frenet import STEP, station
from ssc.jit import kernel
from ssc.mpdm.conflicts import Regions
from ssc.mpdm.rollout import EgoStates
from ssc.mpdm.situation import EgoModel, Traffic, Way
from ssc.mpdm.tuning import TUNING
from ssc.scene import Kind

_SEEN = 0.3  # m that the ego is into a driver's way when that driver can tell
_DEAF = 0.3  # belief under which a queue is no longer counted on to give way
_KEPT, _WANTED = 0.7, 1.8  # m that a driver who gives way keeps from the ego, and more without urgency


class Manners(NamedTuple):
    """What is owed to one road user, and what can be expected of it. Times are in seconds."""

    leading_gap: float  # when we pass first
    trailing_gap: float  # when it does
    reaction: float  # from our entering its way until it brakes; infinite if it is not counted on
    settled: float  # the s from which it follows us: -inf if it goes our way now, and inf if it never will


class Passing(NamedTuple):
    """How a rollout meets one future that does not respond."""

    shortfall: float  # the share of the time gap that is missing, from 0 to 1
    first: int  # the slice in which that begins, or the number of slices
    contact: int  # the slice of the first contact, or the number of slices


@kernel
def _past_junction(way: Way, s: float) -> float:
    j = station(s, len(way.paved))
    while j < len(way.paved) - 1 and way.road.junctions[j]:
        j += 1
    return j * STEP


@kernel
def _joins(regions: Regions, r: int, speed: float) -> bool:
    """Whether a future comes to go our way."""
    fastest = 0.0
    for along in regions.along[r]:
        fastest = max(fastest, along)
    return fastest > 0.7 * speed


@kernel
def manners_for(
    ego: EgoModel, way: Way, traffic: Traffic, regions: Regions, r: int, committed: bool
) -> Manners:
    """Gaps shrink with urgency, and so does the time that a driver is given to react.

    One who has the right of way at speed is counted on sooner only if it keeps the limit, and by `trust`.
    """
    states, row, i = traffic.states, regions.rows[r], traffic.actors[regions.rows[r]]
    share, speed = (1 - 0.9 * ego.urgency) * (TUNING.committed if committed else 1.0), states.speeds[i]
    if states.kinds[i] == Kind.WALKER.value and states.obstructing[i] < 1.0:
        return Manners(
            TUNING.person_gap * ego.settings.time_gap,
            TUNING.person_gap * TUNING.trailing_gap,
            math.inf,
            math.inf,
        )
    launch = TUNING.launch * max(1 - ego.start.speed / 1.5, 0.0) * (not committed)
    beside = abs(states.offsets[i]) < 8 and states.along[i] > 0.9 * speed
    slow = min(max((TUNING.no_stop - speed) / (TUNING.no_stop - TUNING.easy_stop), 0.0), 1.0)
    lawful = speed < way.road.speed_limits[station(regions.entries[r], len(way.paved))] + 1.0
    able = 1.0 if beside else max(slow, ego.settings.trust * lawful)
    alert = 1 - max(1 - 1.5 * ego.urgency, 0.0) * (TUNING.committed if committed else 1.0)
    unheeded = ego.settings.unheeded * min(speed / TUNING.no_stop, 1.0) ** 2 * (1 - able * alert)
    pace = min(speed / TUNING.no_stop + 0.1, 1.0) if beside else 1.0  # one that crawls has long seen us come
    least = TUNING.least_reaction * pace
    reaction = least + unheeded * 2 * (1 - states.giving_way[i])
    if beside and 1.0 < speed < TUNING.easy_stop and states.giving_way[i] < _DEAF:
        reaction = ego.slices * ego.step
    if states.kinds[i] == Kind.WALKER.value or traffic.stands[row]:
        reaction = math.inf
    leading, trailing = ego.settings.time_gap * share + launch, TUNING.trailing_gap * share * pace
    settled = -math.inf if beside else math.inf
    if not beside and _joins(regions, r, speed):
        settled = _past_junction(way, regions.entries[r] + ego.body.front) + TUNING.settling
    return Manners(leading, trailing, 0.0 if states.following[i] else reaction, settled)


@kernel
def time_at(ego: EgoModel, s: Floats, place: float, k: int) -> float:
    """When a motion's `s` reaches a place, searched from slice k; negative if it has passed it."""
    if place <= s[0]:
        return (place - s[0]) / max(ego.start.speed, 0.05)
    while k > 0 and s[k] >= place:
        k -= 1
    while k < len(s) - 1 and s[k + 1] < place:
        k += 1
    return math.inf if k == len(s) - 1 else (k + (place - s[k]) / (s[k + 1] - s[k])) * ego.step


@kernel
def passing(
    ego: EgoModel, regions: Regions, r: int, motion: EgoStates, manners: Manners, last: int
) -> Passing:
    """How a motion meets region r in the slices before `last`."""
    s, shortfall, first = motion.s, 0.0, ego.slices
    before, after = int(manners.leading_gap / ego.step) + 1, int(manners.trailing_gap / ego.step) + 2
    for k in range(last):
        near, far, missing = regions.near[r, k], regions.far[r, k], 0.0
        if s[min(k + after, ego.slices)] <= near:
            continue
        if s[k + 1] <= near and regions.leads[r, k]:
            continue  # the gap to a leader is the following law's
        if s[k + 1] <= near:
            missing = 1 - (time_at(ego, s, near, k) - (k + 1) * ego.step) / manners.trailing_gap
            missing *= TUNING.trailing_gap / ego.settings.time_gap  # it is moving out of the way
        elif s[k] < far:
            return Passing(1.0, min(first, k), k)
        elif k < before or s[k - before] < far:
            missing = 1 - (k * ego.step - time_at(ego, s, far, k)) / manners.leading_gap
        if missing > 0:
            shortfall, first = max(shortfall, min(missing, 1.0)), min(first, k)
    return Passing(shortfall, first, ego.slices)


@kernel
def reacts_at(ego: EgoModel, regions: Regions, r: int, motion: EgoStates, manners: Manners) -> float:
    """The time from which a driver brakes for the ego."""
    return max(time_at(ego, motion.s, regions.entries[r] + _SEEN, 0), 0.0) + manners.reaction


@kernel
def falling_back(depth: float, speed: float, time: float) -> float:
    """The steady m/s2 that lose `depth` m within `time`; inf if even a stop does not."""
    if depth >= speed * time:
        return math.inf
    return 2 * depth / time**2 if 2 * depth < speed * time else speed**2 / (2 * (speed * time - depth))


@kernel
def needed_braking(
    ego: EgoModel, regions: Regions, r: int, motion: EgoStates, speed: float, reacts: float
) -> float:
    """The least steady m/s2 from the time `reacts` with which a driver keeps clear; inf if none does."""
    most, arrives, kept = 0.0, math.inf, _WANTED * (1 - ego.urgency)
    for k in range(ego.slices):
        near, far, follows = regions.near[r, k], regions.far[r, k], regions.along[r, k] > 0.7 * speed
        clear_at = far + kept + _KEPT * follows
        if near == math.inf or motion.s[k] >= clear_at:
            continue
        if arrives == math.inf:
            if motion.s[k + 1] <= near or regions.along[r, k] < -0.9 * speed:
                return math.inf  # we come up to it, or meet it head-on
            arrives = (k + 0.5) * ego.step
        time = min((k + 1) * ego.step, time_at(ego, motion.s, clear_at, k))
        depth = speed * max(time - arrives, 0.0)  # how far it has to fall back along its own way
        depth = min(depth, clear_at - motion.s[k]) if follows else depth
        most = max(most, falling_back(depth, speed, time - reacts))
    return most
