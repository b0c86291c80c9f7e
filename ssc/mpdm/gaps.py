"""Before or after each region: finds the best order of passing on one path.

The fastest rollout is tried first. What it runs into cannot be passed before, so the next rollout stays
behind that, and so on. Each order is driven in two ways: gliding up to the gap, and waiting for it at a line.
"""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Bools, Floats, Ints
from ssc.frenet import STEP, station
from ssc.jit import kernel
from ssc.mpdm.conflicts import Regions
from ssc.mpdm.cost import Cost, cost_of, total
from ssc.mpdm.risk import Path, encounters
from ssc.mpdm.rollout import (
    Course,
    Effort,
    EgoStates,
    Hold,
    comfortable_braking,
    drive,
    new_motion,
)
from ssc.mpdm.situation import EgoModel, Traffic
from ssc.mpdm.tuning import TUNING
from ssc.scene import Kind

_MOST_ORDERS = 8
_SHORT = 0.3  # m by which a rollout stays behind a region
_LONGEST_RUN_UP = 7.5  # m


class Rollout(NamedTuple):
    """One order of passing, driven."""

    motion: EgoStates
    until: Ints  # (r,) as from `encounters`
    cost: Cost
    effort: Effort
    yields: bool
    cause: int  # the region, or else the cause in `ssc.mpdm.rollout`, that holds it back
    in_the_way: int  # the first region that it still comes too near; -1 for none
    contact: int  # the slice of its first contact, or the number of slices


class Graph(NamedTuple):
    """One path with all that is on it."""

    traffic: Traffic
    regions: Regions
    path: Path


@kernel
def _judged(
    ego: EgoModel, graph: Graph, course: Course, motion: EgoStates, yields: bool, cause: int
) -> Rollout:
    until = np.empty(len(graph.regions.rows), np.int64)
    met = encounters(ego, graph.traffic, graph.regions, graph.path, motion, until)
    traffic = graph.traffic
    blocked = cause >= 0 and traffic.states.obstructing[traffic.actors[graph.regions.rows[cause]]] >= 1.0
    cost = cost_of(ego, course, graph.path, motion, met, yields or blocked, cause >= 0 and not yields)
    return Rollout(motion, until, cost, course.effort, yields, cause, met.first, met.contact)


@kernel
def _from_behind(ego: EgoModel, graph: Graph) -> Bools:
    """(r,): which regions are of traffic that goes our way and has yet to pass us."""
    behind, states = np.empty(len(graph.regions.rows), np.bool_), graph.traffic.states
    for r, row in enumerate(graph.regions.rows):
        i = graph.traffic.actors[row]
        behind[r] = states.s[i] < ego.start.s and states.along[i] > 0.9 * states.speeds[i]
    return behind


@kernel
def _lower_ceiling(ego: EgoModel, graph: Graph, r: int, ceiling: Floats) -> float:
    """Stay behind region r, by its time gap. Returns where it begins; inf if that changes nothing."""
    after, entry = int(graph.path.manners[r, 1] / ego.step + 0.6), math.inf
    for k in range(ego.slices):
        near = graph.regions.near[r, k]
        short = _SHORT * (graph.regions.along[r, k] < 1.0)  # a leader's gap is the following law's
        if ego.start.s < near < math.inf:
            for j in range(k, min(k + after + 1, ego.slices)):
                if near - short < ceiling[j]:
                    ceiling[j], entry = near - short, min(entry, near)
    return entry


@kernel
def _soonest_stop(ego: EgoModel) -> float:
    start = ego.start
    lag = max(start.acceleration + comfortable_braking(ego), 0.0) / TUNING.jerk / 2
    return start.s + start.speed * lag + start.speed**2 / (2 * comfortable_braking(ego))


@kernel
def _waiting_line(ego: EgoModel, graph: Graph, r: int, entry: float) -> float:
    """Where to wait for region r: a run-up short of its `entry`, and out of everyone else's way."""
    regions, states, soonest = graph.regions, graph.traffic.states, _soonest_stop(ego)
    i = graph.traffic.actors[regions.rows[r]]
    least = 2.5 if states.kinds[i] == Kind.WALKER.value else min(1.0 + 0.5 * states.speeds[i], 2.5)
    line = entry - min(
        max(TUNING.run_up * (1 + ego.settings.boldness) * states.speeds[i], least), _LONGEST_RUN_UP
    )
    for _ in range(2):
        for other in range(len(regions.rows)):
            before = regions.entries[other] - 1
            if soonest - 0.8 < before < line < regions.exits[other] + 1 and not regions.leads[other, 0]:
                line = before
    return min(max(line, soonest - 0.1), entry - 1.0)


@kernel
def _keeps_under(motion: EgoStates, ceiling: Floats, first: int, last: int) -> bool:
    for k in range(first, last):
        if motion.s[k + 1] > ceiling[k] and motion.s[k + 1] > motion.s[first]:
            return False
    return True


@kernel
def _copy(source: EgoStates, target: EgoStates, k: int) -> None:
    target.s[k], target.speeds[k], target.accelerations[k] = (
        source.s[k],
        source.speeds[k],
        source.accelerations[k],
    )


@kernel
def _waiting(ego: EgoModel, course: Course, regions: Regions, hold: Hold) -> EgoStates:
    """Make for a stop at the line, and set off as soon as that keeps under the ceiling."""
    ceiling, last, motion, trial = hold.ceiling, hold.release, new_motion(ego), new_motion(ego)
    free = Hold(ceiling, False, hold.line, 0, hold.behind)
    drive(ego, course, regions, hold, motion, 0, last)
    too_soon, release = 0, last
    while release - too_soon > 1:
        middle = (too_soon + release) // 2
        _copy(motion, trial, middle)
        drive(ego, course, regions, free, trial, middle, last)
        too_soon, release = (
            (too_soon, middle) if _keeps_under(trial, ceiling, middle, last) else (middle, release)
        )
    drive(ego, course, regions, free, motion, release, ego.slices)
    return motion


@kernel
def _best_yielding(
    ego: EgoModel, graph: Graph, course: Course, r: int, glides: bool, best: Rollout, budget: float
) -> Rollout:
    """Stay behind region r, then behind whatever is in the way next. Returns the best of those and `best`."""
    ceiling, line, cause = np.full(ego.slices, math.inf), math.inf, r
    behind = _from_behind(ego, graph)
    for _ in range(_MOST_ORDERS):
        entry, last = _lower_ceiling(ego, graph, r, ceiling), ego.slices
        behind[r] = False
        if entry == math.inf:
            break
        while ceiling[last - 1] == math.inf:
            last -= 1
        if glides:
            motion = new_motion(ego)
            drive(ego, course, graph.regions, Hold(ceiling, True, line, last, behind), motion, 0, ego.slices)
            for k in range(1, last):
                if motion.speeds[k] < TUNING.least_glide:
                    return best
        else:
            line = min(line, _waiting_line(ego, graph, r, entry))
            motion = _waiting(ego, course, graph.regions, Hold(ceiling, False, line, last, behind))
        tried = _judged(ego, graph, course, motion, True, cause)
        best, r = tried if total(tried.cost) < total(best.cost) else best, tried.in_the_way
        if r < 0 or tried.cost.progress > min(total(best.cost), budget):  # waiting longer can only lose more
            break
    return best


@kernel
def _keeping_clear(ego: EgoModel, graph: Graph, course: Course, going: Rollout) -> Rollout:
    """If a rollout comes to stand in others' way, the better of it and of stopping before that."""
    path, i = graph.path, station(going.motion.s[-1] - ego.start.s, len(graph.path.track))
    if going.motion.speeds[-1] > 2.0 or path.exposure[i] + path.junctions[i] == 0 or going.cause < 0:
        return going
    while i > 0 and path.exposure[i] + path.junctions[i] > 0:
        i -= 1
    line, motion = max(ego.start.s + i * STEP, _soonest_stop(ego) - 0.1), new_motion(ego)
    hold = Hold(motion.s, False, line, ego.slices, _from_behind(ego, graph))
    drive(ego, course, graph.regions, hold, motion, 0, ego.slices)
    tried = _judged(ego, graph, course, motion, False, going.cause)
    return tried if total(tried.cost) < total(going.cost) else going


@kernel
def best_order(ego: EgoModel, graph: Graph, course: Course, budget: float) -> tuple[Rollout, bool]:
    """The cheapest rollout at one effort, and whether anybody is in the way of the fastest."""
    motion = new_motion(ego)
    hold = Hold(motion.s, False, math.inf, 0, _from_behind(ego, graph))
    cause = drive(ego, course, graph.regions, hold, motion, 0, ego.slices)
    going = _judged(ego, graph, course, motion, False, cause)
    best = _keeping_clear(ego, graph, course, going)
    for way in range(2 if going.in_the_way >= 0 else 0):
        best = _best_yielding(ego, graph, course, going.in_the_way, way == 1, best, budget)
    return best, going.cost.risk + going.cost.courtesy > 0
