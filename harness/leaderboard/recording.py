"""Gives the leaderboard agent a log and a trace of each route."""

import itertools
import math
import os
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from agent.decision import Decision
from bridges.ground_truth import State
from bridges.leaderboard import LeaderboardAdapter, RouteSetup
from harness.criteria import Plan
from harness.criteria.progress import Completion
from harness.leaderboard import witness
from harness.log import RunLog
from harness.ride_meter import RideMeter
from harness.run_folder import fresh_path
from harness.trace import Trace
from ssc.scene import Scene

__all__ = ["RecordedAdapter"]

OUT_VARIABLE = "SSC_AGENT_OUT"


class RecordedAdapter(LeaderboardAdapter):
    """The adapter, writing `run.mcap` and `trace.csv`."""

    def open_recorder(self, setup: RouteSetup) -> "Recording":
        """Write where `ssc-agent leaderboard` says, or else into the next free folder."""
        folder = witness.current.folder if witness.current else _claim_folder(_own_run())
        return Recording(folder, setup)


class Recording:
    """One route's files."""

    def __init__(self, folder: Path, setup: RouteSetup) -> None:
        self._completion = Completion(Plan.from_route(setup.route))
        self._meter = RideMeter(setup.semantic_map, setup.route)
        self._centre_ahead = (setup.body.front - setup.body.rear) / 2
        about = {"name": folder.name, "town": setup.semantic_map.name}
        with ExitStack() as stack:
            self._trace = Trace(
                stack.enter_context(open(folder / "trace.csv", "w", encoding="utf-8", newline=""))
            )
            self._log = stack.enter_context(RunLog(folder / "run.mcap", *setup, about))
            self._files = stack.pop_all()
        self._place = (0.0, 0.0, 0.0)  # the last scene's time, x and y
        self._last_error = ""
        self._errors = 0

    def tick(self, scene: Scene, decision: Decision, step_ms: float) -> None:
        """Add a step."""
        ego = scene.ego
        x, y = ego.x + self._centre_ahead * math.cos(ego.yaw), ego.y + self._centre_ahead * math.sin(ego.yaw)
        state = State(0, (x, -y, ego.z), -math.degrees(ego.yaw), abs(ego.speed), ego.speed)
        self._completion.update(state)
        self._meter.add(scene)
        self._log.tick(scene, decision)
        self._trace.add(state, scene, decision, decision.command, step_ms, self._completion.percent)
        self._place, self._last_error = (scene.time, x, y), ""

    def error(self, scene: Scene | None, message: str) -> None:
        """Add a step that failed, with its scene if it got that far. A run of equal errors is one event."""
        self._errors += 1
        if scene is not None:
            self._meter.add(scene)
            self._log.tick(scene, None)
            self._place = (scene.time, scene.ego.x, scene.ego.y)
        if message != self._last_error:
            self._log.event(self._place[0], "error", message, *self._place[1:])
        self._last_error = message

    def close(self) -> None:
        """Add the evaluator's verdict, where it is known, and close the files."""
        with self._files:
            if witness.current and witness.current.record:
                for kind, message, (time, x, y) in witness.current.infractions():
                    self._log.event(time, kind, message, x, -y)
                # The witness has seen every tick, but it knows no speed limits.
                ride = witness.current.record["meta"]["ride"]
                ride["over_limit"] = self._meter.ride().plain()["over_limit"]
                witness.current.testify(**self._trace.summary(), error_ticks=self._errors)
                self._log.finish(witness.current.record)


@cache
def _own_run() -> Path:
    return Path(os.environ.get(OUT_VARIABLE) or fresh_path("leaderboard")).absolute()


def _claim_folder(run: Path) -> Path:
    """The evaluator does not tell its agent a route's name, so number them."""
    run.mkdir(parents=True, exist_ok=True)
    for number in itertools.count():
        try:
            (run / f"route-{number:03}").mkdir()
        except FileExistsError:
            continue
        break
    return run / f"route-{number:03}"
