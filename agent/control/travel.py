"""Unreal moves the pedals and the steering towards their commands at limited rates."""

import math
from typing import NamedTuple


class Rates(NamedTuple):
    """In full travels a second."""

    rise: float  # away from zero
    fall: float  # back to it


PEDAL, STEERING = Rates(6.0, 10.0), Rates(2.5, 5.0)


class Travel:
    """Where one such control is."""

    def __init__(self, rates: Rates) -> None:
        self._rates, self.position = rates, 0.0

    def move(self, command: float, dt: float) -> float:
        """Follow a command for one tick, and return the mean position in it."""
        area, left = 0.0, dt
        for goal in (0.0, command) if self.position * command < 0 else (command,):
            gap = goal - self.position
            rate = self._rates.rise if abs(goal) > abs(self.position) else self._rates.fall
            spent = min(abs(gap) / rate, left)
            step = math.copysign(rate * spent, gap)
            area, left = area + (self.position + step / 2) * spent, left - spent
            self.position += step
        return (area + self.position * left) / dt
