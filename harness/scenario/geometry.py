"""Lines and boxes for staging and judging, kept apart from the planner's geometry so as to check it."""

import math

import numpy as np

from bridges.stage import Pose
from ssc.arrays import Floats

__all__ = ["HALF_LENGTH", "HALF_WIDTH", "VX", "VY", "YAW", "Line", "gaps"]

YAW, HALF_LENGTH, HALF_WIDTH, VX, VY = range(2, 7)  # the columns of a box, after x and y
_CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)])


class Line:
    """Poses, shape (n >= 2, 4), joined by straight pieces. It runs straight on past its ends."""

    def __init__(self, poses: Floats) -> None:
        self.poses = np.c_[poses[:, :3], np.unwrap(poses[:, 3])]
        self._tangents = np.c_[np.cos(poses[:, 3]), np.sin(poses[:, 3])]
        steps = np.diff(poses[:, :2], axis=0)
        # A step onto the next lane counts only for the way that it gains.
        gained = np.abs((steps * self._tangents[:-1]).sum(axis=1))
        self.along = np.r_[0.0, np.cumsum(gained)]
        self.length = float(self.along[-1])

    @classmethod
    def through(cls, points: Floats) -> "Line":
        """The line of a route's points, shape (n, 3), in which a lane change is a sideways step."""
        steps = np.diff(points[:, :2], axis=0)
        lengths = np.hypot(*steps.T)
        plain = np.flatnonzero((lengths > 0.01) & (lengths < 2 * np.median(lengths)))
        yaws = np.unwrap(np.arctan2(steps[plain, 1], steps[plain, 0]))
        return cls(np.c_[points, np.interp(np.arange(len(points)), plain + 0.5, yaws)])

    def pose(self, s: float) -> Pose:
        """The pose `s` m along."""
        inside = min(max(s, 0.0), self.length)
        return Pose(*(float(np.interp(inside, self.along, column)) for column in self.poses.T)).moved(
            s - inside
        )

    def locate(
        self, points: Floats, start: float = 0.0, end: float = math.inf
    ) -> tuple[Floats, Floats, Floats]:
        """Distance along, offset to the left and the line's heading for (m, 2) points, within a stretch."""
        first = min(int(np.searchsorted(self.along, start)), len(self.along) - 1)
        last = int(np.searchsorted(self.along, end)) + 1
        apart = points[:, None, :2] - self.poses[first : max(last, first + 1), :2]
        nearest = (apart**2).sum(axis=2).argmin(axis=1)
        (dx, dy), rows = apart[np.arange(len(points)), nearest].T, first + nearest
        cos, sin = self._tangents[rows].T
        return self.along[rows] + dx * cos + dy * sin, dy * cos - dx * sin, self.poses[rows, 3]


def gaps(box: Floats, others: Floats) -> Floats:
    """The distance from one box to each of (m, 7) others; 0 where a corner of one lies in the other."""
    own = np.broadcast_to(box, others.shape)
    return np.minimum(_corner_distance(own, others), _corner_distance(others, own))


def _corner_distance(boxes: Floats, to: Floats) -> Floats:
    local = _CORNERS * boxes[:, None, HALF_LENGTH : HALF_WIDTH + 1]
    corners = (local @ (1, 1j)) * np.exp(1j * boxes[:, YAW, None]) + (boxes[:, :2] @ (1, 1j))[:, None]
    seen = (corners - (to[:, :2] @ (1, 1j))[:, None]) * np.exp(-1j * to[:, YAW, None])
    beyond_end = np.maximum(np.abs(seen.real) - to[:, HALF_LENGTH, None], 0.0)
    beyond_side = np.maximum(np.abs(seen.imag) - to[:, HALF_WIDTH, None], 0.0)
    return np.asarray(np.hypot(beyond_end, beyond_side).min(axis=1))
