"""The dense route that a drive is measured along."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from agent.route import Route
from bridges.observing.ground_truth import Point
from ssc.arrays import Floats


class Plan:
    """Points about 1 m apart in CARLA's frame, with the direction of travel and the distance at each."""

    def __init__(self, points: Floats, directions: Floats) -> None:
        # Lists, since the criteria look at a few points a tick, and numpy is slow at that.
        self.points: list[Point] = [(x, y, z) for x, y, z in points.tolist()]
        self.directions: list[list[float]] = directions.tolist()
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        self.distances: list[float] = [0.0, *np.cumsum(steps).tolist()]
        self.length = self.distances[-1]

    @classmethod
    def from_route(cls, route: Route) -> "Plan":
        """The plan for one of our routes."""
        points = route.points * (1.0, -1.0, 1.0)
        steps = np.diff(points, axis=0)
        # A step onto another lane may be a lane change, which says nothing about the direction of travel.
        moves = np.linalg.norm(steps, axis=1) > 1e-3
        along = np.flatnonzero(moves & (route.lanes[1:] == route.lanes[:-1]))
        along = along if len(along) else np.arange(len(steps))
        return cls(
            points, steps[along[np.minimum(np.searchsorted(along, range(len(points))), len(along) - 1)]]
        )

    @classmethod
    def from_transforms(cls, transforms: Sequence[Any]) -> "Plan":
        """The plan for the `carla.Transform`s of the official evaluator's dense route."""
        pairs = [(transform.location, transform.get_forward_vector()) for transform in transforms]
        table = np.array([[(vector.x, vector.y, vector.z) for vector in pair] for pair in pairs])
        return cls(table[:, 0], table[:, 1])

    @property
    def start_yaw(self) -> float:
        """Degrees."""
        return math.degrees(math.atan2(self.directions[0][1], self.directions[0][0]))

    def advance(self, index: int, location: Point, window: int) -> int:
        """The last of the `window` points after `index` that `location` has passed, or else `index`."""
        for i in range(min(index + window, len(self.points) - 1), index, -1):
            (x, y, z), (dx, dy, dz) = self.points[i], self.directions[i]
            if (location[0] - x) * dx + (location[1] - y) * dy + (location[2] - z) * dz > 0:
                return i
        return index
