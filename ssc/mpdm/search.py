"""From one offer to its best rollout: the path, its s-t graph, and the gaps at each effort."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.frenet import STEP, station
from ssc.jit import kernel
from ssc.mpdm.conflicts import envelope_of, exposure_of, leaves_road, regions_on
from ssc.mpdm.cost import Cost, fussiness, progress_of, total
from ssc.mpdm.gaps import Graph, best_order
from ssc.mpdm.lattice import Guide, hindrances, passage
from ssc.mpdm.paths import shape
from ssc.mpdm.response import manners_for
from ssc.mpdm.risk import Path
from ssc.mpdm.rollout import (
    EDGE,
    STOP,
    Course,
    Effort,
    EgoStates,
    calm_effort,
    cruising,
    speed_profile,
)
from ssc.mpdm.situation import EgoModel, Situation, Way
from ssc.mpdm.tuning import TUNING
from ssc.prediction.futures import Futures
from ssc.road import junction_within
from ssc.state import extents


class Verdict(NamedTuple):
    """A policy's path, and the best rollout on it."""

    track: Floats  # (m, 3)
    s: Floats  # (k + 1,) over the horizon
    speeds: Floats
    until: Ints  # (h,) the slice from which each future is disregarded
    cost: Cost
    over_limit: float  # m/s
    strain: float  # the greatest share of a bound of `limits` that it uses
    yields: bool
    cause: int  # the future, or else the cause in `ssc.mpdm.rollout`, that holds it back
    contact: float  # s until a contact that it does not avoid
    in_margins: bool


@kernel
def _effort(ego: EgoModel, level: int, squeezes: bool) -> Effort:
    """Level 1 is brisk, which boldness takes past the limits, and 2 the utmost."""
    limits, most = ego.limits, ego.emergency
    share, spacing = ego.boldness if level == 1 else 1.0, 0.04 if squeezes else 0.4
    along = 0.94 * (limits.acceleration + share * (most.acceleration - limits.acceleration))
    across = 0.86 * (
        limits.lateral_acceleration + share * (most.lateral_acceleration - limits.lateral_acceleration)
    )
    discomfort = TUNING.effort * (1 + 2 * ego.boldness) * (1 - ego.eagerness)
    breach = TUNING.beyond_limits * (level - 1)
    return Effort(along, across, TUNING.brisk_jerk, share * ego.settings.outrun, spacing, discomfort, breach)


@kernel
def _standstill_gaps(ego: EgoModel, way: Way, graph: Graph, effort: Effort) -> Floats:
    """`Course.gaps`."""
    traffic, states, gaps = graph.traffic, graph.traffic.states, np.empty(len(graph.regions.rows))
    for r in range(len(gaps)):
        row, entry = graph.regions.rows[r], graph.regions.entries[r]
        i = traffic.actors[row]
        # Room to steer out is not kept where it would leave the car waiting in a junction, or short of one.
        wide = not junction_within(way.road, entry - 3, entry)
        gaps[r] = ego.settings.standstill_gap * effort.spacing
        if traffic.stands[row] and states.obstructing[i] >= 1.0:
            gaps[r] = ego.settings.blockage_gap if wide else gaps[r] * (1 - 0.7 * ego.urgency)
        for sample in range(
            station(entry - ego.start.s, len(graph.path.track)) if traffic.stands[row] else 0
        ):
            if graph.path.exposure[sample] > 1 and graph.path.exposure[sample + 1] <= 1:
                # Getting out of the oncoming lane comes before the gap to what stands beyond.
                gaps[r] = min(gaps[r], max(entry - ego.start.s - sample * STEP - 3.0, 1.5))
        overtaken = states.obstructing[i] >= 1.0 and graph.regions.near[r, ego.horizon - 1] == math.inf
        if not traffic.likely[row] or states.following[i] or overtaken:
            gaps[r] = -1.0
    return gaps


@kernel
def _course(ego: EgoModel, way: Way, graph: Graph, effort: Effort, stop_at: float, lane_end: float) -> Course:
    gaps = _standstill_gaps(ego, way, graph, effort)
    profile = speed_profile(ego, way, graph.path.track, effort)
    return Course(
        effort, profile[0], cruising(profile[0], effort), profile[1], profile[2], gaps, stop_at, lane_end
    )


@kernel
def _graph(situation: Situation, futures: Futures, guide: Guide, committed: bool) -> Graph:
    ego, way, traffic, free = situation
    bounds = passage(ego, free, guide, hindrances(ego, way, traffic, free, guide))
    track = shape(ego, way, free, guide, bounds)
    covered = extents(track, ego.body)
    regions = regions_on(
        ego, way, traffic, futures, track, envelope_of(ego, free, covered, guide.pace), guide
    )
    junctions, manners = np.empty(len(track)), np.empty((len(regions.rows), 4))
    for i in range(len(track)):
        s, inside = ego.start.s + i * STEP, way.road.junctions
        junctions[i] = inside[station(s, len(inside))] or inside[station(s + ego.body.front, len(inside))]
    for r in range(len(manners)):
        manners[r, 0], manners[r, 1], manners[r, 2], manners[r, 3] = manners_for(
            ego, way, traffic, regions, r, committed
        )
    path = Path(
        track, exposure_of(ego, way, track), junctions, bounds.wanted, manners, progress_of(ego, free.s),
        leaves_road(ego, way, covered),
    )  # fmt: skip
    return Graph(traffic, regions, path)


@kernel
def _strain(ego: EgoModel, curvatures: Floats, motion: EgoStates) -> float:
    most, limits = 0.0, ego.limits
    for k in range(1, ego.horizon + 1):
        across = motion.speeds[k] ** 2 * abs(curvatures[station(motion.s[k] - motion.s[0], len(curvatures))])
        along = max(motion.accelerations[k] / limits.acceleration, -motion.accelerations[k] / limits.braking)
        most = max(most, along, across / limits.lateral_acceleration)
    return most


@kernel
def search(
    situation: Situation, futures: Futures, guide: Guide, lane_end: float, committed: bool, budget: float
) -> Verdict:
    """Shape a path and find the best rollout on it.

    Its lane is over at s = `lane_end`, and it is `committed` if it is under way. Rollouts that
    cannot cost less than `budget` are left out.
    """
    ego, way, traffic, _ = situation
    graph = _graph(situation, futures, guide, committed)
    track, rows = graph.path.track, graph.regions.rows
    stop_at = min(way.goals.stop_at, graph.path.ends_at - 1.5)
    course = _course(ego, way, graph, calm_effort(ego), stop_at, lane_end)
    best, hindered = best_order(ego, graph, course, budget)
    for level in range(1, 3 if hindered or ego.eagerness > 0.5 else 0):
        effort = _effort(ego, level, guide.squeezes)
        budget, price = min(budget, total(best.cost)), effort.breach + effort.discomfort * fussiness(ego)
        if effort.breach <= best.cost.risk and price < budget:
            tried = best_order(ego, graph, _course(ego, way, graph, effort, stop_at, lane_end), budget)[0]
            best = tried if total(tried.cost) < total(best.cost) else best
    until = np.empty(len(traffic.actors), np.int64)
    for row in range(len(until)):
        until[row] = (
            ego.horizon if traffic.likely[row] and not traffic.states.following[traffic.actors[row]] else 0
        )
    for r in range(len(rows)):
        until[rows[r]] = min(best.until[r], until[rows[r]])
    cause = rows[best.cause] if best.cause >= 0 else best.cause
    if cause == STOP and stop_at < way.goals.stop_at:
        cause = EDGE
    motion, end = best.motion, ego.horizon + 1
    contact = best.contact * ego.step if best.contact < ego.slices else math.inf
    return Verdict(
        track, motion.s[:end], motion.speeds[:end], until, best.cost, best.effort.over_limit,
        _strain(ego, course.curvatures, motion), best.yields, cause, contact, graph.regions.in_margins,
    )  # fmt: skip
