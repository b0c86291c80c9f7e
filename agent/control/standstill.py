"""Ends a stop, and decides when the car is held at rest.

At walking pace CARLA's brakes lock the wheels, and the car stands within a tick or two. So a stop ends by
rolling out on the engine's drag, and the brake is set when little speed is left. That takes more room than
a plan allows, so the braking before it is a little firmer. A car that stands near its point stays there.
"""

import math

from ssc.qp.trajectory import Trajectory

ENTRY_SPEED = 1.9  # m/s; a faster car is left to the PID
ENTRY_ROOM = 0.16  # m from the planned stop at which a roll ends
LAST_ROOM = 0.03  # m beyond its stopping distance, at which a car that is still too fast is stopped
EXIT_ROOM = 0.35  # m that a plan must go before the car follows it
STOPPING = 10.0  # m/s2: between what full brake gives with and without locked wheels
REST_SPEED = 0.02  # m/s; a plan that is slower is at rest
PREVIEWS = (0.3, 0.6, 0.9, 1.3, 1.8, 2.5)  # s; the first allows for the time that pulling away takes
FAR_PREVIEWS = (*PREVIEWS, 3.3, 4.2, 5.2)
LAST_SPEED = 0.5  # m/s at which the brake is set
LONGEST_ROLL = 3.2  # m
TRUST = 0.7  # of the drag that a roll counts on: the throttle can make up for too much of it
RUN_IN = 0.3  # m over which any braking that is left is spread
EARLY_BRAKING, FIRMEST_BRAKING = 2.0, 2.9  # m/s2 between which the car brakes to make room for a roll
EASING = 4.0  # how quickly the bound lifts where less braking than that would do
ROLL_GAIN = 3.0  # 1/s


class Standstill:
    """A state with hysteresis, entered and left by the distance to the plan's next rest."""

    def __init__(self) -> None:
        self._holding = False

    def update(self, speed: float, trajectory: Trajectory, delay: float) -> bool:
        """Whether to hold the brake. `speed` is the car's after `delay` seconds, when the brake can act."""
        if self._holding:
            self._holding = _room(trajectory, delay, PREVIEWS) < EXIT_ROOM
        elif speed < ENTRY_SPEED:
            room = _room(trajectory, delay, PREVIEWS) - max(speed, 0.0) * delay
            self._holding = room < (
                ENTRY_ROOM if speed < LAST_SPEED else LAST_ROOM + speed**2 / (2 * STOPPING)
            )
        return self._holding


def rolling_out(speed: float, trajectory: Trajectory, delay: float, drag: float) -> float:
    """The greatest acceleration that leaves room to roll out; infinite if any does.

    `speed` is the car's after `delay` seconds, and `drag` the m/s that coasting takes off in each metre.
    """
    room = _room(trajectory, delay, FAR_PREVIEWS) - max(speed, 0.0) * delay - ENTRY_ROOM
    drag = max(TRUST * drag, (ENTRY_SPEED - LAST_SPEED) / LONGEST_ROLL)
    roll = (ENTRY_SPEED - LAST_SPEED) / drag
    if room < roll:
        wanted = ROLL_GAIN * (LAST_SPEED + drag * room - speed) - drag * speed
        return max(wanted, -FIRMEST_BRAKING)
    braking = (speed**2 - ENTRY_SPEED**2) / (2 * max(room - roll, RUN_IN))
    fastest = math.sqrt(ENTRY_SPEED**2 + 2 * FIRMEST_BRAKING * (room - roll))
    eased = EASING * max(EARLY_BRAKING - braking, 0.0) - braking
    return max(min(eased, ROLL_GAIN * (fastest - speed) - drag * ENTRY_SPEED), -FIRMEST_BRAKING)


def _room(trajectory: Trajectory, delay: float, previews: tuple[float, ...]) -> float:
    """Metres to where the plan is next at rest; infinite if that is not soon."""
    for preview in previews:
        distance, speed, _ = trajectory.motion(delay + preview)
        if speed < REST_SPEED:
            return distance
    return math.inf
