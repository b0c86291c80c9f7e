"""Counts the time spent waiting for traffic, and decides when a gap is to be taken in a hurry."""

import math
from typing import NamedTuple

from ssc.frenet import STEP, station
from ssc.mpdm.driving import EDGE, LANE_END, UNSEEN
from ssc.mpdm.racing import racing_pace
from ssc.mpdm.situation import BORROW, HOME, LEFT, RIGHT, Memory, Situation
from ssc.mpdm.survey import BLOCKAGE, FORWARD, PACE, siren_behind
from ssc.mpdm.tactics import CLOSE
from ssc.mpdm.traffic import FAST
from ssc.road import Beside

STANDING = 0.5  # m/s
_HURRY = 4.5  # s that a hurried start lasts
_SQUEEZE = 6.0  # s
_HURRY_FROM = 0.4  # share of the patience
_STREAM = 3.0  # m/s of the traffic waited for
_QUEUE = 80.0  # m before a red light within which standing is queueing


class Decided(NamedTuple):
    """What a cycle chose."""

    policy: int
    yields: bool
    cause: int  # what holds it back, as in `ssc.mpdm.driving`
    cost: float


def remembered(situation: Situation, decided: Decided, dt: float) -> Memory:
    """The memory after a cycle."""
    memory, start, (policy, yields, cause, cost) = situation.memory, situation.start, decided
    queueing = situation.goals.red_at - start.s < (10.0 if yields else _QUEUE)
    standing = start.speed < STANDING and (cause >= 0 or cause in (LANE_END, UNSEEN)) and not queueing
    waited, flees = _waited(situation, decided, standing, queueing, dt), _flees(situation, decided, queueing)
    waited = max(waited, situation.settings.patience) if flees else waited
    hurries = flees or _hurries(situation, decided, standing, waited)
    # Slowing to the limit afterwards is part of the emergency.
    speeding = memory.hurrying > 0 and start.speed > _limit(situation) + 0.3
    # Where a lane ends under the car, it has to cut the corner.
    stuck = start.speed < STANDING and cause == EDGE and abs(start.offset) > 0.5
    head_on = (
        cost > (CLOSE if policy == BORROW and start.speed > STANDING else 2 * CLOSE)
        and _fact(situation, cause, FORWARD) < -1
    )
    return Memory(
        policy,
        yields or standing,
        waited,
        _HURRY if hurries else max(memory.hurrying - dt, dt if speeding else 0.0),
        _HURRY if stuck else max(memory.cornered - dt, 0.0),
        _HURRY if flees else max(memory.fleeing - dt, 0.0),
        _SQUEEZE if head_on else max(memory.squeezed - dt, 0.0),
    )


def _fact(situation: Situation, cause: int, column: int) -> float:
    return situation.facts.item(cause, column) if cause >= 0 else 0.0


def _waited(situation: Situation, decided: Decided, standing: bool, queueing: bool, dt: float) -> float:
    (policy, yields, cause, _), start, waited = decided, situation.start, situation.memory.waited
    pace, patience = _fact(situation, cause, PACE), situation.settings.patience
    if standing:
        # Fast traffic leaves few comfortable gaps, and a car that waits to change lane holds up its own.
        changing = policy in (LEFT, RIGHT) or situation.goals.home_by < math.inf
        waited += dt * (3 if yields and (pace > FAST or changing or cause == UNSEEN) else 1)
    elif yields and pace > _STREAM and start.speed < 4 and not queueing:
        waited += dt / 2
    elif (
        waited
        and start.speed > 3
        and not (yields or situation.memory.hurrying > 0 or _at_junction(situation))
    ):
        waited = max(min(waited, 3 * patience) - 20 * dt, 0.0)
    if policy == HOME and siren_behind(situation.facts, start.s):
        waited = max(waited, 3 * patience)  # any usable gap will do
    return waited


def _hurries(situation: Situation, decided: Decided, standing: bool, waited: float) -> bool:
    (policy, yields, cause, _), patience = decided, situation.settings.patience
    # A stream with no gap wide enough for a comfortable start is crossed in a hurry, or never.
    if standing and yields and _fact(situation, cause, PACE) > _STREAM and waited > _HURRY_FROM * patience:
        return True
    # Where gaps in the oncoming lane are scarce, the next car is not far off.
    blocked = standing and _fact(situation, cause, BLOCKAGE) > 0 and _two_way(situation)
    return (blocked or (policy == BORROW and not yields)) and waited > patience


def _flees(situation: Situation, decided: Decided, queueing: bool) -> bool:
    """Traffic that races through a junction has to be outrun from the start."""
    if queueing:
        return False
    waiting = decided.yields and situation.start.speed < 4 and _at_junction(situation)
    if waiting and _fact(situation, decided.cause, PACE) > racing_pace(situation):
        return True
    return situation.start.s < situation.stream.joins_at < math.inf


def _limit(situation: Situation) -> float:
    limits = situation.road.speed_limits
    return float(limits[station(situation.start.s, len(limits))])


def _two_way(situation: Situation) -> bool:
    beside = situation.road.beside
    return bool(beside[station(situation.start.s, len(beside)), 1] == Beside.ONCOMING)


def _at_junction(situation: Situation) -> bool:
    here = int(situation.start.s / STEP)
    return any(situation.road.junctions[here : here + int(8 / STEP)].tolist())


def rescue(situation: Situation, yields: bool, cause: int) -> Memory | None:
    """The memory to try again with, if a gap that was waited for closes after the car has set off for it.

    Stopping would use up the run-up that the next gap needs.
    """
    memory = situation.memory
    lost = yields and not memory.yielding and cause >= 0 and situation.facts[cause, PACE] > _STREAM
    if not (lost and memory.waited > 0.5 and situation.start.speed > 2 and _at_junction(situation)):
        return None
    return memory._replace(waited=max(memory.waited, situation.settings.patience), hurrying=_HURRY)


def with_memory(calm: Situation, memory: Memory) -> Situation:
    """The situation under a memory. In a hurry, its limits near the emergency ones as patience runs out."""
    if memory.hurrying <= 0:
        return calm
    limits, most, share = calm.limits, calm.emergency, min(memory.waited / calm.settings.patience, 1.0)
    along = limits.acceleration + share * (most.acceleration - limits.acceleration)
    across = limits.lateral_acceleration + share * (most.lateral_acceleration - limits.lateral_acceleration)
    limits = limits._replace(acceleration=along, lateral_acceleration=across)
    settings = calm.settings._replace(acceleration=along, lateral_acceleration=across)
    if memory.fleeing > 0:  # braking early would use up a run-up, or the lead over those behind
        limits = limits._replace(braking=max(limits.braking, min(settings.firm_braking + 1, most.braking)))
        settings = settings._replace(braking=max(settings.braking, settings.firm_braking - 1))
    return calm._replace(memory=memory, limits=limits, settings=settings)
