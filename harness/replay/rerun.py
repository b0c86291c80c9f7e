"""Feeds a log's scenes through today's driver, and finds where it decides otherwise."""

import math
import sys
import traceback
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from agent.config import Config, config_from_dict
from agent.decision import Command, Decision
from harness.agents.seating import driver_for
from harness.log import Run, Tick
from harness.log.codec import checksums
from harness.log.records import STAGES
from ssc.errors import InputError

TOLERANCE = 1e-6  # of a pedal or the steering: room for another CPU's rounding, and no more
CHECKSUM_TOLERANCE = 1e-9  # relative
NOTICEABLE = 0.02  # of a pedal or the steering


class Difference(NamedTuple):
    """A tick whose command differs. `stage` is the first in that tick whose output does."""

    tick: int
    time: float
    stage: str
    recorded: Command
    now: Command

    def __str__(self) -> str:
        signs = 1, -1, 1, 1  # the steering is printed in CARLA's frame
        changes = [
            f"{name} was {sign * old + 0.0:.6f}, is now {sign * new + 0.0:.6f}"
            for name, sign, old, new in zip(Command._fields, signs, self.recorded, self.now, strict=True)
            if not abs(old - new) <= TOLERANCE
        ]
        place = f"tick {self.tick} ({self.time:.2f} s)"
        return f"{place} differs, first in the {self.stage} stage: {'; '.join(changes)}"


def first_difference(run: Run, config: Config | None = None) -> Difference | None:
    """None if every command is as recorded. The configuration is the log's unless one is given."""
    for index, tick, recorded, decision in _rerun(run, config):
        if not math.dist(recorded, decision.command) <= TOLERANCE:
            return Difference(index, tick.scene.time, _stage(tick, decision), recorded, decision.command)
    return None


def describe_differences(run: Run, config: Config) -> list[str]:
    """A line for each stretch in which another configuration picks another behaviour or command."""
    rows = []
    for _, tick, recorded, decision in _rerun(run, config):
        was, now = _outcome(tick), _outcome(decision)
        is_noticeable = math.dist(recorded, decision.command) > NOTICEABLE
        what = f"{was} -> {now}" if was != now else was if is_noticeable else ""
        rows.append((what, tick.scene.time, np.subtract(decision.command, recorded)))
    lines = []
    for what, group in groupby(rows, key=lambda row: row[0]):
        _, times, changes = zip(*group, strict=True)
        throttle, steer, brake, _ = (max(column, key=abs) for column in zip(*changes, strict=True))
        if what:
            most = f"throttle {throttle:+.2f}, steer {0.0 - steer:+.2f}, brake {brake:+.2f}"
            lines.append(f"{times[0]:7.2f} to {times[-1]:7.2f} s  {what}: by at most {most}")
    return [f"{sum(bool(row[0]) for row in rows)} of {len(rows)} ticks differ.", *lines]


def _rerun(run: Run, config: Config | None) -> Iterator[tuple[int, Tick, Command, Decision]]:
    if not len(run.route.points):
        raise InputError(f"{run.path}: has no route, so the driver cannot be run on it")
    if agent := run.about.get("agent"):
        raise InputError(f"{run.path}: was driven by {agent}, so our driver cannot repeat it")
    config = config or config_from_dict(run.config, f"{run.path}: the recorded configuration")
    driver: Any = driver_for(run.about.get("planner", "ssc"))(config, run.semantic_map, run.route, run.body)
    for index, tick in enumerate(run.ticks):
        if tick.command is not None:
            yield index, tick, tick.command, driver.step(tick.scene)
            continue
        try:
            driver.step(tick.scene)
        except Exception:
            place = f"tick {index} ({tick.scene.time:.2f} s)"
            print(f"As in the drive, the driver fails at {place}:", file=sys.stderr)
            traceback.print_exc()


def _outcome(step: Tick | Decision) -> str:
    return f"{step.behavior} ({step.fallback})" if step.fallback else step.behavior


def _stage(tick: Tick, decision: Decision) -> str:
    for stage, old, new in zip(STAGES, tick.checksums, checksums(decision), strict=True):
        same = math.isclose(old, new, rel_tol=CHECKSUM_TOLERANCE, abs_tol=TOLERANCE) or repr(old) == repr(new)
        if not same:
            return stage
    return "control"
