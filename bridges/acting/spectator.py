"""Has the server's own window follow a car."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import carla

_BEHIND, _ABOVE, _PITCH = 10.0, 5.0, -18.0  # m, m and degrees


@contextmanager
def chase_view(world: carla.World, car_id: int, wanted: bool = True) -> Iterator[Callable[[], None]]:
    """Gives a function to call in each tick. The spectator is put back afterwards."""
    if not wanted:
        yield lambda: None
        return
    spectator = world.get_spectator()
    found = spectator.get_transform()

    def follow() -> None:
        if car := world.get_snapshot().find(car_id):
            pose = car.get_transform()
            yaw = math.radians(pose.rotation.yaw)
            place = pose.location + carla.Location(-_BEHIND * math.cos(yaw), -_BEHIND * math.sin(yaw), _ABOVE)
            spectator.set_transform(carla.Transform(place, carla.Rotation(_PITCH, pose.rotation.yaw)))

    try:
        yield follow
    finally:
        with suppress(RuntimeError):  # the server or its world is gone
            spectator.set_transform(found)
