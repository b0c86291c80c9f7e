"""Whether steering would sweep the nose into something while the car backs."""

import math

import numpy as np

from ssc.arrays import Floats
from ssc.scene import Actors, Body, Ego

_MARGIN = 0.1  # m
_LOOK_BACK, _REACTION = 0.4, 0.2  # m, and s until the wheels are straight
_SAME_LEVEL = 2.5  # m


def swings_into(ego: Ego, steer: float, actors: Actors, body: Body) -> bool:
    """Whether backing with that steering nearly touches somebody whom backing straight leaves more room."""
    near = np.abs(actors.poses[:, 2] - ego.z) < _SAME_LEVEL
    boxes = np.column_stack([actors.poses[near][:, [0, 1, 3]], actors.extents[near, :2]])
    distance = _LOOK_BACK + _REACTION * abs(ego.speed)
    curvature = math.tan(steer * body.max_steer) / body.wheelbase
    swung, straight = (_least_gaps(ego, distance, each, boxes, body) for each in (curvature, 0.0))
    return bool(((swung < _MARGIN) & (swung < straight)).any())


def _least_gaps(ego: Ego, distance: float, curvature: float, boxes: Floats, body: Body) -> Floats:
    """(n,) m to each box on the way back, not just at its end: the nose may brush a corner in passing."""
    backed = np.linspace(0.0, distance, math.ceil(distance / _MARGIN) + 1)[1:].tolist()
    poses = [_backed(ego, each, -each * curvature, body) for each in backed]
    return np.asarray(np.min([_gaps(pose, boxes, body) for pose in poses], axis=0))


def _backed(ego: Ego, distance: float, turn: float, body: Body) -> tuple[float, float, float]:
    """The x and y of the car's middle, and its yaw."""
    chord, yaw, ahead = ego.yaw + turn / 2, ego.yaw + turn, (body.front - body.rear) / 2
    x = ego.x - distance * math.cos(chord) + ahead * math.cos(yaw)
    y = ego.y - distance * math.sin(chord) + ahead * math.sin(yaw)
    return x, y, yaw


def _gaps(pose: tuple[float, float, float], boxes: Floats, body: Body) -> Floats:
    """(n,) m on the best separating axis, to `boxes` (n, 5) of x, y, yaw, half length and half width."""
    (x, y, yaw), (other_x, other_y, other_yaw, length, width) = pose, boxes.T
    axes = np.array([yaw + 0 * other_yaw, other_yaw])
    axes = np.concatenate([axes, axes + math.pi / 2])

    def reach(heading: Floats | float, along: Floats | float, across: Floats | float) -> Floats:
        return np.asarray(along * np.abs(np.cos(axes - heading)) + across * np.abs(np.sin(axes - heading)))

    apart = np.abs((other_x - x) * np.cos(axes) + (other_y - y) * np.sin(axes))
    ours = reach(yaw, (body.front + body.rear) / 2, body.half_width)
    return np.asarray((apart - ours - reach(other_yaw, length, width)).max(axis=0))
