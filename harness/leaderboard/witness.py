"""Watches an evaluator from inside its process: signs of life, the agent's cost, and when infractions happen.

It wraps a few of the evaluator's methods and passes every call and result through unchanged.
"""

import faulthandler
import importlib
import json
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from harness.leaderboard.bench2drive_notes import note_route
from harness.leaderboard.motion import EgoMotion
from harness.leaderboard.onlooker import Onlooker
from harness.leaderboard.patching import around, call_after

HEARTBEAT = "heartbeat"  # a file with the simulated seconds and the percent done, renewed as the world ticks
TESTIMONY = "witness.json"  # the route's record with what was seen, once the evaluator has scored it


class Moment(NamedTuple):
    """When and where the ego was: the simulator's seconds, and CARLA's frame."""

    time: float
    x: float
    y: float


class Witness:
    """Observes the one route that this process runs, and ends it after `game_limit` simulated seconds."""

    def __init__(
        self, folder: Path, game_limit: float | None, stall_limit: float, rescues: Callable[[], int]
    ) -> None:
        self.folder = folder
        self.record: dict[str, Any] | None = None
        self.onlooker: Onlooker | None = None  # logs an agent that is not ours
        self._game_limit, self._stall_limit = game_limit, stall_limit
        self._rescues = rescues  # counts those of the Traffic Manager from its deadlock
        self._events: list[tuple[Any, Moment]] = []
        self._scenario: Any = None
        self._motion = EgoMotion()
        self._step_cpu: list[float] = []
        self._beat = 0.0
        self._start_cpu = 0.0  # s that the process had used by the first tick

    def watch(self, evaluator: Any) -> None:
        """Attach to an evaluator's module."""
        global current
        current = self
        self._clock = evaluator.GameTime
        self._provider = evaluator.CarlaDataProvider
        events = importlib.import_module("srunner.scenariomanager.traffic_events")
        call_after(events.TrafficEvent, "__init__", lambda event: self._events.append((event, self._now())))
        call_after(evaluator.RouteScenario, "__init__", lambda scenario: setattr(self, "_scenario", scenario))
        call_after(evaluator.ScenarioManager, "_tick_scenario", self._on_tick)
        call_after(evaluator.StatisticsManager, "compute_route_statistics", self._on_score)
        around(importlib.import_module(evaluator.AgentError.__module__).AgentWrapper, "__call__")(self._timed)

    def infractions(self) -> list[tuple[str, str, Moment]]:
        """The kind, message and moment of each infraction in the record, earliest first."""
        unclaimed = list(self._events)
        found = []
        for kind, messages in (self.record or {}).get("infractions", {}).items():
            for message in messages:
                same = next((pair for pair in unclaimed if pair[0].get_message() == message), None)
                if same:
                    unclaimed.remove(same)
                found.append((kind, message, same[1] if same else self._end))
        return sorted(found, key=lambda infraction: infraction[2].time)

    def testify(self) -> None:
        """Save the record."""
        (self.folder / TESTIMONY).write_text(json.dumps(self.record), encoding="utf-8")

    def _now(self) -> Moment:
        if self._scenario is None or self._provider.get_world() is None:
            return Moment(0.0, 0.0, 0.0)
        place = self._scenario.ego_vehicles[0].get_location()
        return Moment(self._provider.get_world().get_snapshot().timestamp.elapsed_seconds, place.x, place.y)

    def _timed(self, step: Callable[..., Any], *arguments: Any) -> Any:
        started = time.thread_time()
        control = step(*arguments)
        self._step_cpu.append(1e3 * (time.thread_time() - started))
        if self.onlooker:
            frame = self._provider.get_world().get_snapshot().frame
            self.onlooker.step(self._scenario, frame, control, self._step_cpu[-1])
        return control

    def _on_tick(self, manager: Any) -> None:
        self._start_cpu = self._start_cpu or time.process_time()
        self._motion.add(self._provider.get_world().get_snapshot(), manager.ego_vehicles[0].id)
        if time.monotonic() - self._beat > 1.0:
            self._beat = time.monotonic()
            faulthandler.dump_traceback_later(0.9 * self._stall_limit)  # a hang shows its place in the log
            (self.folder / HEARTBEAT).write_text(f"{self._clock.get_time()} {self._completion()}")
        if self._game_limit is not None and self._clock.get_time() >= self._game_limit:
            manager._running = False  # as on Ctrl-C: the route is scored as far as it got

    def _on_score(self, manager: Any) -> None:
        records = getattr(manager, "_registry_route_records", None) or manager._results.checkpoint.records
        self.record = json.loads(json.dumps(vars(records[-1])))
        self.record["route_id"] = self.folder.name  # each repetition has a process, in which it is the first
        self._end = self._now()
        meta = self.record["meta"]
        meta["infraction_moments"] = [
            [kind, *(round(v, 2) for v in at)] for kind, _, at in self.infractions()
        ]
        meta["scenarios_triggered"] = self._triggered()
        if self._rescues():
            meta["traffic_manager_rescues"] = self._rescues()
        meta["process_cpu_s"] = {"start": round(self._start_cpu, 2), "all": round(time.process_time(), 2)}
        meta["ride"] = self._motion.ride().plain()
        if "save_name" in self.record and self._scenario is not None:  # Bench2Drive
            carla_map = self._provider.get_map()
            note_route(self.record, self.folder, self._motion.samples, self._scenario, carla_map)
        steps = self._step_cpu[1:]  # agents set themselves up in the first
        if len(steps) > 1:
            cuts = statistics.quantiles(steps, n=100)
            meta["step_cpu_ms"] = {"median": round(cuts[49], 3), "p99": round(cuts[98], 3)}
        if self.onlooker:
            self.onlooker.finish(self.record, self.infractions())
        self.testify()

    def _completion(self) -> float:
        found = (event.get_dict() for event, _ in self._events if event.get_type().name == "ROUTE_COMPLETION")
        return float((next(found, None) or {}).get("route_completed", 0.0))

    def _triggered(self) -> list[str] | None:
        triggerer = getattr(self._scenario, "scenario_triggerer", None)
        if triggerer is None:  # 1.0 does not keep it
            return None
        configurations = self._scenario.scenario_configurations
        return [one.name for one in configurations if one.route_var_name in triggerer._triggered_scenarios]


current: Witness | None = None  # set in a process that `launcher` started
