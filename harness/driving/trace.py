"""The trace: one CSV row per tick, in CARLA's frame."""

import csv
import math
import re
from collections import Counter
from functools import lru_cache
from pathlib import Path
from typing import Any

from agent.decision import Command, Decision
from bridges.observing.ground_truth import TrueState
from harness.agents.undisclosed import Undisclosed
from ssc.scene import Scene

HEADER = (
    "t,x,y,yaw,speed,acceleration,throttle,steer,brake,behavior,fallback,lateral_error,step_ms,z,done,"
    "relaxations"
)
BATCH = 64  # rows that are written together, while the code is in the processor's cache
_UNPRINTABLE = re.compile(r"[\x00-\x1f\ud800-\udfff]")
# Where a spreadsheet would begin a formula. In many countries it also begins a cell at each semicolon.
_FORMULA = re.compile(r'(?:^|(?<=;))(?=[\s"]*[-+=@])')
_Row = tuple[float, tuple[float, ...], tuple[float, ...], tuple[str, str, str]]


class Trace:
    """Writes the rows, and keeps the few statistics that a route's record quotes, in constant memory."""

    def __init__(self, path: Path) -> None:
        self._file = open(path, "w", encoding="utf-8", newline="")  # noqa: SIM115 (closed by `close`)
        self._writer = csv.writer(self._file, lineterminator="\n")
        self._writer.writerow(HEADER.split(","))
        self._unwritten: list[_Row] = []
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
        motion = x, y, state.yaw, state.speed, scene.ego.acceleration
        controls = command.throttle, -command.steer, command.brake
        names = decision.behavior, decision.fallback, ";".join(decision.relaxations)
        measures = -decision.lateral_error, step_ms, z, completion
        self._unwritten.append((scene.time, motion + controls, measures, names))
        if len(self._unwritten) == BATCH:
            self._write()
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

    def close(self) -> None:
        """Write the last rows."""
        with self._file:
            self._write()

    def _write(self) -> None:
        rows, self._unwritten = self._unwritten, []
        for time, motion, measures, names in rows:
            behavior, fallback, relaxations = map(_text, names)
            cells = f"{time:.2f}", *_numbers(motion), behavior, fallback, *_numbers(measures), relaxations
            self._writer.writerow(cells)
        if rows:
            self._file.flush()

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


def _numbers(values: tuple[float, ...]) -> list[str]:
    """Cells with four decimals. That of a NaN is empty, and 0 has no sign."""
    return ("%.4f " * len(values) % values).replace("nan", "").replace("-0.0000", "0.0000").split(" ")[:-1]
