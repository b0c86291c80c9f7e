"""The few points and commands that the leaderboard gives an agent, and which of them is next."""

import math
from enum import IntEnum
from itertools import groupby
from typing import NamedTuple

from harness.export.dense_route import DenseRoute
from ssc.arrays import Floats
from ssc.semantic_map.table import turn

SPACING = 200.0  # m after which there is a point even if nothing changes
REACHED = 7.5  # m
_STRAIGHT = math.radians(35.0)


class RoadOption(IntEnum):
    """Numbered as in CARLA's `agents` package."""

    LEFT = 1
    RIGHT = 2
    STRAIGHT = 3
    FOLLOW_LANE = 4
    CHANGE_LEFT = 5
    CHANGE_RIGHT = 6


_CHANGES = (RoadOption.CHANGE_LEFT, RoadOption.CHANGE_RIGHT)


class Targets(NamedTuple):
    """The next two points, and the commands that PDM-Lite stores with them: those of the two before."""

    points: Floats  # (2, 2)
    commands: tuple[int, int]


class SparseRoute:
    """Hands out the targets, frame by frame."""

    def __init__(self, route: DenseRoute) -> None:
        self._route, options = route, _options(route)
        self._kept = _thinned(options, route.s.tolist())
        self._options = [int(options[i]) for i in self._kept]
        self._next = min(1, len(self._kept) - 1)
        self._commands = (int(RoadOption.FOLLOW_LANE),) * 2

    def targets(self, place: Floats) -> Targets:
        """For the ego's place in the next frame, which the dense route has followed."""
        route, last, was = self._route, len(self._kept) - 1, self._next
        while self._next < last and self._is_reached(self._kept[self._next], place):
            self._next += 1
        if self._next != was:
            self._commands = (self._options[was], self._options[was + 1])
        pair = [self._kept[self._next], self._kept[min(self._next + 1, last)]]
        return Targets(route.lane_points[pair], self._commands)

    def _is_reached(self, index: int, place: Floats) -> bool:
        route = self._route
        return index <= route.index or math.dist(route.lane_points[index], place[:2]) <= REACHED


def _options(route: DenseRoute) -> list[RoadOption]:
    """One for each point up to the goal."""
    options: list[RoadOption] = []
    for is_inside, run in groupby(route.in_junction.tolist()):
        count = len(list(run))
        angle = float(turn(route.headings[len(options)], route.headings[len(options) + count - 1]))
        way = RoadOption.LEFT if angle > 0 else RoadOption.RIGHT
        way = RoadOption.STRAIGHT if abs(angle) < _STRAIGHT else way
        options += [way if is_inside else RoadOption.FOLLOW_LANE] * count
    for i, step in enumerate(route.side_steps.tolist()):
        if step:
            options[i : i + 2] = [_CHANGES[step < 0]] * 2
    return options[: route.goal + 1]


def _thinned(options: list[RoadOption], s: list[float]) -> list[int]:
    """The indices of both ends, of each lane change, and of where the option changes."""
    kept = [0]
    for i in range(1, len(options)):
        is_new = options[i] != options[i - 1] and options[i - 1] not in _CHANGES
        if is_new or options[i] in _CHANGES or s[i] - s[kept[-1]] > SPACING or i == len(options) - 1:
            kept.append(i)
    return kept
