"""The ego's motion at each tick of an official evaluator, whichever agent drives."""

from typing import Any, NamedTuple

import numpy as np

from harness.driving.ride import Ride, measure_ride

Vector = tuple[float, float, float]


class Sample(NamedTuple):
    """One tick, in CARLA's frame and units."""

    time: float
    speed: float  # forward
    acceleration: Vector
    angular_velocity: Vector  # degrees a second
    forward_vector: Vector
    right_vector: Vector
    location: Vector
    rotation: Vector  # roll, pitch and yaw in degrees


class EgoMotion:
    """Reads snapshots, which the client holds already, so it never waits for the server."""

    def __init__(self) -> None:
        self.samples: list[Sample] = []

    def add(self, snapshot: Any, ego_id: int) -> None:
        """Note a frame, once."""
        time, ego = snapshot.timestamp.elapsed_seconds, snapshot.find(ego_id)
        if ego is None or (self.samples and time <= self.samples[-1].time):
            return
        pose = ego.get_transform()
        forward, turn = pose.get_forward_vector(), pose.rotation
        vectors = (ego.get_acceleration(), ego.get_angular_velocity(), forward, pose.get_right_vector())
        fields = [(vector.x, vector.y, vector.z) for vector in (*vectors, pose.location)]
        fields.append((turn.roll, turn.pitch, turn.yaw))
        self.samples.append(Sample(time, ego.get_velocity().dot(forward), *fields))

    def ride(self) -> Ride:
        """Without speed limits. A state that is not a number cannot be judged, nor written to JSON."""
        ticks = np.array([(one.time, one.speed, one.rotation[2]) for one in self.samples]).reshape(-1, 3)
        times, speeds, yaws = ticks[np.isfinite(ticks).all(axis=1)].T
        return measure_ride(times, speeds, np.radians(yaws))
