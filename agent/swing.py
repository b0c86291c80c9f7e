"""Whether steering would sweep the nose into something while the car backs."""

import math

import numpy as np

from ssc.arrays import Floats
from ssc.corridor.contact import OTHER_LEVEL
from ssc.jit import kernel
from ssc.safety.check import box_gap
from ssc.scene import Actors, Body, Ego

_MARGIN = 0.1  # m
_LOOK_BACK, _REACTION = 0.4, 0.2  # m, and s until the wheels are straight


def swings_into(ego: Ego, steer: float, actors: Actors, body: Body) -> bool:
    """Whether backing with that steering nearly touches somebody whom backing straight leaves more room."""
    near = np.abs(actors.poses[:, 2] - ego.z) <= OTHER_LEVEL
    x, y, _, yaw = actors.poses[near].T
    boxes = _boxes(x, y, yaw, *actors.extents[near, :2].T)
    # With the inner wheel's angle at the axle's centre, this errs towards too wide a swing.
    curvature = math.tan(steer * body.max_steer) / body.wheelbase
    swung, straight = (_least_gaps(_way_back(ego, each, body), boxes) for each in (curvature, 0.0))
    return bool(((swung < _MARGIN) & (swung < straight)).any())


def _way_back(ego: Ego, curvature: float, body: Body) -> Floats:
    """(k, 6) the car's boxes all along the way, as the nose may brush a corner in passing."""
    distance = _LOOK_BACK + _REACTION * abs(ego.speed)
    backed = np.linspace(0.0, distance, math.ceil(distance / _MARGIN) + 1)[1:]
    turn, ahead = -backed * curvature, (body.front - body.rear) / 2
    chord, yaw = ego.yaw + turn / 2, ego.yaw + turn
    x = ego.x - backed * np.cos(chord) + ahead * np.cos(yaw)
    y = ego.y - backed * np.sin(chord) + ahead * np.sin(yaw)
    return _boxes(x, y, yaw, (body.front + body.rear) / 2, body.half_width)


def _boxes(x: Floats, y: Floats, yaw: Floats, length: Floats | float, width: Floats | float) -> Floats:
    """(n, 6) boxes for `box_gap`, from their middles and half sizes."""
    return np.column_stack(np.broadcast_arrays(x, y, np.cos(yaw), np.sin(yaw), length, width))


@kernel
def _least_gaps(cars: Floats, boxes: Floats) -> Floats:
    """(n,) m from each of `boxes` (n, 6) to the nearest of `cars` (k, 6)."""
    gaps = np.empty(len(boxes))
    for row in range(len(boxes)):
        gaps[row] = math.inf
        for k in range(len(cars)):
            gaps[row] = min(gaps[row], box_gap(cars[k], boxes[row]))
    return gaps
