"""The ego frame of the data sets: at the actor's origin, left-handed, x forward and y to the right."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bridges.observing.roster import Vector
from ssc.arrays import Floats
from ssc.scene import Ego

_MIRROR = np.array([1.0, -1.0, 1.0])  # between our frame and CARLA's


class Viewpoint:
    """The ego's pose in one frame. Its methods take places in our frame, and answer in the data sets'."""

    def __init__(self, ego: Ego, anchor: Vector) -> None:
        """`anchor` is where the actor has the ground under its rear axle. A log has no roll, so that is 0."""
        self.theta = math.remainder(-ego.yaw, math.tau)  # CARLA's yaw
        cos, sin = math.cos(self.theta), math.sin(self.theta)
        level, rise = math.cos(ego.pitch), math.sin(ego.pitch)
        turned = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        self._axes = turned @ [[level, 0, -rise], [0, 1, 0], [rise, 0, level]]
        self._plan_axes = turned[:2, :2]
        self._origin = ego[:3] * _MIRROR - self._axes @ (anchor * _MIRROR)
        self.place: Floats = self._origin * _MIRROR  # (3,): of the origin, in our frame

    @property
    def matrix(self) -> Floats:
        """(4, 4): from the ego frame to CARLA's world."""
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self._axes, self._origin
        return matrix

    def in_plan(self, points: Floats) -> Floats:
        """(..., 2): x, y of points (..., 2 or 3), with no heed to height or pitch."""
        return (points[..., :2] * _MIRROR[:2] - self._origin[:2]) @ self._plan_axes

    def in_space(self, points: Floats) -> Floats:
        """(n, 3) of points (n, 3)."""
        return (points * _MIRROR - self._origin) @ self._axes

    def bearings(self, yaws: Floats) -> Floats:
        """(n,) of yaws (n,), positive to the right and within [-pi, pi]."""
        return (math.pi - yaws - self.theta) % math.tau - math.pi


def level_matrices(origins: Floats, yaws: Floats) -> Floats:
    """(n, 4, 4): CARLA's matrices of upright things at `origins` (n, 3) and `yaws` (n,) in our frame."""
    matrices = np.tile(np.eye(4), (len(yaws), 1, 1))
    matrices[:, 0, 0] = matrices[:, 1, 1] = np.cos(yaws)
    matrices[:, 0, 1] = np.sin(yaws)
    matrices[:, 1, 0] = -matrices[:, 0, 1]
    matrices[:, :3, 3] = origins * _MIRROR
    return matrices


def plain(values: ArrayLike) -> list:
    """Nested lists for JSON. Six decimals keep a matrix true to 0.1 mm over 100 m, and halve the text."""
    return list((np.asarray(values, float).round(6) + 0.0).tolist())
