"""One number from 0 to 1 that moves gaps and efforts from the comfortable towards the most allowed."""

from ssc.mpdm.situation import Goals
from ssc.state import Start

_UNDER_WAY = 3.0  # m/s from which the car no longer waits
_AMPLE_ROOM, _PRESSED = 120.0, 0.65  # m before a lane change's deadline, and the urgency at it
_SIREN = 0.85
_FORGETTING = 1.0  # s in which a wait is forgotten once the road is free


class Urgency:
    """Counts the time that the car has been held up."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self.waited = 0.0  # s
        self.stream = 0.0  # m/s of the fastest traffic that it has waited for

    @property
    def from_waiting(self) -> float:
        """What the wait alone calls for."""
        return self.waited / (self.waited + self._patience / 2)

    def level(self, start: Start, goals: Goals, siren: bool) -> float:
        """The greatest of what the wait, the route's next deadline and an emergency vehicle call for."""
        return max(self.from_waiting, deadline(start, goals), _SIREN if siren else 0.0)

    def update(self, speed: float, held_up: bool, clear: bool, stream: float, dt: float) -> None:
        """Take in a cycle. A wait counts until the manoeuvre that ends it is over, and the car is `clear`."""
        if held_up:
            self.stream = max(self.stream, stream)
            self.waited += dt * min(max(2 - speed / _UNDER_WAY, 0.0), 1.0)
        elif clear and speed > _UNDER_WAY:
            self.waited *= max(1 - dt / _FORGETTING, 0.0)
            self.stream *= self.waited > _FORGETTING


def deadline(start: Start, goals: Goals) -> float:
    """The urgency of a lane change that the route needs."""
    return min(max(1 - (goals.home_by - start.s - 4 * start.speed) / _AMPLE_ROOM, 0.0), _PRESSED)
