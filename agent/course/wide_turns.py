"""Right turns that end in the second lane, which cross the traffic of the first and do not join it.

Maps have no such lane. A route asks for one by stepping left just as it leaves the junction.
"""

import math

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import turn

_RUN_OUT = 3  # points of the second lane that the arc takes in
_HANDLE = 0.55  # of the way to the corner: a cubic with such handles is close to a circle


def _right_turn_start(semantic_map: SemanticMap, points: Floats, lanes: Ints, last: int) -> int:
    """The first point of a right turn through a junction that ends at point `last`, or -1."""
    inside, first = semantic_map.table.in_junction[lanes[: last + 2]], last
    while first > 0 and inside[first - 1]:
        first -= 1
    if not inside[last] or inside[last + 1] or last - first < 4:
        return -1
    (ax, ay), (bx, by) = points[[first + 1, last], :2] - points[[first, last - 1], :2]
    return first if -2.2 < turn(math.atan2(ay, ax), math.atan2(by, bx)) < -0.8 else -1


def wide_turn_start(semantic_map: SemanticMap, points: Floats, lanes: Ints, last: int) -> int:
    """Where a wide turn begins, if a way (n, 3) along `lanes` (n,) ends one after point `last`; else -1."""
    exits = semantic_map.lanes[lanes[last]].successors
    if not any(semantic_map.lanes[lane].left == lanes[last + 1] for lane in exits):
        return -1
    return _right_turn_start(semantic_map, points, lanes, last)


def swung_wide(semantic_map: SemanticMap, rows: Ints) -> Floats:
    """The points (n, 3) of a chain's rows, with each wide turn as one arc."""
    table = semantic_map.table
    points, lanes = table.points[rows], table.lane[rows]
    for last in np.flatnonzero(np.diff(lanes)).tolist():
        first, end = wide_turn_start(semantic_map, points, lanes, last), min(last + _RUN_OUT, len(rows) - 1)
        if first >= 0:
            headings = table.headings[rows[[first, end]]]
            points[first : end + 1, :2] = _arc(points[first, :2], points[end, :2], headings, end + 1 - first)
    return points


def _arc(start: Floats, end: Floats, headings: Floats, count: int) -> Floats:
    """(count, 2) points of a cubic from `start` to `end`, which it leaves and reaches at `headings` (2,)."""
    leaving, arriving = np.c_[np.cos(headings), np.sin(headings)]
    to_corner, from_corner = np.linalg.solve(np.c_[leaving, arriving], end - start)
    controls = [start, start + _HANDLE * to_corner * leaving, end - _HANDLE * from_corner * arriving, end]
    u = np.linspace(0.0, 1.0, count)[:, None]
    return np.c_[(1 - u) ** 3, 3 * u * (1 - u) ** 2, 3 * u**2 * (1 - u), u**3] @ np.array(controls)
