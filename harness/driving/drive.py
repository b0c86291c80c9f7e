"""Has a driver drive the closed loop to its end."""

import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bridges.observing.ground_truth import EgoLost
from bridges.session import Session
from harness.criteria import Judge
from harness.driving.loop import ClosedLoop, Hook, LiveTick, Task
from harness.run.results import AGENT_CRASHED, SIMULATION_CRASHED, Record
from ssc.jit.cache import on_compile


def load_kernels(say: Callable[[str], None]) -> None:
    """Have the planner's kernels ready before a drive, and say so if they must be compiled."""
    from agent.driver import warm_up

    notices = ["Compiling the planner. This happens once, and takes a minute or two."]
    on_compile(lambda _: say(notices.pop()) if notices else None)
    warm_up()
    notices.clear()  # a job that is forked from this process must not use its `say`


def drive(
    session: Session,
    ego: Any,
    judge: Judge,
    task: Task,
    folder: Path,
    hooks: Sequence[Hook] = (),
    watch: bool = False,
) -> Record:
    """Drive until the judge is done, write `trace.csv` and `run.mcap`, and return the route's record.

    A driver that raises, or an ego that vanishes, ends the route as a crash, with the cause in the record's
    `meta.error`. A server that stops answering raises `ServerError`. With `watch` the spectator follows.
    """
    with ClosedLoop(session, ego, judge, task, folder, hooks, watch) as loop:
        try:
            driver = _guard(task.make_driver, *loop.setup)
            loop.start()
            while not loop.done:
                loop.step(_guard(driver.step, loop.observe()))
        except (EgoLost, _DriverError) as error:
            loop.fail(SIMULATION_CRASHED if isinstance(error, EgoLost) else AGENT_CRASHED, str(error))
        return loop.finish()


def progress_of(tick: LiveTick) -> tuple[float, str]:
    """The share done, and a few words for the screen."""
    return tick.judge.completion / 100, f"{tick.scene.time:.0f} s, {tick.decision.behavior}".rstrip(", ")


class _DriverError(Exception):
    """The driver raised an exception."""


def _guard(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        traceback.print_exc()
        raise _DriverError(f"{type(error).__name__}: {error}") from error
