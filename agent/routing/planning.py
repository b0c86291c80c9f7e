"""Snaps points to lanes and joins them up."""

import logging
import math

import numpy as np
from numpy.typing import ArrayLike

from agent.route import Route
from agent.routing.graph import LaneGraph, Way
from ssc.arrays import Floats, Ints
from ssc.errors import InputError
from ssc.lane_table import distances_along
from ssc.semantic_map import SemanticMap

FAR = 3.0  # m from a lane's centre: a keypoint farther off is snapped with a warning
TOO_FAR = 100.0  # m: one this far off belongs to another map
TIE = 0.25  # m: lanes overlap in junctions, and one this much farther than the nearest may be meant
STEP_BACK = 15.0  # m: a keypoint this little behind the one before it is not worth a lap of the block
MATCH_SPACING = 8  # points of a dense plan between those that are matched
SHORTEST_ROUTE = 1.0  # m
_log = logging.getLogger(__name__)

Choices = dict[int, float]  # the rows that a point may stand for, and a cost in metres for each


def plan_route(semantic_map: SemanticMap, keypoints: ArrayLike) -> Route:
    """The shortest route through `keypoints` (n, 3), each snapped to its nearest lane."""
    points = _checked(keypoints)
    choices = []
    for index, point in enumerate(points):
        rows, gaps = _snap(semantic_map, points, index, TIE)
        off = semantic_map.table.gaps(rows, point)[0]
        if off > FAR:
            _log.warning(
                "%s lies %.1f m from the nearest lane, and is moved onto it", _name(points, index), off
            )
        choices.append(dict(zip(rows.tolist(), (10 * gaps).tolist(), strict=True)))
    return _join(semantic_map, points, dict(enumerate(choices)))


def match_route(semantic_map: SemanticMap, dense_points: ArrayLike) -> Route:
    """The route along a plan of lane-centre points (n, 3), which may repeat points or step back a little."""
    points = _checked(dense_points)
    steps = np.hypot(*np.diff(points[:, :2], axis=0).T)
    jumps = np.flatnonzero(steps > 2.5)  # lane changes, or a plan that is not so dense
    picked = {*range(0, len(points), MATCH_SPACING), *jumps.tolist(), *(jumps + 1).tolist(), len(points) - 1}
    choices = {}
    for index in sorted(picked):
        rows, gaps = _snap(semantic_map, points, index, 2 * TIE)
        choices[index] = dict(zip(rows.tolist(), (10 * gaps).tolist(), strict=True))
    return _join(semantic_map, points, choices)


def reroute(
    semantic_map: SemanticMap, route: Route, x: float, y: float, z: float, yaw: float, passed_index: int
) -> Route | None:
    """A route from the lane at this pose onto the part of `route` after `passed_index`, and on to its goal.

    It rejoins as early as it can without a much longer drive. None if the map holds no such way.
    """
    table, graph = semantic_map.table, LaneGraph(semantic_map)
    point = np.array([x, y, z])
    rows = table.nearby(point, 6.0)
    misfit = table.gaps(rows, point) + 8 * (1 - np.cos(table.headings[rows] - yaw))
    misfit += np.maximum(np.abs(table.points[rows, 2] - z) - 2, 0)
    starts = rows[misfit < min(misfit.min(initial=math.inf) + 2 * TIE, 6.0)]
    along = distances_along(route.points)
    passed = min(max(passed_index, 0), len(along) - 1)
    # Skipped route is not driven, and a long skip is not credited: each metre of it costs more than a detour.
    targets = np.unique(
        np.searchsorted(along, along[passed] + np.arange(10, 400, 15)).clip(max=len(along) - 1)
    )
    options = []
    for target in targets.tolist():
        goal = _row_of(semantic_map, route, target)
        for way in filter(None, (graph.way(int(start), goal) for start in starts)):
            if _drivable(semantic_map, graph.rows(way)):
                options.append((way.cost + along[target] - along[passed], target, way))
    if not options:
        return None
    _, target, way = min(options)
    rest = [_row_of(semantic_map, route, index) for index in range(target + 1, len(along))]
    return _route(semantic_map, np.concatenate([graph.rows(way), np.array(rest, dtype=np.int64)]))


def _drivable(semantic_map: SemanticMap, rows: Ints) -> bool:
    """False for a way that must change lane at once, like the change that was just missed."""
    lanes = semantic_map.table.lane[rows]
    changes = 0
    for i in np.flatnonzero(np.diff(lanes)):
        lane = semantic_map.lanes[lanes[i]]
        if lanes[i + 1] not in lane.successors:
            changes += 1
            junction = np.flatnonzero(semantic_map.table.in_junction[lanes[i:]])
            if (i + junction[0] if len(junction) else len(rows)) < 15 * changes:
                return False
    return True


def _row_of(semantic_map: SemanticMap, route: Route, index: int) -> int:
    rows = semantic_map.table.rows(route.lanes[index])
    return int(rows[np.linalg.norm(semantic_map.table.points[rows] - route.points[index], axis=1).argmin()])


def _checked(keypoints: ArrayLike) -> Floats:
    points = np.asarray(keypoints, dtype=float)
    if points.ndim != 2 or points.shape[1] != 3 or len(points) < 2 or not np.isfinite(points).all():
        raise InputError("a route needs at least two points, each with a finite x, y and z")
    return points


def _name(points: Floats, index: int) -> str:
    """Users know their points in CARLA's frame, where y is mirrored."""
    return f"keypoint {index} (x={points[index, 0]:.1f}, y={0.0 - points[index, 1]:.1f})"


def _snap(semantic_map: SemanticMap, points: Floats, index: int, tie: float) -> tuple[Ints, Floats]:
    """The rows of the nearest lane and of those within `tie` of it, with their extra distances."""
    table, point = semantic_map.table, points[index]
    nearest, _ = table.tree.query(point[:2])
    if nearest > TOO_FAR:
        raise InputError(f"{_name(points, index)} lies {nearest:.0f} m from any lane of {semantic_map.name}")
    rows = table.nearby(point, nearest + 4.0)
    gaps = np.hypot(table.gaps(rows, point), table.points[rows, 2] - point[2])
    # Height picks the deck, but must not blur the differences in plan.
    rows = rows[np.abs(table.points[rows, 2] - table.points[rows[gaps.argmin()], 2]) < 2.0]
    gaps = table.gaps(rows, point)
    order = np.argsort(gaps, kind="stable")[: (gaps <= gaps.min() + tie).sum()]
    return rows[order], gaps[order] - gaps.min()


def _join(semantic_map: SemanticMap, points: Floats, choices: dict[int, Choices]) -> Route:
    """The cheapest chain of ways through one choice for each point (Viterbi's algorithm)."""
    graph = LaneGraph(semantic_map)
    previous, *others = choices
    costs = choices[previous]
    stages: list[dict[int, Way]] = []
    for index in others:
        reached: dict[int, tuple[float, Way]] = {}
        for goal, misfit in choices[index].items():
            ways = filter(None, (graph.way(start, goal, STEP_BACK) for start in costs))
            if totals := [(costs[way.start] + way.cost + misfit, way) for way in ways]:
                reached[goal] = min(totals)
        if not reached:
            raise InputError(f"no road leads from {_name(points, previous)} to {_name(points, index)}")
        costs = {goal: cost for goal, (cost, _) in reached.items()}
        stages.append({goal: way for goal, (_, way) in reached.items()})
        previous = index
    row, pieces = min(costs, key=costs.__getitem__), []
    for stage in reversed(stages):
        pieces.append(graph.rows(stage[row]))
        row = stage[row].start
    route = _route(semantic_map, _forward_only(semantic_map, pieces[::-1]))
    if distances_along(route.points)[-1] < SHORTEST_ROUTE:
        raise InputError(f"the route has no length: {_name(points, previous)} is at or just behind its start")
    return route


def _forward_only(semantic_map: SemanticMap, pieces: list[Ints]) -> Ints:
    """Join pieces, leaving out what a piece repeats because it starts behind the end of the last."""
    table, rows = semantic_map.table, pieces[0].tolist()
    for piece in pieces[1:]:
        end = rows[-1]
        road = table.carriageway(int(table.lane[end]))
        skip = 0
        while skip < len(piece) and table.lane[piece[skip]] in road:
            if table.abreast(piece[skip], table.lane[end]) > end:
                break
            skip += 1
        # A lane change among the skipped rows must still be made, one lane at a time.
        for lane in dict.fromkeys(table.lane[piece[:skip]].tolist()):
            if lane != table.lane[rows[-1]]:
                rows.append(int(table.abreast(end, lane)))
        rows += piece[skip:].tolist()
    return np.array(rows)


def _route(semantic_map: SemanticMap, rows: Ints) -> Route:
    """Without the repeated point where two lanes meet. Every lane keeps a point, so that links can be told."""
    table = semantic_map.table
    lanes = table.lane[rows]
    repeated = np.hypot(*np.diff(table.points[rows, :2], axis=0).T) < 0.04
    has_earlier = np.concatenate([[False], lanes[1:-1] == lanes[:-2]])[: len(repeated)]
    keep = np.ones(len(rows), dtype=bool)
    keep[:-1] &= ~(repeated & has_earlier)
    keep[1:] &= ~(
        repeated
        & ~has_earlier
        & ((np.arange(len(repeated)) == len(repeated) - 1) | (lanes[1:] == np.roll(lanes, -2)[:-1]))
    )
    return Route(table.points[rows[keep]], lanes[keep])
