"""The sensors that measure something without rendering, and a camera that sends black frames."""

import math
import struct
from collections.abc import Iterable
from typing import Any, ClassVar

import msgpack
import numpy as np

from headless import limits
from headless.errors import Refused
from headless.net.streams import Stream
from headless.physics.body import GRAVITY
from headless.sim import frames
from headless.sim.actors import Actor
from headless.wire import Vector

EARTH_RADIUS = 6378137.0  # m
Hits = dict[int, list[tuple[Actor, Actor, Vector]]]  # by actor id: itself, the other, the impulse on it


class Sensor:
    type_number: ClassVar[int]

    def __init__(self, actor: Actor) -> None:
        self.actor = actor
        self.stream: Stream
        self._period = actor.number("sensor_tick")
        self._waited = 0.0

    def measure(self, body: Any, hits: Hits) -> list[bytes]:
        raise NotImplementedError

    def report(self, body: Any, hits: Hits, frame: int, time: float, dt: float) -> None:
        self._waited += dt
        if self._waited < self._period - 1e-6:
            return
        self._waited = 0.0
        for data in self.measure(body, hits) if self.stream.wanted else ():
            self.stream.publish(self.type_number, frame, time, [*body["location"], *body["rotation"]], data)


class CollisionSensor(Sensor):
    type_number = 0

    def measure(self, body: Any, hits: Hits) -> list[bytes]:
        return [
            msgpack.packb([own.record(), other.record(), impulse])
            for own, other, impulse in hits.get(self.actor.parent, ())
        ]


class NoisySensor(Sensor):
    def __init__(self, actor: Actor, channels: list[tuple[str, str]]) -> None:
        """`channels` names the attributes with the bias and the deviation of each."""
        super().__init__(actor)
        self._random = np.random.default_rng(abs(int(actor.number("noise_seed"))))
        self._bias, self._deviation = np.array([[actor.number(name) for name in pair] for pair in channels]).T

    def noise(self) -> np.ndarray:
        return self._bias + self._deviation * self._random.standard_normal(len(self._bias))


class Gnss(NoisySensor):
    """Mercator about the map's origin, as in the leaderboard's GPS routes."""

    type_number = 4

    def __init__(self, actor: Actor, origin: Vector, north: float) -> None:
        """`north` is the sign of y towards greater latitudes."""
        super().__init__(actor, [(f"noise_{a}_bias", f"noise_{a}_stddev") for a in ("lat", "lon", "alt")])
        self._origin, self._north = origin, north

    def measure(self, body: Any, hits: Hits) -> list[bytes]:
        (x, y, z), (latitude, longitude, altitude) = body["location"], self._origin
        radius = EARTH_RADIUS * math.cos(math.radians(latitude))
        northing = math.asinh(math.tan(math.radians(latitude))) + self._north * y / radius
        place = (
            math.degrees(math.asin(math.tanh(northing))),
            longitude + math.degrees(x / radius),
            altitude + z,
        )
        return [msgpack.packb((place + self.noise()).tolist())]


class Imu(NoisySensor):
    type_number = 5

    def __init__(self, actor: Actor) -> None:
        channels = [("", f"noise_accel_stddev_{axis}") for axis in "xyz"]
        super().__init__(
            actor, channels + [(f"noise_gyro_bias_{a}", f"noise_gyro_stddev_{a}") for a in "xyz"]
        )

    def measure(self, body: Any, hits: Hits) -> list[bytes]:
        axes, noise = frames.matrix(body["rotation"]), self.noise()
        force = (body["acceleration"] + (0.0, 0.0, GRAVITY)) @ axes + noise[:3]
        rates = np.radians(body["spin"]) @ axes + noise[3:]
        compass = math.radians((body["rotation"][1] + 90) % 360)  # north is -y
        return [msgpack.packb([force.tolist(), rates.tolist(), compass])]


class BlackCamera(Sensor):
    """The leaderboard waits for every sensor that an agent lists, also for one that only feeds a display."""

    type_number = 13

    def __init__(self, actor: Actor, others: Iterable[Sensor]) -> None:
        super().__init__(actor)
        width, height = int(actor.number("image_size_x", 800)), int(actor.number("image_size_y", 600))
        self.pixels: int = width * height
        taken = sum(other.pixels for other in others if isinstance(other, BlackCamera))
        if min(width, height) < 1 or taken + self.pixels > limits.PIXELS:
            raise Refused(f"a camera needs a pixel, and all together may have {limits.PIXELS}")
        self._header = struct.pack("<IIf", width, height, actor.number("fov", 90))

    def measure(self, body: Any, hits: Hits) -> list[bytes]:
        return [self._header + bytes(4 * self.pixels)]
