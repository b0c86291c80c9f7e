"""The chain of lanes under one leg: the route's own stretch, and a run-in and run-out beside the route."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from agent.course.wide_turns import swung_wide
from agent.route import Route
from ssc.arrays import Floats, Ints, plain
from ssc.frenet import fit_line, project
from ssc.jit import kernel
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import distances_along, turn

EXTENSION = 130.0  # m before and after the route's own stretch
MOST_BRANCHES = 200  # ways that are compared for one extension
JOG_LENGTH = 12.0  # m to either side, over which a sideways gap between two lanes is spread


class Chain(NamedTuple):
    """A reference line and the m lane points that it follows."""

    line: Floats
    rows: Ints  # (m,) of the lane table
    s: Floats  # (m,) where each lies on the line
    offsets: Floats  # (m,) l of each: the line cuts inside the lane's centre in bends
    start: int  # the index in `rows` of the route's first point on this chain
    end: int  # and of its last
    dead_end: bool  # the lanes stop at the last row, and the line runs straight on


def build_chain(semantic_map: SemanticMap, route: Route, first: int, last: int, trail: float) -> Chain:
    """The chain under the route's points `first` to `last`, which must hold no lane change."""
    table = semantic_map.table
    lanes = route.lanes[first : last + 1]
    lanes = lanes[np.concatenate([[True], np.diff(lanes) != 0])]
    own = np.concatenate([table.rows(lane) for lane in lanes])
    start = table.row_near(lanes[0], route.points[first]) - int(own[0])
    end = max(start, len(own) - 1 - int(own[-1]) + table.row_near(lanes[-1], route.points[last]))
    reach = int(2 * EXTENSION)
    before = _extension(semantic_map, int(own[start]), route.points[max(first - reach, 0) : first + 1], -1)
    after = _extension(semantic_map, int(own[end]), route.points[last : last + reach], 1)
    rows = np.concatenate([before[::-1], own[start : end + 1], after])
    start, end = len(before), len(before) + end - start
    points = _without_jogs(semantic_map, rows)
    along = distances_along(points)
    run_in = _straight_on(points[0], table.headings[rows[0]] + math.pi, EXTENSION - along[start])
    run_out = _straight_on(points[-1], table.headings[rows[-1]], EXTENSION - along[-1] + along[end])
    line = fit_line(np.concatenate([run_in[::-1], points, run_out]), trail)
    s, offsets = trace(line, points, len(run_in) + trail)
    dead_end = rows[-1] in table.last and not semantic_map.lanes[table.lane[rows[-1]]].successors
    return Chain(line, rows, np.maximum.accumulate(s), offsets, start, end, bool(dead_end))


def trace(line: Floats, points: Floats, s_first: float) -> tuple[Floats, Floats]:
    """s and l of a polyline that runs along `line` from about `s_first`, even where the line meets itself."""
    return _trace(plain(line), plain(points), s_first)


@kernel
def _trace(line: Floats, points: Floats, s_first: float) -> tuple[Floats, Floats]:
    s, offsets = np.empty(len(points)), np.empty(len(points))
    expected = s_first
    for i in range(len(points)):
        if i > 0:
            expected = s[i - 1] + math.hypot(points[i, 0] - points[i - 1, 0], points[i, 1] - points[i - 1, 1])
        s[i], offsets[i] = project(
            line, points[i, 0], points[i, 1], points[i, 2], expected - 5.0, expected + 5.0
        )
    return s, offsets


def _straight_on(point: Floats, heading: float, length: float) -> Floats:
    steps = np.arange(1.0, length - 2.0)[:, None]
    return point + steps * (math.cos(heading), math.sin(heading), 0.0)


def _extension(semantic_map: SemanticMap, row: int, beside: Floats, direction: int) -> Ints:
    """The rows onward (1) or backward (-1) from `row` that stay longest by `beside`, or straightest."""
    table, tree = semantic_map.table, cKDTree(beside)

    def misfit(rows: Ints) -> float:
        apart = np.flatnonzero(tree.query(table.points[rows])[0] > 5.5)
        together = apart[0] if len(apart) else len(rows)
        bends = np.abs(turn(table.headings[rows[:-1]], table.headings[rows[1:]]))
        # Early bends count most: they are the ones that the car may get to.
        return float(bends @ np.linspace(30.0, 10.0, len(bends)) - together - 0.05 * len(rows))

    lane = int(table.lane[row])
    rest = (
        np.arange(row, table.last[lane] + 1) if direction > 0 else np.arange(row, table.first[lane] - 1, -1)
    )
    return min(islice(_branches(semantic_map, rest, direction), MOST_BRANCHES), key=misfit)[1:]


def _branches(semantic_map: SemanticMap, rows: Ints, direction: int) -> Iterator[Ints]:
    """Every way to continue `rows` until it is long enough or the lanes end."""
    table = semantic_map.table
    pending = [rows]
    while pending:
        rows = pending.pop()
        along, lane = distances_along(table.points[rows]), table.lane[rows[-1]]
        linked = semantic_map.lanes[lane].successors if direction > 0 else table.predecessors[lane]
        if along[-1] >= EXTENSION or not linked:
            yield rows[: np.searchsorted(along, EXTENSION) + 1]
        else:
            pending += [np.concatenate([rows, table.rows(other)[::direction]]) for other in linked]


def _without_jogs(semantic_map: SemanticMap, rows: Ints) -> Floats:
    """The rows' points, eased across joints that do not meet, as where a lane opens from no width."""
    table = semantic_map.table
    points = swung_wide(semantic_map, rows)
    joints = np.flatnonzero(np.diff(table.lane[rows]))
    joints = joints[(points[joints] == table.points[rows[joints]]).all(axis=1)]  # an arc has no gap
    gaps = points[joints + 1] - points[joints]
    along = distances_along(points)
    for joint, gap in zip(joints, gaps, strict=True):
        if math.hypot(gap[0], gap[1]) > 0.03:
            behind = np.arange(len(points)) <= joint
            away = np.where(behind, along[joint] - along, along - along[joint + 1]) / JOG_LENGTH
            share = (1 - np.sin(np.minimum(away, 1.0) * math.pi / 2)) / 2
            points = points + np.where(behind, share, -share)[:, None] * gap
    return points
