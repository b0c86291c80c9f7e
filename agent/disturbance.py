"""Seeded tugs at the steering, so that a drive holds recoveries for a student to learn from."""

import math
import zlib
from typing import Annotated, NamedTuple

import numpy as np

from agent.control.maps import clamp, wheel_angle
from agent.route import Route
from ssc.scene import Body
from ssc.settings import Doc

_SLOWEST = 2.0  # m/s under which no tug begins: the car would turn on the spot rather than drift
_MOST = 0.5  # of the steering's range
_WEAKEST = 0.5  # of the configured strength


class DisturbanceSettings(NamedTuple):
    """Tugs at the steering, for [training data](training-data.md#recoveries)."""

    strength: Annotated[float, Doc("m/s2", "the most that a tug pulls to the side; 0 is off", 0, 10)] = 0.0
    seconds: Annotated[float, Doc("s", "that one tug lasts", 0.1, 5)] = 1.0
    interval: Annotated[float, Doc("s", "mean time from the end of one to the next", 0.5, 600)] = 6.0
    seed: Annotated[int, Doc("", "seed of their times, sides and strengths", 0, 2**32)] = 0


class Disturbance:
    """Half-sine pulses of random side and strength. Each route draws its own."""

    def __init__(self, settings: DisturbanceSettings, route: Route, body: Body) -> None:
        self._settings, self._body = settings, body
        ends = np.rint(route.points[[0, -1]]).astype("<i8")
        self._random = np.random.default_rng([settings.seed, zlib.crc32(ends.tobytes())])
        self._draw()

    def steer(self, speed: float, dt: float, is_calm: bool) -> float:
        """What to add to this tick's steering. A driver that is not calm has enough to do, and is spared."""
        settings = self._settings
        if not settings.strength:
            return 0.0
        if not is_calm or speed < _SLOWEST:
            if self._clock > 0:
                self._draw()
            return 0.0
        self._clock += dt
        if self._clock >= settings.seconds:
            self._draw()
        pull = self._peak * math.sin(math.pi * max(self._clock, 0.0) / settings.seconds)
        return clamp(wheel_angle(pull / speed**2, self._body) / self._body.max_steer, -_MOST, _MOST)

    def _draw(self) -> None:
        wait, strength, side = self._random.random(3).tolist()
        self._clock = -self._settings.interval * (0.5 + wait)  # s since the tug began
        self._peak = math.copysign(_WEAKEST + (1 - _WEAKEST) * strength, side - 0.5) * self._settings.strength
