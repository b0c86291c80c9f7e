"""Runs one scenario with one seed in a session, and says whether it passed."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agent.config import Config
from bridges.routes import map_and_route
from bridges.session import Session
from bridges.stage import Stage
from harness.agents.seats import Trip
from harness.criteria import Judge, Plan
from harness.driving.drive import DriverFactory, Hook, Task, drive
from harness.run.results import Record
from harness.scenario.director import Director
from harness.scenario.expectations import Check, Measured, judge
from harness.scenario.geometry import Line
from harness.scenario.places import blame, first_stop_line, locate, with_limits
from harness.scenario.schema import Autopilot, Scenario

__all__ = ["Run", "run_scenario"]


class Run(NamedTuple):
    """What to stage, and who drives. `about` goes into the log."""

    name: str
    scenario: Scenario
    seed: int
    config: Config
    make_driver: DriverFactory
    about: dict[str, Any]
    board: Callable[[Trip], None] = lambda _: None  # as in `Seat`
    watch: bool = False  # the spectator follows the ego


def run_scenario(session: Session, run: Run, folder: Path, hooks: Sequence[Hook] = ()) -> Record:
    """The route's record, with the verdict under "scenario". The session must be in the right town."""
    scenario, stage = run.scenario, Stage(session)
    with blame("route"):
        semantic_map, route = map_and_route(session.world, scenario.keypoints)
    line = Line.through(route.points)
    semantic_map = with_limits(semantic_map, line, scenario.limits)
    if any(isinstance(step, Autopilot) for actor in scenario.actors for step in actor.do):
        session.traffic_manager(run.seed)  # starting it later would take a tick, and reset the lights
    with blame("ego.at"):
        start = locate(scenario.ego.at, stage, line)
        ego, puppet = stage.spawn_ego(start, 0.0)
    run.board(Trip(session, ego, route, scenario.keypoints, run.seed))
    if scenario.ego.speed:
        puppet.launch(start, scenario.ego.speed)
    director = Director(scenario, run.seed, stage, line, puppet)
    try:
        director.begin()
        referee = Judge(session.world, ego, Plan.from_route(route), time_limit=scenario.duration)
        referee.allow_oncoming = scenario.may_borrow_oncoming
        task = Task(run.name, run.config, semantic_map, route, run.make_driver, run.about)
        record = drive(session, ego, referee, task, folder, [director, *hooks], run.watch)
    finally:
        stage.free_lights()
    stop_line = first_stop_line(semantic_map, route, line) if scenario.expect.stop else None
    measured = Measured(
        samples=director.samples(),
        arrival=referee.time if referee.completion >= 100 else None,
        route_length=line.length,
        stop_point=None if stop_line is None else stop_line - run.config.rules.stop_gap,
        leads=director.leads(),
        forced_braking=director.forced_braking(),
    )
    checks = judge(scenario.expect, scenario.limits, measured) if len(measured.samples) else []
    failures = _failures(record, checks, director.unplayed())
    gap = float(measured.samples["gap"].min(initial=np.inf))
    record["scenario"] = {
        "passed": not failures,
        "failures": failures,
        "checks": [c._asdict() for c in checks],
        "least_gap": round(gap, 3) if np.isfinite(gap) else None,
    }
    return record


def _failures(record: Record, checks: list[Check], unplayed: list[str]) -> list[str]:
    """Time is left to `arrives_by`. A script that never played has tested nothing, so it fails."""
    failures = [f"{record['status']}: {record['meta']['error']}"] if "error" in record["meta"] else []
    failures += [
        text for kind, texts in record["infractions"].items() if kind != "route_timeout" for text in texts
    ]
    failures += [str(check) for check in checks if not check.passed]
    return failures + [f"{key}: a trigger never fired" for key in unplayed]
