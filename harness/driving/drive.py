"""The one closed loop: observe, decide, apply, tick and judge, until the route ends."""

import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from agent.config import Config
from agent.decision import Command, Decision
from agent.route import Route
from bridges.actuator import to_control
from bridges.ground_truth import EgoLost
from bridges.leaderboard import RouteSetup
from bridges.observer import Observer
from bridges.session import LET_GO, OTHER_TICKER, Session
from bridges.spectator import chase_view
from harness.agents.undisclosed import Undisclosed, log_step
from harness.criteria import Infraction, Judge
from harness.driving.account import findings, log_incidents
from harness.driving.files import DriveFiles, referee_for
from harness.referee.referee import Referee
from harness.run.results import AGENT_CRASHED, SIMULATION_CRASHED, Record
from ssc.compiled import on_compile
from ssc.errors import InputError
from ssc.scene import Body, Scene
from ssc.semantic_map import SemanticMap

__all__ = ["Hook", "Task", "Tick", "drive", "load_kernels"]


class Drives(Protocol):
    """Anything that decides."""

    def step(self, scene: Scene) -> Decision | Undisclosed:
        """One tick's decision."""


class Tick(NamedTuple):
    """What a hook sees, after the driver has decided and before the world moves on."""

    snapshot: Any
    scene: Scene
    decision: Decision | Undisclosed
    judge: Judge  # a hook ends the drive by setting its `failure`


Hook = Callable[[Tick], Command | None]  # may return a command to apply in place of the driver's
DriverFactory = Callable[[Config, SemanticMap, Route, Body], Drives]


class Task(NamedTuple):
    """What to drive. `about` goes into the log and into the record's `meta`."""

    name: str
    config: Config
    semantic_map: SemanticMap
    route: Route
    make_driver: DriverFactory
    about: dict[str, Any]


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
    session.adopt([judge.truth.sensor_id])
    observer = Observer(session.world, ego, task.config)
    setup = RouteSetup(task.config, task.semantic_map, task.route, observer.body)
    with ExitStack() as stack:
        stack.callback(judge.truth.close, destroy=False)
        files = stack.enter_context(DriveFiles(folder, setup, {"name": task.name, **task.about}))
        files.introduce(observer.roster)
        follow = stack.enter_context(chase_view(session.world, ego.id, watch))
        log, referee, notes = files.log, referee_for(setup), {}
        try:
            driver = _guard(task.make_driver, *setup)
            _loop(session, ego, judge, referee, observer, driver, files, [*hooks, lambda _: follow()])
        except (EgoLost, _DriverError) as error:
            judge.failure = SIMULATION_CRASHED if isinstance(error, EgoLost) else AGENT_CRASHED
            notes["error"] = str(error)
            log_incidents(log, [Infraction("error", str(error), judge.time, judge.state.location)], ())
        log_incidents(log, judge.finish(), referee.feel_all(judge.conduct.touches()))
        record = judge.record(task.name)
        record["meta"].update(task.about, **files.trace.summary(), ride=files.meter.ride().plain(), **notes)
        record["meta"].update(findings(referee, files.meter.distance()))
        if session.rescues:
            record["meta"]["traffic_manager_rescues"] = session.rescues
        log.finish(record)
    return record


def progress_of(tick: Tick) -> tuple[float, str]:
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


def _loop(
    session: Session,
    ego: Any,
    judge: Judge,
    referee: Referee,
    observer: Observer,
    driver: Drives,
    files: DriveFiles,
    hooks: Sequence[Hook],
) -> None:
    log, snapshot = files.log, session.tick()
    log_incidents(log, judge.update(snapshot), ())
    while not judge.done:
        started = time.perf_counter()
        # The drive's own clock, since the world's age differs from server to server.
        scene = observer.scene(snapshot)._replace(time=judge.time)
        files.meter.add(scene)
        referee.see(scene)
        try:
            decision = _guard(driver.step, scene)
        except _DriverError:
            log.tick(scene, None)  # so that the fault can be replayed
            raise
        step_ms = 1e3 * (time.perf_counter() - started)
        command = decision.command
        for hook in hooks:
            command = hook(Tick(snapshot, scene, decision, judge)) or command
        log_step(log, scene, decision, command)
        files.trace.add(judge.state, scene, decision, command, step_ms, judge.completion)
        _apply(ego, decision, command)
        frame, snapshot = snapshot.frame, session.tick()
        # Some other agents tick by themselves.
        if snapshot.frame > frame + 1 and isinstance(decision, Decision):
            raise InputError(f"{OTHER_TICKER}; {LET_GO}")
        log_incidents(log, judge.update(snapshot), referee.feel_all(judge.conduct.touches()))


def _apply(ego: Any, decision: Decision | Undisclosed, command: Command) -> None:
    """`command` is the decision's own, unless a hook has replaced it."""
    if not isinstance(decision, Undisclosed):
        ego.apply_control(to_control(command))
    elif decision.control is not None:
        ego.apply_control(decision.control if command is decision.command else to_control(command))
    elif command is not decision.command:
        raise InputError("the controls are to be disturbed, but the Traffic Manager applies its own")
