"""What the expert wants in each frame: read from its own log, or asked of it for another agent's drive."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from agent.config import Config
from agent.decision import Command, Decision
from agent.driver import Driver
from harness.driving.drive import load_kernels
from harness.export.layouts import FRAME_PERIOD
from harness.log.codec import motion_of
from harness.log.records import Plan, Run, Step, Tick
from harness.run.screen import say
from ssc.arrays import Floats
from ssc.qp.trajectory import PATH_X, PATH_Y
from ssc.scene import Scene

LOOK_AHEAD = 1.0  # s: the planned speed that far ahead is the target speed
_AT_REST = 0.1  # m/s
_HALTS = ("full-stop", "backing", "error")  # fall-backs in which the car follows no plan
_SPEED = 5  # the column of `Label.motion`


class Label(NamedTuple):
    """One decision of the expert's, in our frame."""

    command: Command  # without any disturbance
    behavior: str
    fallback: str  # as in `Decision`, or "error" if the driver raised an exception
    relaxations: tuple[str, ...] | None  # None if the log is too old to say
    bound_by: str  # as in `Candidate`
    path: Floats  # (n, 2): x, y of the rear axle
    motion: Floats  # (m, 9) as in `Outline`, with times that count from the frame

    @property
    def is_halting(self) -> bool:
        """Whether the car brakes or backs, whatever the plan says."""
        return self.fallback in _HALTS

    @property
    def target_speed(self) -> float:
        """In m/s; 0 if it wants to stand."""
        speed = 0.0 if self.is_halting else float(np.interp(LOOK_AHEAD, *self.motion.T[[0, _SPEED]]))
        return speed if speed >= _AT_REST else 0.0


class LabelledTick(NamedTuple):
    """A tick that is exported."""

    scene: Scene
    label: Label
    applied: Command | None  # what moved the car, if that is known
    lag: float  # s by which it is off the even beat of the frames


class _Beat:
    """Picks the tick nearest to each multiple of the frame period."""

    def __init__(self) -> None:
        self._due: float | None = None
        self._last = 0.0

    def lag(self, time: float) -> float | None:
        """None if the tick at this time is no frame."""
        if self._due is None:
            self._due = self._last = time
        step, self._last = time - self._last, time
        if time + min(step, FRAME_PERIOD) / 2 < self._due:
            return None
        lag = time - self._due
        self._due += FRAME_PERIOD * max(round(lag / FRAME_PERIOD) + 1, 1)
        return lag


def logged_frames(steps: Iterable[Step]) -> Iterator[LabelledTick]:
    """The frames of a drive of the expert's own."""
    beat, unpack, planned_at = _Beat(), None, 0.0
    for tick, stored in steps:
        time = tick.scene.time
        if stored is not None:
            unpack, planned_at = stored, time
        if (lag := beat.lag(time)) is not None:
            label = _logged(tick, unpack(), time - planned_at) if unpack and tick.command else _FAILURE
            yield LabelledTick(tick.scene, label, tick.applied or tick.command, lag)


def advised_frames(steps: Iterable[Step], run: Run, config: Config) -> Iterator[LabelledTick]:
    """The frames of anybody's drive. The expert sees every tick, as its tracks and its rules need."""
    load_kernels(say)
    beat, driver = _Beat(), Driver(config, run.semantic_map, run.route, run.body)
    for tick, _ in steps:
        decision = driver.advise(tick.scene)
        if (lag := beat.lag(tick.scene.time)) is not None:
            yield LabelledTick(tick.scene, _advised(decision), tick.applied or tick.command, lag)


_FAILURE = Label(Command(brake=1.0), "", "error", None, "", np.zeros((0, 2)), np.zeros((0, 9)))


def _logged(tick: Tick, plan: Plan, age: float) -> Label:
    """At 20 Hz a plan is stored with each frame. At other rates it may be `age` s old."""
    assert tick.command is not None
    motion = plan.motion.copy()
    motion[:, 0] -= age
    command = tick.command._replace(steer=tick.command.steer - tick.tug)
    bound_by = next((option.bound_by for option in tick.options if option.behavior == tick.behavior), "")
    return Label(command, tick.behavior, tick.fallback, tick.relaxations, bound_by, plan.path, motion)


def _advised(decision: Decision) -> Label:
    behavior, trajectory = decision.behavior, decision.trajectory
    bound_by = next((each.bound_by for each in decision.candidates if each.behavior == behavior), "")
    path, motion = trajectory.path[:, PATH_X : PATH_Y + 1], motion_of(trajectory)
    return Label(decision.command, behavior, decision.fallback, decision.relaxations, bound_by, path, motion)
