"""The next vehicle of a stream that comes into sight close by. Without it, every gap would seem endless."""

import math
from dataclasses import dataclass

import numpy as np

from ssc.scene import Actors, Ego, Kind

_NEAR = 70.0  # m within which a place where vehicles appear matters
_SAME_PLACE = 6.0  # m
_NEW_FOR, _ROLLING = 0.5, 5.0  # s from its first sight within which a vehicle of a stream has these m/s
_LONGEST_GAP = 6.0  # s after which a stream is over
_HOPE = 0.03  # by which the expected gap grows with each vehicle, as the longest one may be yet to come


@dataclass
class Source:
    """A place where vehicles appear."""

    latest: Actors  # the last of them, as it was first seen
    seen_at: float  # s
    longest_gap: float = 0.0  # s
    count: int = 1


class Phantoms:
    """Notes where vehicles appear, and expects the next one after the longest gap that it has seen there."""

    def __init__(self) -> None:
        self._first_seen: dict[int, float] = {}  # when, by id; -inf once it has been noted
        self._sources: list[Source] = []

    def added_to(self, actors: Actors, ego: Ego, now: float) -> Actors:
        """The actors of the scene at time `now`, after phantoms, whose ids are negative."""
        self._note(actors, ego, now)
        self._sources = [source for source in self._sources if now - source.seen_at < _LONGEST_GAP]
        phantoms = []
        for number, source in enumerate(self._sources, 1):
            due_in = source.seen_at + source.longest_gap * (1 + _HOPE * source.count) - now
            if due_in > 0:
                poses = source.latest.poses.copy()
                poses[:, :2] -= due_in * source.latest.velocities
                phantoms.append(source.latest._replace(ids=np.array([-number]), poses=poses))
        return Actors(*map(np.concatenate, zip(*phantoms[::-1], actors, strict=True))) if phantoms else actors

    def _note(self, actors: Actors, ego: Ego, now: float) -> None:
        known, unknown = self._first_seen, now if self._first_seen else -math.inf
        self._first_seen = {id_: known.get(id_, unknown) for id_ in actors.ids.tolist()}
        for row, (id_, since) in enumerate(self._first_seen.items()):
            if now - since > _NEW_FOR or math.hypot(*actors.velocities[row]) < _ROLLING:
                continue
            self._first_seen[id_], (x, y) = -math.inf, actors.poses[row, :2]
            if actors.kinds[row] != Kind.WALKER and math.hypot(x - ego.x, y - ego.y) < _NEAR:
                self._sighted(Actors._make(column[row : row + 1].copy() for column in actors), now)

    def _sighted(self, vehicle: Actors, now: float) -> None:
        for source in self._sources:
            same_way = vehicle.velocities[0] @ source.latest.velocities[0] > 0
            apart = vehicle.poses[0, :2] - source.latest.poses[0, :2]
            aside = abs(apart @ (-math.sin(vehicle.poses[0, 3]), math.cos(vehicle.poses[0, 3])))
            if same_way and math.hypot(*apart) < _SAME_PLACE and aside < 1.5:
                source.longest_gap = max(source.longest_gap, now - source.seen_at)
                source.latest, source.seen_at, source.count = vehicle, now, source.count + 1
                return
        self._sources.append(Source(vehicle, now))
