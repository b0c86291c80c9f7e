"""CARLA's frame is left-handed, in degrees and km/h; ours is right-handed, in radians and m/s."""

import math

import carla
import numpy as np
from numpy.typing import ArrayLike

from ssc.arrays import Floats

KMH = 1 / 3.6  # m/s


def from_carla(points: ArrayLike) -> Floats:
    """Points or vectors of shape (..., 2) or (..., 3), from CARLA's frame to ours."""
    mirrored = np.array(points, dtype=float)
    mirrored[..., 1] *= -1
    return mirrored


def to_carla(points: ArrayLike) -> Floats:
    """Points or vectors of shape (..., 2) or (..., 3), from our frame to CARLA's."""
    return from_carla(points)


def yaw_from_carla(degrees: float) -> float:
    """CARLA's yaw as ours, in radians."""
    return -math.radians(degrees)


def from_location(location: carla.Vector3D) -> Floats:
    """A location or vector of CARLA's as x, y, z in our frame."""
    return np.array([location.x, -location.y, location.z])


def to_location(x: float, y: float, z: float = 0.0) -> carla.Location:
    """A point of ours as CARLA's location."""
    return carla.Location(float(x), -float(y), float(z))


def to_transform(x: float, y: float, z: float, yaw: float) -> carla.Transform:
    """A level pose of ours as CARLA's transform."""
    return carla.Transform(to_location(x, y, z), carla.Rotation(yaw=-math.degrees(yaw)))
