"""What the driver sees in one tick. Metres, seconds and radians, in a right-handed frame."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints


class Kind(IntEnum):
    """What an actor is. An `EMERGENCY` vehicle has its beacons on; a `CYCLIST` rides a bicycle."""

    VEHICLE = 0
    CYCLIST = 1
    WALKER = 2
    PROP = 3
    EMERGENCY = 4


class Light(IntEnum):
    """A traffic light's state, numbered as in CARLA."""

    RED = 0
    YELLOW = 1
    GREEN = 2
    OFF = 3


class Body(NamedTuple):
    """The ego's geometry in metres. The planner's point of reference is the centre of the rear axle."""

    front: float = 3.83  # rear axle to the front bumper
    rear: float = 1.06  # rear axle to the rear bumper
    half_width: float = 1.07  # of the box
    wheelbase: float = 2.86  # from the rear axle to the front one
    track: float = 1.59  # from a left wheel to the right one
    max_steer: float = 1.2217  # rad, of the inner wheel
    gear: int = 0  # the lowest gear that reaches the speeds of a main road; 0 if unknown
    gear_step: float = 1.0  # the next gear's ratio over that one's; 1 if no higher gear is needed


class Ego(NamedTuple):
    """The ego's measured state. `x`, `y` is the centre of the rear axle and `z` the ground under it."""

    x: float  # m
    y: float  # m
    z: float  # m
    yaw: float  # rad, anticlockwise from the x axis
    speed: float  # forward; negative when rolling back
    acceleration: float = 0.0  # forward
    yaw_rate: float = 0.0  # rad/s, positive to the left
    pitch: float = 0.0  # nose up is positive


class Actors(NamedTuple):
    """The other road users and props within sensing range, sorted by id, in C-ordered arrays."""

    ids: Ints  # (n,)
    kinds: Ints  # (n,) of Kind
    poses: Floats  # (n, 4): x, y of the box's centre, z of its underside, yaw
    velocities: Floats  # (n, 2): world x, y
    extents: Floats  # (n, 3): half length, half width, half height

    @classmethod
    def none(cls) -> "Actors":
        """An empty road."""
        no_ids = np.zeros(0, np.int64)
        return cls(no_ids, no_ids, np.zeros((0, 4)), np.zeros((0, 2)), np.zeros((0, 3)))


class Scene(NamedTuple):
    """One tick's observation. Nobody writes to its arrays."""

    time: float  # simulated s
    ego: Ego  # our car
    actors: Actors  # everyone else
    lights: Ints  # (m, 2): `StopLine.signal` and Light, for the lights within sensing range
    gear: int | None = None  # the ego's: 0 is neutral, as during a change, and -1 reverse; None if unknown
