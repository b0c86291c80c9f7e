"""The one closed loop, as an object that is stepped from outside: observe, apply, tick and judge."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from agent.config import Config
from agent.decision import Command, Decision
from agent.route import Route
from bridges.acting.actuator import to_control
from bridges.acting.spectator import chase_view
from bridges.leaderboard import RouteSetup
from bridges.observing.observer import Observer
from bridges.session import LET_GO, OTHER_TICKER, Session
from harness.agents.undisclosed import Undisclosed
from harness.criteria import Infraction, Judge
from harness.driving.account import findings
from harness.driving.files import DriveFiles, referee_for
from harness.run.results import Record
from ssc.errors import InputError
from ssc.scene import Body, Scene
from ssc.semantic_map import SemanticMap


class Drives(Protocol):
    """Anything that decides."""

    def step(self, scene: Scene) -> Decision | Undisclosed:
        """One tick's decision."""


class LiveTick(NamedTuple):
    """What a hook sees, after the driver has decided and before the world moves on."""

    snapshot: Any
    scene: Scene
    decision: Decision | Undisclosed
    judge: Judge  # a hook ends the drive by setting its `failure`


Hook = Callable[[LiveTick], Command | None]  # may return a command to apply in place of the driver's
DriverFactory = Callable[[Config, SemanticMap, Route, Body], Drives]


class Task(NamedTuple):
    """What to drive. `about` goes into the log and into the record's `meta`."""

    name: str
    config: Config
    semantic_map: SemanticMap
    route: Route
    make_driver: DriverFactory
    about: dict[str, Any]


class ClosedLoop:
    """One drive, with its `trace.csv` and `run.mcap` in `folder`. With `watch` the spectator follows.

    Use it as a context manager. Call `start`; then, until it is `done`, `step` with a decision for the scene
    that `observe` gives; and last `finish`. `start` and `step` raise `EgoLost` if the ego is gone.
    """

    def __init__(
        self,
        session: Session,
        ego: Any,
        judge: Judge,
        task: Task,
        folder: Path,
        hooks: Sequence[Hook] = (),
        watch: bool = False,
    ) -> None:
        self._session, self._ego, self._judge, self._task, self._hooks = session, ego, judge, task, hooks
        session.adopt([judge.truth.sensor_id])
        self._observer = Observer(session.world, ego, task.config)
        self.setup = RouteSetup(task.config, task.semantic_map, task.route, self._observer.body)
        self._referee = referee_for(self.setup)
        self._scene: Scene | None = None  # observed, and not yet stepped
        self._notes: dict[str, Any] = {}
        with ExitStack() as stack:
            stack.callback(judge.truth.close, destroy=False)
            self._files = stack.enter_context(
                DriveFiles(folder, self.setup, {"name": task.name, **task.about})
            )
            self._files.introduce(self._observer.roster)
            self._follow = stack.enter_context(chase_view(session.world, ego.id, watch))
            self._resources = stack.pop_all()

    def __enter__(self) -> "ClosedLoop":
        return self

    def __exit__(self, *error: Any) -> None:
        self._resources.__exit__(*error)

    @property
    def done(self) -> bool:
        """Whether the goal was reached or the drive has failed."""
        return self._judge.done

    def start(self) -> None:
        """Tick the world for the first scene."""
        self._snapshot = self._session.tick()
        self._note(self._judge.update(self._snapshot))

    def observe(self) -> Scene:
        """The present scene, on the drive's own clock: the world's age differs from server to server."""
        if self._scene is None:
            self._observed_at = time.perf_counter()
            self._scene = self._observer.scene(self._snapshot, self._judge.time)
        return self._scene

    def step(self, decision: Decision | Undisclosed) -> None:
        """Apply the decision's command, or a hook's in its place, then tick the world and judge it."""
        judge, scene, command = self._judge, self.observe(), decision.command
        step_ms = 1e3 * (time.perf_counter() - self._observed_at)
        self._referee.see(scene)
        for hook in self._hooks:
            command = hook(LiveTick(self._snapshot, scene, decision, judge)) or command
        self._follow()
        self._files.add(judge.state, scene, decision, command, step_ms, judge.completion)
        self._apply(decision, command)
        frame, self._scene, self._snapshot = self._snapshot.frame, None, self._session.tick()
        # Some other agents tick by themselves.
        if self._snapshot.frame > frame + 1 and isinstance(decision, Decision):
            raise InputError(f"{OTHER_TICKER}; {LET_GO}")
        self._note(judge.update(self._snapshot))

    def fail(self, status: str, cause: str) -> None:
        """End the drive as a crash. The cause goes into the log, and into the record's `meta.error`."""
        judge = self._judge
        if self._scene is not None:
            self._files.add_undecided(self._scene)
        judge.failure, self._notes["error"], self._scene = status, cause, None
        self._files.note([Infraction("error", cause, judge.time, judge.state.location)])

    def finish(self) -> Record:
        """End the log with the route's record, and return that."""
        files = self._files
        self._note(self._judge.finish())
        record = self._judge.record(self._task.name)
        meta = record["meta"]
        meta.update(self._task.about, **files.trace.summary(), ride=files.meter.ride().plain(), **self._notes)
        meta.update(findings(self._referee, files.meter.distance()))
        if self._session.rescues:
            meta["traffic_manager_rescues"] = self._session.rescues
        files.log.finish(record)
        return record

    def _note(self, infractions: list[Infraction]) -> None:
        self._files.note(infractions, self._referee.feel_all(self._judge.conduct.touches()))

    def _apply(self, decision: Decision | Undisclosed, command: Command) -> None:
        """`command` is the decision's own, unless a hook has replaced it."""
        if not isinstance(decision, Undisclosed):
            self._ego.apply_control(to_control(command))
        elif decision.control is not None:
            self._ego.apply_control(decision.control if command is decision.command else to_control(command))
        elif command is not decision.command:
            raise InputError("the controls are to be disturbed, but the Traffic Manager applies its own")
