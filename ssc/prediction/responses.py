"""Conditions a prediction on the ego's motion: a vehicle that has the ego ahead of it follows it by IDM."""

import math

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.jit import kernel
from ssc.prediction.futures import Futures
from ssc.scene import Body

# The other drivers' IDM: m, s, m/s2, m/s2, m/s2.
_GAP, _HEADWAY, _ACCELERATION, _BRAKING, _HARDEST = 2.0, 0.6, 2.0, 3.0, 6.0
_IN_LINE = 2.0  # m to either side of a driver's heading, and
_BEND = 0.3  # more for each m ahead, within which the ego is its leader


@kernel
def _following(speed: float, gap: float, lead: float) -> float:
    approach = (speed - lead) / (2 * math.sqrt(_ACCELERATION * _BRAKING))
    desired = _GAP + max(speed * (_HEADWAY + approach), 0.0)
    return max(_ACCELERATION * (1 - (desired / max(gap, 0.1)) ** 2), -_HARDEST)


@kernel
def _respond(poses: Floats, length: float, ego: Floats, step: float, bend: float, out: Floats) -> None:
    """Drive a vehicle along its prediction, behind the ego (k + 1, 3: x, y, speed) where it must."""
    at, speed = 0.0, math.inf  # its place on the prediction, in slices
    for k in range(len(poses)):
        i = min(int(at), len(poses) - 2)
        for column in range(4):
            out[k, column] = poses[i, column] + (at - i) * (poses[i + 1, column] - poses[i, column])
        dx, dy = poses[i + 1, 0] - poses[i, 0], poses[i + 1, 1] - poses[i, 1]
        moved, ex, ey = max(math.sqrt(dx * dx + dy * dy), 1e-9), ego[k, 0] - out[k, 0], ego[k, 1] - out[k, 1]
        ahead, speed = (ex * dx + ey * dy) / moved, min(speed, moved / step)
        leads = ahead > 0 and abs(ey * dx - ex * dy) / moved < _IN_LINE + bend * ahead
        speed += step * (_following(speed, ahead - length, ego[k, 2]) if leads else _ACCELERATION)
        speed = min(max(speed, 0.0), moved / step)
        at += speed * step / moved


@kernel
def responded(futures: Futures, rows: Ints, ego: Floats, body: Body, step: float, behind: bool) -> Floats:
    """The poses, with those of `rows` responding to the ego's rear axle (k + 1, 4: x, y, yaw, speed).

    If they are `behind` it in its lane already, they see it round bends too.
    """
    poses, middles = futures.poses.copy(), np.empty((len(ego), 3))
    for k in range(len(ego)):
        middles[k, 0] = ego[k, 0] + (body.front - body.rear) / 2 * math.cos(ego[k, 2])
        middles[k, 1] = ego[k, 1] + (body.front - body.rear) / 2 * math.sin(ego[k, 2])
        middles[k, 2] = ego[k, 3]
    for row in rows:
        length = futures.sizes[row, 0] + (body.front + body.rear) / 2
        _respond(futures.poses[row], length, middles, step, _BEND * behind, poses[row])
    return poses
