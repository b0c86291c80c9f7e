"""The route as a line, and the ego's place along it."""

import math

import numpy as np

from agent.route import Route
from agent.routing.roaming import extended
from ssc.arrays import Floats, Ints
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import distances_along

RUN_OUT = 50.0  # m beyond the goal, so that the last frames have their 20 points too
CHANGE_LENGTH = 8.0  # m over which a lane change is spread, as PDM-Lite's is
_SIDE_STEP = 1.5  # m to the side from one point to the next that make a lane change
_WINDOW = (10.0, 40.0)  # m behind and ahead of the last place in which the next is looked for
_ASTRAY = 8.0  # m from that part of the route at which the car may have joined another


class DenseRoute:
    """n points, with the route's lane changes made smooth."""

    def __init__(self, semantic_map: SemanticMap, route: Route) -> None:
        table, longer = semantic_map.table, extended(semantic_map, route, RUN_OUT)
        self.lanes: Ints = longer.lanes
        self.rows: Ints = np.array(list(map(table.row_near, longer.lanes, longer.points)))
        self.headings: Floats = table.headings[self.rows]
        self.in_junction = table.in_junction[self.lanes]
        self.goal = min(len(route.points), len(longer.points)) - 1  # its index
        ahead, left = table.offsets(self.rows[:-1], longer.points[1:])
        self.side_steps: Floats = np.where(np.abs(left) > _SIDE_STEP, left, 0.0)  # (n - 1,) m to the left
        steps = np.where(self.side_steps == 0, np.diff(distances_along(longer.points)), np.abs(ahead))
        self.s: Floats = np.concatenate([[0.0], np.cumsum(np.maximum(steps, 1e-3))])
        self._normals = np.column_stack([-np.sin(self.headings), np.cos(self.headings)])
        self._shifts = self._spread_steps()  # m to the left, summed over the lane changes so far
        remainder = self._shifts - np.concatenate([[0.0], np.cumsum(self.side_steps)])
        self.lane_points: Floats = longer.points[:, :2]  # as they were
        self.points: Floats = self.lane_points + remainder[:, None] * self._normals
        self.index, self.along = 0, 0.0  # the ego's nearest point, and its s

    def follow(self, place: Floats, yaw: float) -> None:
        """Move on to the ego's place in the next frame."""
        first, last = np.searchsorted(self.s, [self.along - _WINDOW[0], self.along + _WINDOW[1]]).tolist()
        index = self._nearest(place, first, last + 1)
        if math.dist(self.points[index], place[:2]) > _ASTRAY:
            gaps = np.hypot(*(self.points[first:] - place[:2]).T)
            joined = (gaps < _ASTRAY / 2) & (np.cos(self.headings[first:] - yaw) > 0.5)
            index = first + int(joined.argmax()) if joined.any() else index
        self.index, self.along = index, self._frenet(index, place)[0]

    def at(self, s: Floats) -> Floats:
        """(k, 2): the points at `s` (k,). Beyond a dead end the last one is repeated."""
        return self._between(self.points, s)

    def alongside(self, place: Floats, distances: Floats) -> Floats:
        """(k, 2): where one gets after `distances` (k,) from a place near the ego, keeping to its lane."""
        s, left = self._frenet(self._nearest(place, self.index, self.index + int(_WINDOW[1])), place)
        # If the route has yet to change into that lane, the two meet.
        gained = np.interp(s + distances, self.s, self._shifts) - np.interp(s, self.s, self._shifts)
        offsets = left - np.clip(gained, min(left, 0.0), max(left, 0.0))
        return self.at(s + distances) + offsets[:, None] * self._between(self._normals, s + distances)

    def _spread_steps(self) -> Floats:
        shifts = np.zeros(len(self.s))
        for i in np.flatnonzero(self.side_steps).tolist():
            share = np.clip((self.s - self.s[i : i + 2].mean()) / CHANGE_LENGTH + 0.5, 0.0, 1.0)
            shifts += self.side_steps[i] * (1 - np.cos(math.pi * share)) / 2
        return shifts

    def _nearest(self, place: Floats, first: int, last: int) -> int:
        first = min(first, len(self.points) - 1)
        return first + int(np.hypot(*(self.points[first:last] - place[:2]).T).argmin())

    def _frenet(self, index: int, place: Floats) -> tuple[float, float]:
        (dx, dy), (nx, ny) = (place[:2] - self.points[index]).tolist(), self._normals[index].tolist()
        return self.s.item(index) + dx * ny - dy * nx, dx * nx + dy * ny

    def _between(self, table: Floats, s: Floats) -> Floats:
        """Rows of `table` (n, 2) at rising `s`. Only the part in question is read, as routes are long."""
        first, last = np.searchsorted(self.s, s[[0, -1]]).tolist()
        part = slice(max(first - 1, 0), last + 1)
        return np.column_stack([np.interp(s, self.s[part], column) for column in table[part].T])
