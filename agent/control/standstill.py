"""Decides when the car is held at rest.

At walking pace CARLA's brakes lock the wheels, and the car stands within a tick or two. So a stop ends by
rolling up to the planned point and braking there, and a car that stands near that point stays where it is.
"""

import math

from ssc.trajectory import Trajectory

__all__ = ["Standstill"]

ENTRY_SPEED = 1.9  # m/s; a faster car is left to the PID
ENTRY_ROOM = 0.16  # m from the planned stop, beyond the car's stopping distance
EXIT_ROOM = 0.35  # m that a plan must go before the car follows it
STOPPING = 10.0  # m/s2: between what full brake gives with and without locked wheels
REST_SPEED = 0.02  # m/s; a plan that is slower is at rest
PREVIEWS = (0.3, 0.6, 0.9, 1.3, 1.8, 2.5)  # s; the first allows for the time that pulling away takes


class Standstill:
    """A state with hysteresis, entered and left by the distance to the plan's next rest."""

    def __init__(self) -> None:
        self._holding = False

    def update(self, speed: float, trajectory: Trajectory, delay: float) -> bool:
        """Whether to hold the brake. `speed` is the car's after `delay` seconds, when the brake can act."""
        if self._holding:
            self._holding = _room(trajectory, delay) < EXIT_ROOM
        elif speed < ENTRY_SPEED:
            room = _room(trajectory, delay) - max(speed, 0.0) * delay
            self._holding = room < ENTRY_ROOM + speed**2 / (2 * STOPPING)
        return self._holding


def _room(trajectory: Trajectory, delay: float) -> float:
    """Metres to where the plan is next at rest; infinite if that is not soon."""
    for preview in PREVIEWS:
        distance, speed, _ = trajectory.motion(delay + preview)
        if speed < REST_SPEED:
            return distance
    return math.inf
