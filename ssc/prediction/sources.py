"""Where fast traffic comes into sight. A gap that reaches back to there may end at any moment."""

import math
from typing import NamedTuple

from ssc.scene import Actors

_SAME_PLACE = 6.0  # m
_KEPT_FOR = 8.0  # s


class Sighting(NamedTuple):
    """A fast vehicle, as it was first seen."""

    time: float
    x: float
    y: float
    vx: float
    vy: float


class Sources:
    """Notes the first sight of each fast vehicle. A place with two recent ones is a source."""

    def __init__(self) -> None:
        self._known: set[int] = set()
        self._sightings: list[Sighting] = []

    def update(self, actors: Actors, fast: list[int], now: float) -> None:
        """Take in a scene in which the actors in the rows `fast` are fast."""
        ids = {actors.ids.item(row): row for row in fast}
        new = [row for actor, row in ids.items() if actor not in self._known]
        self._known = set(ids)
        self._sightings = [one for one in self._sightings if now - one.time < _KEPT_FOR]
        self._sightings += [Sighting(now, *actors.poses[i, :2], *actors.velocities[i, :2]) for i in new]

    def nearest(self, x: float, y: float) -> tuple[float, float]:
        """The distance to the nearest source whose traffic heads for x, y, and its speed; or inf and 0."""
        found = [
            (math.hypot(x - one.x, y - one.y), math.hypot(one.vx, one.vy))
            for one in self._sightings
            if (x - one.x) * one.vx + (y - one.y) * one.vy > 0 and self._is_repeated(one)
        ]
        return min(found, default=(math.inf, 0.0))

    def _is_repeated(self, one: Sighting) -> bool:
        return any(
            other.time != one.time and math.hypot(other.x - one.x, other.y - one.y) < _SAME_PLACE
            for other in self._sightings
        )
