"""The configuration space of one cycle: all that a corridor has to respect, in three plain forms."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ssc.arrays import Floats, plain
from ssc.frenet import STEP
from ssc.prediction.futures import Futures
from ssc.scene import Body


def _with_row(table: Floats, row: list[float]) -> Floats:
    return np.array([*table.tolist(), row], np.float64)  # for so few rows, quicker than concatenating


@dataclass
class Space:
    """Obstacles in (s, l, t), bounds on l, and semantic boundaries. Semantic elements write into it.

    Positions given to the methods are those of the rear axle.
    """

    body: Body  # the ego's
    line: Floats  # (n, 6)
    paved: Floats  # (n, 2) bounds on l from the road's edges
    marked: Floats  # (n, 2) bounds on l from solid lines
    speed_caps: Floats  # (n,) m/s; a jump is a semantic boundary
    futures: Futures  # the obstacles in Cartesian space, for the last check
    boxes: Floats  # (b, 7) from `occupy`
    may_start_outside: bool = False  # the edges give way to a car that is already at or over them
    walls: Floats = field(default_factory=lambda: np.zeros((0, 6)))  # t, s and l ranges of rules
    crossings: Floats = field(default_factory=lambda: np.zeros((0, 3)))  # l from, l to, seconds to cross

    def add(self, elements: Iterable[Any]) -> None:
        """Have semantic elements render themselves. They may leave arrays of any order and type."""
        for element in elements:
            element.render(self)
            for name in ("paved", "marked", "speed_caps", "walls", "crossings"):
                setattr(self, name, plain(getattr(self, name)))

    def copy(self) -> "Space":
        """A space that can be changed without touching this one. Arrays are shared, and never written to."""
        return Space(**vars(self))

    def block(
        self,
        s_range: tuple[float, float],
        t_range: tuple[float, float] = (0.0, math.inf),
        l_range: tuple[float, float] = (-math.inf, math.inf),
    ) -> None:
        """Make a box of (s, l, t) an obstacle."""
        self.walls = _with_row(self.walls, [*t_range, *s_range, *l_range])

    def limit_speed(self, s_from: float, s_to: float, speed: float) -> None:
        """Cap the speed between two semantic boundaries. This is a hard constraint."""
        first = max(int(s_from / STEP + 0.5), 0)
        last = max(int(min(s_to / STEP, len(self.line)) + 1.5), 0)
        self.speed_caps = self.speed_caps.copy()
        self.speed_caps[first:last] = np.minimum(self.speed_caps[first:last], speed)

    def limit_crossing(self, l_from: float, l_to: float, duration: float) -> None:
        """Ask that a range of l be crossed in about `duration` seconds. This is a soft constraint."""
        self.crossings = _with_row(self.crossings, [min(l_from, l_to), max(l_from, l_to), duration])
