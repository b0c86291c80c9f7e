"""Lines and boxes for staging and judging, kept apart from the planner's geometry so as to check it."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import numpy as np
import shapely

from bridges.acting.stage import Pose
from bridges.session import STEP
from harness.views.shapes import corners
from ssc.arrays import Floats

COLUMNS = 9
YAW, HALF_LENGTH, HALF_WIDTH, VX, VY, BOTTOM, HEIGHT = range(2, COLUMNS)  # those of a box, after x and y
HEADROOM = 3.0  # m of height beyond which an actor is on another level
GROUND_CLEARANCE = 0.2  # m: a vehicle drives over what is lower
TOUCH = 0.01  # m between boxes that the server has just parted
LEAST_PUSH = 0.002  # m in a tick


class Line:
    """Poses, shape (n >= 2, 4), joined by straight pieces. It runs straight on past its ends."""

    def __init__(self, poses: Floats) -> None:
        self.poses = np.c_[poses[:, :3], np.unwrap(poses[:, 3])]
        tangents = np.c_[np.cos(poses[:, 3]), np.sin(poses[:, 3])]
        steps = np.diff(poses[:, :2], axis=0)
        # A step onto the next lane counts only for the way that it gains.
        gained = np.abs((steps * tangents[:-1]).sum(axis=1))
        self.along = np.r_[0.0, np.cumsum(gained)]
        self.length = float(self.along[-1])
        # Every vehicle asks about a few points in every tick, for which lists are several times faster.
        self._along, self._poses, self._tangents = self.along.tolist(), self.poses.tolist(), tangents.tolist()
        self._x, self._y = np.ascontiguousarray(poses[:, :2].T)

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
        row = bisect_right(self._along, inside) - 1
        values = self._poses[row]
        if inside < self.length:
            piece, into = self._along[row + 1] - self._along[row], inside - self._along[row]
            values = [(b - a) / piece * into + a for a, b in zip(values, self._poses[row + 1], strict=True)]
        return Pose(*values).moved(s - inside)

    def locate(
        self, points: Floats, start: float = 0.0, end: float = math.inf
    ) -> tuple[Floats, Floats, Floats]:
        """Distance along, offset to the left and the line's heading for (m, 2) points, within a stretch."""
        s, offset, heading = np.array(list(self.project(points, start, end))).reshape(-1, 3).T
        return s, offset, heading

    def project(self, points: Floats, start: float, end: float) -> Iterator[tuple[float, float, float]]:
        """As `locate`, point by point."""
        first = min(bisect_left(self._along, start), len(self._along) - 1)
        stretch = slice(first, max(bisect_left(self._along, end), first) + 1)
        apart = (points[:, :1] - self._x[stretch]) ** 2 + (points[:, 1:2] - self._y[stretch]) ** 2
        for (x, y), nearest in zip(points[:, :2].tolist(), apart.argmin(axis=1).tolist(), strict=True):
            row = first + nearest
            (line_x, line_y, _, heading), (cos, sin) = self._poses[row], self._tangents[row]
            dx, dy = x - line_x, y - line_y
            yield self._along[row] + dx * cos + dy * sin, dy * cos - dx * sin, heading


def outlines(boxes: Floats) -> np.ndarray:
    """(n,) polygons."""
    poses = boxes[:, [0, 1, 1, YAW]]  # the third column stands in for z, which is not read
    return np.asarray(shapely.polygons(corners(poses, boxes[:, HALF_LENGTH:VX])))


def gaps(box: Floats, others: Floats) -> Floats:
    """The distance from one box to each of m others; 0 where they overlap."""
    shapes = outlines(np.vstack([box, others]))
    return np.asarray(shapely.distance(shapes[0], shapes[1:]))


def on_its_level(box: Floats, others: Floats) -> Floats:
    """Those of the other boxes that are not on a bridge over this one, or on a road under it."""
    return np.asarray(others[np.abs(others[:, BOTTOM] - box[BOTTOM]) < HEADROOM])


def touched(vehicle: Floats, others: Floats) -> Floats:
    """Those of the other boxes that a vehicle's box is in contact with."""
    reach = np.hypot(*others[:, HALF_LENGTH:VX].T) + math.hypot(*vehicle[HALF_LENGTH:VX]) + TOUCH
    near = others[
        (np.hypot(*(others[:, :2] - vehicle[:2]).T) < reach) & (others[:, HEIGHT] >= GROUND_CLEARANCE)
    ]
    return np.array([box for box in on_its_level(vehicle, near) if _parting(vehicle, box)[0] < TOUCH])


def runs_into(vehicle: Floats, speed: float, others: Floats) -> bool:
    """Whether a vehicle would push one of the others by driving on. To brush past or be hit is no push."""
    step = speed * STEP * np.array([math.cos(vehicle[YAW]), math.sin(vehicle[YAW])])
    return any(_parting(vehicle, box)[1] @ step > LEAST_PUSH for box in touched(vehicle, others))


def _parting(box: Floats, other: Floats) -> tuple[float, Floats]:
    """The greatest gap across a side of either box, negative in an overlap, and its direction to `other`."""
    angles = np.add.outer([box[YAW], other[YAW]], [0.0, math.pi / 2]).ravel()
    axes = np.c_[np.cos(angles), np.sin(angles)]
    apart = axes @ (other[:2] - box[:2])
    free = np.abs(apart) - np.abs(axes @ axes.T) @ np.r_[box[HALF_LENGTH:VX], other[HALF_LENGTH:VX]]
    side = free.argmax()
    return float(free[side]), np.sign(apart[side]) * axes[side]
