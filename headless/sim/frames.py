"""Rotations in Unreal's left-handed frame."""

import math
from collections.abc import Sequence

import numpy as np


def matrix(rotation: Sequence[float] | np.ndarray) -> np.ndarray:
    """(3, 3) from pitch, yaw and roll in degrees. Its columns point forward, right and up."""
    pitch, yaw, roll = map(math.radians, rotation)
    cp, sp, cy, sy, cr, sr = (f(angle) for angle in (pitch, yaw, roll) for f in (math.cos, math.sin))
    return np.array(
        [
            [cp * cy, cy * sp * sr - sy * cr, -cy * sp * cr - sy * sr],
            [cp * sy, sy * sp * sr + cy * cr, -sy * sp * cr + cy * sr],
            [sp, -cp * sr, cp * cr],
        ]
    )


def angles(axes: np.ndarray) -> tuple[float, float, float]:
    """The inverse of `matrix`."""
    pitch = math.atan2(axes[2, 0], math.hypot(axes[0, 0], axes[1, 0]))
    yaw, roll = math.atan2(axes[1, 0], axes[0, 0]), math.atan2(-axes[2, 1], axes[2, 2])
    return math.degrees(pitch), math.degrees(yaw), math.degrees(roll)
