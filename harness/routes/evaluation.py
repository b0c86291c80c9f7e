"""Turns a route file into a sweep of drives."""

from pathlib import Path
from typing import Any, NamedTuple

from bridges.session import is_opendrive_path
from harness.agents.choice import Agent
from harness.jobs import Job, Pool
from harness.routes.route_file import RouteEntry
from harness.routes.selection import Selection
from harness.run.likeness import digest
from harness.run.sweep import describe_run, run_sweep
from ssc.errors import InputError


class Evaluation(NamedTuple):
    """Who drives among what, and how that is judged."""

    config: Path | None = None
    traffic: int = 0
    walkers: int = 0
    seed: int = 0  # of the first repetition; the others count up from it
    rules: str = "2.1"
    agent: Agent = Agent()
    game_limit: float | None = None  # simulated s


def evaluate(
    routes: Selection, evaluation: Evaluation, pool: Pool, out: Path, resume: bool = False
) -> dict[str, Any]:
    """Drive every route, and return the result file's contents."""
    settings, agent, jobs = _settings(routes, evaluation), evaluation.agent, []
    for name, route, repetition in routes.drives():
        arguments = settings | {
            "agent": agent,
            "seed": evaluation.seed + repetition,
            "keypoints": route.keypoints,
            "scenarios": route.scenarios,
            "source": f"{routes.file}: line {route.line}: route {route.id}",
        }
        meta = {"seed": arguments["seed"], "rules": evaluation.rules, **agent.meta()}
        jobs.append(Job(name, routes.town or town_of(route, routes.file), arguments, meta))
    about = describe_run("evaluate", agent, settings, **routes.facts())
    return run_sweep("harness.routes.route_job:drive_route", jobs, about, pool, out, resume)


def _settings(routes: Selection, evaluation: Evaluation) -> dict[str, Any]:
    # The same for files that differ only in how they were saved.
    contents = [(route.id, route.town.lower(), route.keypoints) for route in routes.in_file]
    settings: dict[str, Any] = {
        "routes": digest(repr(contents).encode()),
        "town": routes.town and Path(routes.town).name.lower(),
        "traffic": evaluation.traffic,
        "seed": evaluation.seed,
        "rules": evaluation.rules,
        "configuration": _configuration(evaluation.config),
    }
    if evaluation.walkers:  # absent otherwise, so that runs from before this setting still resume and merge
        _check_crowd(evaluation)
        settings["walkers"] = evaluation.walkers
    if evaluation.game_limit:
        settings["game_limit"] = evaluation.game_limit
    return settings


def _check_crowd(evaluation: Evaluation) -> None:
    from bridges.acting.walkers import CROWD_LIMIT  # slow to import

    if evaluation.walkers + evaluation.traffic >= CROWD_LIMIT:
        raise InputError(
            f"--walkers {evaluation.walkers}: CARLA's client steers walkers among at most "
            f"{CROWD_LIMIT - 1} walkers and --traffic cars together"
        )


def _configuration(path: Path | None) -> dict[str, Any]:
    if path is None:
        return {}  # the defaults, without the second that importing the planner takes
    from agent.config import config_to_dict, load_config

    return config_to_dict(load_config(path))


def town_of(route: RouteEntry, source: Path) -> str:
    """A path in a route file counts from that file."""
    return str(source.parent / route.town) if is_opendrive_path(route.town) else route.town
