"""A recorded vehicle's outline, and what it stands on or touches."""

import math
from typing import NamedTuple

import numpy as np

from harness.referee.boxes import rows_within
from harness.views.shapes import corners
from ssc.arrays import Floats, Ints
from ssc.scene import Actors, Body, Ego, Scene
from ssc.semantic_map import SemanticMap

REAR_AXLE_SHARE = 0.284  # of the length, behind the centre, as in the Lincoln


class Box(NamedTuple):
    """A vehicle's outline, by its centre."""

    x: float
    y: float
    yaw: float
    length: float
    width: float

    @property
    def rear_axle(self) -> tuple[float, float]:
        """Its x and y."""
        back = REAR_AXLE_SHARE * self.length
        return self.x - back * math.cos(self.yaw), self.y - back * math.sin(self.yaw)

    @property
    def body(self) -> Body:
        """Its outline round the rear axle."""
        back = REAR_AXLE_SHARE * self.length
        return Body(self.length / 2 + back, self.length / 2 - back, self.width / 2)

    def scene(self, time: float, speed: float, actors: Actors, lights: Ints) -> Scene:
        """With this vehicle as the ego."""
        return Scene(time, Ego(*self.rear_axle, 0.0, self.yaw, speed), actors, lights)

    @property
    def corners(self) -> Floats:
        """(4, 2): front left, rear left, rear right and front right."""
        pose, extent = [(self.x, self.y, 0.0, self.yaw)], [(self.length / 2, self.width / 2)]
        return corners(np.array(pose), np.array(extent))[0]


def touches_any(box: Box, actors: Actors) -> bool:
    """Whether the referee would take it for a contact."""
    return bool(rows_within(box.scene(0.0, 0.0, actors, np.zeros((0, 2), np.int64)), box.body))


def lanes_under(semantic_map: SemanticMap, x: float, y: float) -> set[int]:
    """The lanes that a point is on."""
    table, point = semantic_map.table, np.array([x, y, 0.0])
    rows = table.nearby(point, 5.0)
    return set(table.lane[rows[table.gaps(rows, point) <= table.widths[rows] / 2]].tolist())
