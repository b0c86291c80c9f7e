"""Triggers, and scripts whose steps wait for them in turn."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

from harness.scenario.schema import StartTrigger
from ssc.arrays import Floats

STANDING = 0.1  # m/s; the leaderboard's threshold
Item = TypeVar("Item")


class StageState(NamedTuple):
    """The simulator's state at one tick, as triggers and scripted drivers see it."""

    time: float  # s since the start
    s: float  # m along the route, of the ego's centre
    speed: float  # m/s, of the ego
    stood: float  # s for which the ego has been standing
    boxes: Floats  # (1 + m, geometry.COLUMNS): the ego, then the actors


class Script(Generic[Item]):
    """Steps in order, each with its trigger."""

    def __init__(self, steps: Iterable[tuple[StartTrigger, Item]]) -> None:
        self.waiting = deque(steps)
        self._last_fired = 0.0

    def due(self, now: StageState, x: float, y: float) -> Iterator[Item]:
        """The steps that begin now, for something at x, y."""
        while self.waiting and self._fires(self.waiting[0][0], now, x, y):
            self._last_fired = now.time
            yield self.waiting.popleft()[1]

    def _fires(self, when: StartTrigger, now: StageState, x: float, y: float) -> bool:
        slack = 1e-6  # s, since times are sums of steps
        return (
            now.time + slack >= max(when.time, self._last_fired + when.after)
            and now.stood + slack >= when.stood
            and (when.s is None or now.s + when.early * now.speed >= when.s)
            and (when.within is None or math.dist(now.boxes[0, :2], (x, y)) <= when.within)
        )
