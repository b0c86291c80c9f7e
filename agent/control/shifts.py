"""Follows the gear that the car is in, and meets the jolt of each change.

CARLA's clutch closes at once, with the engine still at the old gear's speed. The engine's momentum then goes
into the car: about 1 m/s is gained in a change up, and lost in a change down. An automatic change begins with
0.1 s of neutral, which is warning enough to take that speed off, or put it on, with the pedals.
"""

from typing import NamedTuple

from agent.control.settings import ControlSettings
from ssc.scene import Body

BETWEEN_SHIFTS = 8.0  # m/s in the body's gear, at which the engine runs between the two shift points
# The share of a jolt in theory that is answered: the clutch slips around it, and so do tyres that chatter.
UP, UP_IN_CHATTER, DOWN = 0.8, 0.45, 1.25
SETTLING = 0.4  # s after a change in which the measured acceleration says nothing of the maps
ANSWERING, EASING = 0.1, 0.2  # s in which the pedals answer a jolt, and what they overdid


class Shift(NamedTuple):
    """What the gearbox does in one tick."""

    jolt: float = 0.0  # m/s that a change which has just begun will add to the speed
    is_open: bool = False  # in neutral, on the way to a gear


NO_SHIFT = Shift()


class Shifts:
    """The state of the gearbox. Its gears are taken to be `Body.gear_step` apart."""

    def __init__(self, settings: ControlSettings, body: Body) -> None:
        self._settings, self._body = settings, body
        self._gear = 0  # the one engaged or being engaged; 0 before any
        self._is_open = False
        self.ratio = 1.0  # of that gear, over that of the body's

    def update(self, gear: int, speed: float) -> Shift:
        """Take in the gear that the car shows."""
        was_open, self._is_open = self._is_open, gear == 0 and self._gear > 0
        if gear < 0 or (gear == 0 and (was_open or not self._gear)):
            return Shift(0.0, self._is_open)
        is_up = self._gear == 1 or speed * self.ratio > BETWEEN_SHIFTS
        was_driving = self._gear > 0
        jolt = self._engage(gear or self._gear + (1 if is_up else -1), speed)
        share = DOWN if jolt < 0 else UP_IN_CHATTER if self._settings.may_lock(speed) else UP
        return Shift(share * jolt if was_driving else 0.0, self._is_open)

    def _engage(self, gear: int, speed: float) -> float:
        """The m/s that the car gains as it shares its momentum with the engine in that gear."""
        before, self.ratio = self.ratio, self._body.gear_step ** (gear - self._body.gear)
        self._gear, engine = gear, self._settings.engine_inertia * self.ratio**2
        return engine / (1 + engine) * (before / self.ratio - 1) * max(speed, 0.0)


class Surplus:
    """The speed that a change of gear has added and the pedals have yet to take off, in m/s."""

    def __init__(self, lag: float) -> None:
        """`lag` is the time constant, in s, with which the clutch passes it on to the car."""
        self._lag, self._shift = lag, NO_SHIFT
        self._jolt = self._value = 0.0
        self._time_left = 0.0  # s
        self.shown = 0.0  # the part that has reached the measured speed

    @property
    def is_settling(self) -> bool:
        """Whether a change is under way, or only just over."""
        return self._time_left > 0

    @property
    def answer(self) -> float:
        """The m/s2 to take off the pedals."""
        return self._value / (ANSWERING if self._value * self._jolt > 0 else EASING)

    def update(self, shift: Shift, dt: float) -> None:
        """Begin a tick."""
        self._shift, self._jolt = shift, shift.jolt or self._jolt
        self._value += shift.jolt
        self._time_left = SETTLING if shift != NO_SHIFT else self._time_left - dt
        if not self.is_settling:
            self._value = self.shown = 0.0

    def add(self, excess: float, dt: float) -> None:
        """End a tick in which the pedals gave `excess` m/s2 more than the plan wanted."""
        if self.is_settling:
            self._value += excess * dt
            if not self._shift.is_open:
                self.shown += (self._value - self.shown) * min(dt / (self._lag + dt / 2), 1.0)
