"""All the lanes' points in flat arrays, for geometric look-ups."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ssc.arrays import Floats, Ints
from ssc.semantic_map.lane import Lane


def distances_along(points: Floats) -> Floats:
    """The distance in plan from the first point of a polyline to each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T))])


def turn(heading_from: ArrayLike, heading_to: ArrayLike) -> Floats:
    """The angle from one heading to another, within [-pi, pi)."""
    return (np.subtract(heading_to, heading_from) + np.pi) % (2 * np.pi) - np.pi


class LaneTable:
    """A row for each point of each lane; lane i has the rows `first[i]` to `last[i]`, both included."""

    def __init__(self, lanes: Sequence[Lane]) -> None:
        self._lanes = lanes
        counts = np.array([len(lane.points) for lane in lanes])
        self.last: Ints = np.cumsum(counts) - 1
        self.first: Ints = self.last - counts + 1
        self.lane: Ints = np.repeat(np.arange(len(lanes)), counts)
        self.points: Floats = np.concatenate([lane.points for lane in lanes])
        self.widths: Floats = np.concatenate([lane.widths for lane in lanes])
        self.in_junction = np.array([lane.junction >= 0 for lane in lanes])  # by lane
        steps = np.diff(self.points[:, :2], axis=0, append=self.points[-1:, :2])
        steps[self.last] = steps[self.last - 1]
        self.headings: Floats = np.arctan2(steps[:, 1], steps[:, 0])
        along = distances_along(self.points)
        self.s: Floats = along - along[self.first][self.lane]  # m from the start of the row's lane
        self.lengths: Floats = self.s[self.last]  # by lane

    @cached_property
    def tree(self) -> cKDTree:
        """A k-d tree of the rows' x, y."""
        return cKDTree(self.points[:, :2], balanced_tree=False, compact_nodes=False)

    @cached_property
    def predecessors(self) -> list[list[int]]:
        """The lanes that lead into each lane."""
        found: list[list[int]] = [[] for _ in self._lanes]
        for index, lane in enumerate(self._lanes):
            for successor in lane.successors:
                found[successor].append(index)
        return found

    def rows(self, lane: int) -> Ints:
        """The rows of one lane."""
        return np.arange(self.first[lane], self.last[lane] + 1)

    def row_at(self, lane: int, s: float) -> int:
        """The row nearest to `s` m along a lane."""
        return int(self.first[lane] + np.abs(self.s[self.first[lane] : self.last[lane] + 1] - s).argmin())

    def row_near(self, lane: int, point: Floats) -> int:
        """The row of a lane that is nearest to `point`."""
        return int(self.first[lane] + np.linalg.norm(self._lanes[lane].points - point, axis=1).argmin())

    def abreast(self, rows: Ints | int, others: Ints | int, opposed: bool = False) -> Ints:
        """The rows of the neighbouring lanes `others` that lie level with `rows`."""
        own = self.lane[rows]
        share = (rows - self.first[own]) / (self.last[own] - self.first[own])
        steps = (1 - share if opposed else share) * (self.last[others] - self.first[others])
        return self.first[others] + np.rint(steps).astype(np.int64)

    def offsets(self, rows: Ints | int, points: Floats) -> tuple[Floats, Floats]:
        """How far `points` lie ahead of `rows`, and to their left."""
        dx, dy = points[..., 0] - self.points[rows, 0], points[..., 1] - self.points[rows, 1]
        cos, sin = np.cos(self.headings[rows]), np.sin(self.headings[rows])
        return dx * cos + dy * sin, dy * cos - dx * sin

    def nearby(self, point: Floats, radius: float) -> Ints:
        """The row nearest to `point` of each lane that comes within `radius` in plan, nearest first."""
        rows = np.array(self.tree.query_ball_point(point[:2], radius, return_sorted=True), dtype=np.int64)
        rows = rows[np.argsort(np.linalg.norm(self.points[rows] - point, axis=1), kind="stable")]
        return rows[np.sort(np.unique(self.lane[rows], return_index=True)[1])]

    def gaps(self, rows: Ints, point: Floats) -> Floats:
        """The distance in plan from `point` to the lanes' centre lines, given their nearest `rows`."""
        ahead, left = self.offsets(rows, point)
        s = self.s[rows] + ahead
        return np.hypot(left, s - np.clip(s, 0.0, self.lengths[self.lane[rows]]))

    def carriageway(self, lane: int) -> list[int]:
        """A lane and all that run beside it the same way."""
        found = [lane]
        for member in found:
            found += [
                n for n in (self._lanes[member].right, self._lanes[member].left) if n >= 0 and n not in found
            ]
        return found
