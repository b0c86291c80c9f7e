"""Finds the fixed things around a moving point, without looking at all of them in every tick."""

import math
from collections.abc import Iterable
from typing import Generic, TypeVar

SLACK = 20.0  # m that the point may move before all are looked at again
Thing = TypeVar("Thing")
Spot = tuple[float, ...]  # x and y, or x, y and z


class Nearby(Generic[Thing]):
    """Things, each after its place, and the `reach` in metres within which they are wanted."""

    def __init__(self, things: Iterable[tuple[Spot, Thing]], reach: float) -> None:
        self._things, self._reach = list(things), reach
        self._shortlist: list[tuple[Spot, Thing]] = []
        self._listed_at: Spot | None = None

    def around(self, here: Spot) -> list[Thing]:
        """Those within reach, in the order in which they were given."""
        if self._listed_at is None or math.dist(here, self._listed_at) > SLACK:
            self._listed_at, reach = here, self._reach + SLACK
            self._shortlist = [each for each in self._things if math.dist(here, each[0]) <= reach]
        return [thing for place, thing in self._shortlist if math.dist(here, place) <= self._reach]
