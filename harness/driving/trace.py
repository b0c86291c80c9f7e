"""The trace: one CSV row per tick, in CARLA's frame."""

import csv
import math
import re
from collections import Counter
from functools import lru_cache
from typing import Any, TextIO

from agent.decision import Command, Decision
from bridges.observing.ground_truth import TrueState
from harness.agents.undisclosed import Undisclosed
from ssc.scene import Scene

HEADER = (
    "t,x,y,yaw,speed,acceleration,throttle,steer,brake,behavior,fallback,lateral_error,step_ms,z,done,"
    "relaxations"
)
_UNPRINTABLE = re.compile(r"[\x00-\x1f\ud800-\udfff]")
# Where a spreadsheet would begin a formula. In many countries it also begins a cell at each semicolon.
_FORMULA = re.compile(r'(?:^|(?<=;))(?=[\s"]*[-+=@])')


class Trace:
    """Writes the rows, and keeps the few statistics that a route's record quotes, in constant memory."""

    def __init__(self, file: TextIO) -> None:
        self._writer = csv.writer(file, lineterminator="\n")
        self._writer.writerow(HEADER.split(","))
        self._ticks = self._fallbacks = self._relaxed = 0
        self._squared_error = 0.0
        self._step_times: Counter[float] = Counter()

    def add(
        self,
        state: TrueState,
        scene: Scene,
        decision: Decision | Undisclosed,
        command: Command,
        step_ms: float,
        completion: float,
    ) -> None:
        """One tick: the true state, what the driver decided, and the command that was applied."""
        x, y, z = state.location
        motion = _numbers(x, y, state.yaw, state.speed, scene.ego.acceleration)
        controls = _numbers(command.throttle, -command.steer, command.brake)
        choice = _text(decision.behavior), _text(decision.fallback)
        measures = _numbers(-decision.lateral_error, step_ms, z, completion)
        relaxations = _text(";".join(decision.relaxations))
        self._writer.writerow((f"{scene.time:.2f}", *motion, *controls, *choice, *measures, relaxations))
        self._ticks += 1
        self._fallbacks += bool(decision.fallback)
        self._relaxed += bool(decision.relaxations)
        self._squared_error += decision.lateral_error**2
        self._step_times[round(step_ms, 1)] += 1

    def summary(self) -> dict[str, Any]:
        """Ticks, how many fell back or gave something up, the RMS tracking error, and the step's times."""
        planning = {
            "fallback_ticks": self._fallbacks,
            "relaxed_ticks": self._relaxed,
            "lateral_error_rms": round(math.sqrt(self._squared_error / max(self._ticks, 1)), 4),
        }
        return {
            "ticks": self._ticks,
            **({} if math.isnan(self._squared_error) else planning),  # another agent's is not known
            "step_ms_median": self._step_time(0.5),
            "step_ms_p99": self._step_time(0.99),
        }

    def _step_time(self, share: float) -> float:
        below = 0
        for step_ms, count in sorted(self._step_times.items()):
            below += count
            if below >= share * self._ticks:
                return step_ms
        return 0.0


@lru_cache
def _text(name: str) -> str:
    """A name that a user's driver has chosen, as a cell that is read as text and stays on its row."""
    return _FORMULA.sub("'", _UNPRINTABLE.sub(lambda letter: ascii(letter[0])[1:-1], name))


def _numbers(*values: float) -> list[str]:
    """Cells with four decimals. That of a NaN is empty, and 0 has no sign."""
    return ("%.4f " * len(values) % values).replace("nan", "").replace("-0.0000", "0.0000").split(" ")[:-1]
