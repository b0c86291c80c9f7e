"""Semantic elements. Each renders itself into a `Space` as an obstacle or as a semantic boundary.

Positions are along and beside the reference line. To add an element, add a class here.
"""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Protocol

import numpy as np

from ssc.corridor.edges import axle_bounds
from ssc.errors import InputError
from ssc.frenet import STEP
from ssc.space import Space


class Element(Protocol):
    """Anything that can render itself into a space."""

    def render(self, space: Space) -> None:
        """Add this element's obstacles and boundaries."""


class _Checked:
    """Refuses the values with which an element would silently bound nothing."""

    def __post_init__(self) -> None:
        values = vars(self)
        if not all(isinstance(value, Real) and not math.isnan(value) for value in values.values()):
            raise InputError(f"{self}: every value must be a number")
        if any(values.get(f"{axis}_from", 0.0) > values.get(f"{axis}_to", 0.0) for axis in "st"):
            raise InputError(f"{self}: its range ends before it begins")
        if min(values.get("speed", 0.0), values.get("duration", 0.0)) < 0:
            raise InputError(f"{self}: a speed or duration must not be negative")


@dataclass(frozen=True)
class RedLight(_Checked):
    """No part of the car may be over the line at `s` from `t_from` to `t_to`."""

    s: float
    t_from: float = 0.0
    t_to: float = math.inf

    def render(self, space: Space) -> None:
        space.block((self.s - space.body.front, self.s + space.body.rear), (self.t_from, self.t_to))


@dataclass(frozen=True)
class SolidLine(_Checked):
    """A line at l = `offset` that the car may not cross from the reference line's side."""

    offset: float
    s_from: float = 0.0
    s_to: float = math.inf

    def render(self, space: Space) -> None:
        s = np.arange(len(space.line)) * STEP
        edges = np.tile([-1e3, 1e3], (len(s), 1))
        edges[(s >= self.s_from - STEP) & (s <= self.s_to + STEP), int(self.offset > 0)] = self.offset
        bounds = axle_bounds(space.line, edges, space.body)
        space.paved = np.c_[np.maximum(space.paved, bounds)[:, 0], np.minimum(space.paved, bounds)[:, 1]]


@dataclass(frozen=True)
class SpeedLimit(_Checked):
    """At most `speed` m/s while the rear axle is between `s_from` and `s_to`."""

    speed: float
    s_from: float = 0.0
    s_to: float = math.inf

    def render(self, space: Space) -> None:
        space.limit_speed(self.s_from, self.s_to, self.speed)


@dataclass(frozen=True)
class StopSign(_Checked):
    """The front bumper comes to rest before `s`. Leave the sign out once the stop has been made."""

    s: float

    def render(self, space: Space) -> None:
        space.limit_speed(self.s - space.body.front, math.inf, 0.0)


@dataclass(frozen=True)
class LaneChange(_Checked):
    """A change from the lane at l = `l_from` to the one at `l_to` should take about `duration` seconds."""

    l_from: float
    l_to: float
    duration: float

    def render(self, space: Space) -> None:
        # The boundaries enclose the middle half of the move, where the car is in both lanes.
        quarter = (self.l_to - self.l_from) / 4
        space.limit_crossing(self.l_from + quarter, self.l_to - quarter, self.duration / 2)
