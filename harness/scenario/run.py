"""Runs one scenario with one seed in a session, and says whether it passed."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agent.config import Config
from bridges.session import Session
from harness.agents.seats import Trip
from harness.criteria import Judge, Plan
from harness.driving.drive import Hook, Task, drive
from harness.driving.loop import DriverFactory
from harness.run.results import Record
from harness.scenario.expectations import Measured, judge
from harness.scenario.schema import Scenario
from harness.scenario.staging import staged
from harness.scenario.verdicts import UNFIRED, infraction_lines, verdict_of


class ScenarioRun(NamedTuple):
    """What to stage, and who drives. `about` goes into the log."""

    name: str
    scenario: Scenario
    seed: int
    config: Config
    make_driver: DriverFactory
    about: dict[str, Any]
    board: Callable[[Trip], None] = lambda _: None  # as in `Seat`
    watch: bool = False  # the spectator follows the ego
    reads_map: bool = True  # the driver goes by the map that `make_driver` is given


def run_scenario(session: Session, run: ScenarioRun, folder: Path, hooks: Sequence[Hook] = ()) -> Record:
    """The route's record, with the verdict under "scenario". The session must be in the right town."""
    scenario = run.scenario
    with staged(session, scenario, run.seed, run.board) as ready:
        referee = Judge(session.world, ready.ego, Plan.from_route(ready.route), time_limit=scenario.duration)
        referee.allow_oncoming = scenario.may_borrow_oncoming
        task = Task(run.name, run.config, ready.semantic_map, ready.route, run.make_driver, run.about)
        record = drive(session, ready.ego, referee, task, folder, [ready.director, *hooks], run.watch)
    director, stop_line = ready.director, ready.layout.stop_line
    measured = Measured(
        samples=director.samples(),
        arrival=referee.time if referee.completion >= 100 else None,
        route_length=ready.layout.route.length,
        stop_point=None if stop_line is None else stop_line - run.config.rules.stop_gap,
        leads=director.leads(),
        forced_braking=director.forced_braking(),
        knows_limits=run.reads_map,
    )
    driven = bool(len(measured.samples))
    checks = judge(scenario.expect, scenario.limits, measured, ready.idle) if driven else []
    not_judged = [] if driven else ["expect: the run ended before the driver's first step"]
    gap = float(measured.samples["gap"].min(initial=np.inf))
    record["scenario"] = verdict_of(record, checks, _failures(record, director.unplayed()), not_judged) | {
        "least_gap": round(gap, 3) if np.isfinite(gap) else None,
        "crashed": director.crashed(),
    }
    return record


def _failures(record: Record, unplayed: list[str]) -> list[str]:
    """A script that never played has tested nothing, so it fails."""
    crash = [f"{record['status']}: {record['meta']['error']}"] if "error" in record["meta"] else []
    return crash + infraction_lines(record) + [f"{key}: a {UNFIRED}" for key in unplayed]
