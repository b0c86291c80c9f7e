"""Snaps points to lanes and joins them up."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from agent.route import Route
from agent.routing.graph import FORBIDDEN_COST, LaneGraph, LanePath
from agent.routing.rows import as_route, forward_only
from ssc.arrays import Floats
from ssc.errors import InputError
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import LaneTable, distances_along

FAR = 3.0  # m from a lane's centre: a keypoint farther off is snapped with a warning
TOO_FAR = 100.0  # m: one this far off belongs to another map
TIE = 0.25  # m: lanes overlap in junctions, and one this much farther than the nearest may be meant
STEP_BACK = 15.0  # m: a keypoint this little behind the one before it is not worth a lap of the block
MATCH_SPACING = 8  # points of a dense plan between those that are matched
MOST_SKIPPED = 6  # of those in a row: the leaderboard's plans zigzag where they change lane on short roads
SKIP_COST = 12.0  # m
LAP = 50.0  # m of detour that earn a warning
SHORTEST_ROUTE = 1.0  # m
_log = logging.getLogger(__name__)

Choices = dict[int, float]  # the rows that a point may stand for, and a cost in metres for each


def plan_route(
    semantic_map: SemanticMap, keypoints: ArrayLike, lanes: Sequence[int] = (), any_branch: bool = False
) -> Route:
    """The shortest route through `keypoints` (n, 3), each snapped to its nearest lane.

    Where lanes overlap, a keypoint is on the one that `lanes` names for it, else on the most convenient.
    With `any_branch`, a start in a junction may move to another lane from the same entrance.
    """
    table, points = semantic_map.table, _checked(keypoints)
    choices = {index: _snap(semantic_map, points, index, TIE) for index in range(len(points))}
    for index, rows in choices.items():
        off = table.gaps(np.array(list(rows)), points[index]).min()
        if off > FAR:
            _log.warning(
                "%s lies %.1f m from the nearest lane, and is moved onto it", _name(points, index), off
            )
    if any_branch and len(lanes) and lanes[0] >= 0:
        choices[0] = _branches(semantic_map, lanes[0], points[0]) | choices[0]
    graph = LaneGraph(semantic_map)
    ways = _join(graph, points, choices)
    named = {
        i: {row: cost for row, cost in choices[i].items() if _share_entrance(table, table.lane[row], lane)}
        for i, lane in enumerate(lanes)
        if lane >= 0
    }
    if named:
        with suppress(InputError):  # a named lane may lead nowhere
            direct, ways = ways, _join(graph, points, {i: named.get(i) or choices[i] for i in choices})
            for index, (short, long) in enumerate(zip(direct, ways, strict=True), start=1):
                if long.cost > short.cost + LAP:
                    message = "the way to %s takes a lap of %.0f m, as a keypoint lies where lanes overlap"
                    _log.warning(message, _name(points, index), (long.cost - short.cost) % FORBIDDEN_COST)
    return _along(semantic_map, graph, ways, points)


def _branches(semantic_map: SemanticMap, lane: int, point: Floats) -> Choices:
    """On each branch from the entrance of a junction's lane, the first row that is not behind `point`."""
    table = semantic_map.table
    entrances = table.predecessors[lane] if table.in_junction[lane] else []
    rows = [table.row_near(each, point) for i in entrances for each in semantic_map.lanes[i].successors]
    rows = [
        min(row + int(table.offsets(row, point)[0] > 0), int(table.last[table.lane[row]])) for row in rows
    ]
    return {row: LAP + float(np.linalg.norm(table.points[row] - point)) for row in rows}


def _share_entrance(table: LaneTable, lane: int, other: int) -> bool:
    """The leaderboard plans onward from the start of a keypoint's lane, so any branch from there will do."""
    return lane == other or not set(table.predecessors[lane]).isdisjoint(table.predecessors[other])


def match_route(semantic_map: SemanticMap, dense_points: ArrayLike) -> Route:
    """The route along a plan of lane-centre points (n, 3), which may repeat points or step back a little."""
    points = _checked(dense_points)
    steps = np.hypot(*np.diff(points[:, :2], axis=0).T)
    jumps = np.flatnonzero(steps > 2.5)  # lane changes, or a plan that is not so dense
    picked = {*range(0, len(points), MATCH_SPACING), *jumps.tolist(), *(jumps + 1).tolist(), len(points) - 1}
    choices = {index: _snap(semantic_map, points, index, 2 * TIE) for index in sorted(picked)}
    graph = LaneGraph(semantic_map, forbidden_cost=5.0, avoid_hairpins=False)  # the plan has decided
    return _along(semantic_map, graph, _join(graph, points, choices, MOST_SKIPPED), points)


def _checked(keypoints: ArrayLike) -> Floats:
    points = np.asarray(keypoints, dtype=float)
    if points.ndim != 2 or points.shape[1] != 3 or len(points) < 2 or not np.isfinite(points).all():
        raise InputError("a route needs at least two points, each with a finite x, y and z")
    return points


def _name(points: Floats, index: int) -> str:
    """Users know their points in CARLA's frame, where y is mirrored."""
    return f"keypoint {index} (x={points[index, 0]:.1f}, y={0.0 - points[index, 1]:.1f})"


def _snap(semantic_map: SemanticMap, points: Floats, index: int, tie: float) -> Choices:
    """The nearest lane and those within `tie` of it."""
    table, point = semantic_map.table, points[index]
    nearest, _ = table.tree.query(point[:2])
    if nearest > TOO_FAR:
        raise InputError(f"{_name(points, index)} lies {nearest:.0f} m from any lane of {semantic_map.name}")
    rows = table.nearby(point, nearest + 4.0)
    gaps = np.hypot(table.gaps(rows, point), table.points[rows, 2] - point[2])
    # Height picks the deck, but must not blur the differences in plan.
    rows = rows[np.abs(table.points[rows, 2] - table.points[rows[gaps.argmin()], 2]) < 2.0]
    gaps = table.gaps(rows, point)
    return {
        int(row): 10 * float(extra)
        for row, extra in zip(rows, gaps - gaps.min(), strict=True)
        if extra <= tie
    }


class _Arrival(NamedTuple):
    cost: float
    way: LanePath | None = None
    before: Any = None  # the arrival at the way's start


def _join(
    graph: LaneGraph, points: Floats, choices: dict[int, Choices], most_skipped: int = 0
) -> list[LanePath]:
    """The cheapest chain of ways through one choice for each point (Viterbi's algorithm).

    Up to `most_skipped` points in a row are left out if they could only be reached by a lap.
    """
    first, *others = choices
    stages = [{row: _Arrival(cost) for row, cost in choices[first].items()}]
    for previous, index in zip(choices, others, strict=False):
        reached: dict[int, _Arrival] = {}
        for skipped, stage in enumerate(reversed(stages[-1 - most_skipped :])):
            for (start, before), (goal, misfit) in product(stage.items(), choices[index].items()):
                least = before.cost + misfit + skipped * SKIP_COST
                if goal in reached and reached[goal].cost <= least:
                    continue
                way = graph.way(start, goal, STEP_BACK)
                if way and (goal not in reached or least + way.cost < reached[goal].cost):
                    reached[goal] = _Arrival(least + way.cost, way, before)
        stages.append(reached)
        if not any(stages[-1 - most_skipped :]) or (not reached and index == others[-1]):
            raise InputError(f"no road leads from {_name(points, previous)} to {_name(points, index)}")
    arrival, ways = min(stages[-1].values(), key=lambda arrival: arrival.cost), []
    while arrival.way:
        ways.append(arrival.way)
        arrival = arrival.before
    return ways[::-1]


def _along(semantic_map: SemanticMap, graph: LaneGraph, ways: list[LanePath], points: Floats) -> Route:
    rows = forward_only(semantic_map, [graph.rows(way) for way in ways])
    if (hairpin := graph.hairpin_among(rows)) is not None:
        x, y, _ = semantic_map.table.points[hairpin]
        raise InputError(f"the only way takes a hairpin at x={x:.1f}, y={0.0 - y:.1f}, too tight for a car")
    route = as_route(semantic_map, rows)
    if distances_along(route.points)[-1] < SHORTEST_ROUTE:
        raise InputError(
            f"the route has no length: {_name(points, len(points) - 1)} is at or just behind its start"
        )
    return route
