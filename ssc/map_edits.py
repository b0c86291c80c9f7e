"""Maps made from other maps: a part of one, or one with a slower stretch."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ssc.arrays import Floats, Ints
from ssc.semantic_map import SemanticMap

REACH = 250.0  # m: the sensing range, the course's run-out, and room to go round a block


def crop(semantic_map: SemanticMap, near: ArrayLike, reach: float = REACH) -> tuple[SemanticMap, Ints]:
    """The lanes that come within `reach` of the points `near` (n, 3), and each old lane's new index or -1."""
    table = semantic_map.table
    # A thinned set of points is as good, at this reach, and much faster.
    centres = np.unique(np.rint(np.asarray(near, dtype=float)[:, :2] / 10) * 10, axis=0)
    rows = np.concatenate([np.arange(0, len(table.points), 8), table.first, table.last])
    gaps, _ = cKDTree(centres).query(table.points[rows, :2], distance_upper_bound=reach)
    kept = np.unique(table.lane[rows[np.isfinite(gaps)]])
    index = np.full(len(semantic_map.lanes), -1)
    index[kept] = np.arange(len(kept))
    new = [*index.tolist(), -1]  # so that "no neighbour" maps to itself
    lanes = tuple(
        replace(
            lane,
            successors=tuple(new[i] for i in lane.successors if new[i] >= 0),
            right=new[lane.right],
            left=new[lane.left],
            oncoming=new[lane.oncoming],
        )
        for lane in (semantic_map.lanes[i] for i in kept)
    )
    stops = tuple(
        replace(stop, lane=new[stop.lane]) for stop in semantic_map.stop_lines if new[stop.lane] >= 0
    )
    return SemanticMap(semantic_map.name, lanes, stops), index


def with_speed_zone(semantic_map: SemanticMap, stretch: ArrayLike, limit: float) -> SemanticMap:
    """The map with at most `limit` m/s along `stretch`, on all the lanes that run its way.

    `stretch` is (n, 3): lane-centre points about 1 m apart, such as a slice of a route's points.
    """
    table, points = semantic_map.table, np.asarray(stretch, dtype=float)
    steps = np.gradient(points[:, :2], axis=0)
    slowed: dict[int, Floats] = {}
    for point, heading in zip(points, np.arctan2(steps[:, 1], steps[:, 0]), strict=True):
        rows = np.array(table.tree.query_ball_point(point[:2], 0.9), dtype=np.int64)
        along = np.cos(table.headings[rows] - heading) > 0.7
        for row in rows[along & (np.abs(table.points[rows, 2] - point[2]) < 2.5)]:
            for lane in table.carriageway(int(table.lane[row])):
                limits = slowed.setdefault(lane, semantic_map.lanes[lane].speed_limits.copy())
                at = table.abreast(row, lane) - table.first[lane]
                limits[at] = min(limits[at], limit)
    lanes = (
        replace(lane, speed_limits=slowed[i]) if i in slowed else lane
        for i, lane in enumerate(semantic_map.lanes)
    )
    return replace(semantic_map, lanes=tuple(lanes))
