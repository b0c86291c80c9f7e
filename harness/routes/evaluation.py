"""Turns a route file into a sweep of drives."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

from bridges.session import is_opendrive_path
from harness.agents.choice import Agent, own_settings
from harness.jobs import Job, Pool
from harness.routes.route_file import RouteEntry, read_routes, select_routes
from harness.run.sweep import run_sweep
from ssc.errors import InputError


class Evaluation(NamedTuple):
    """What to drive, and how to judge it."""

    routes: Path
    config: Path | None = None
    subset: str = ""
    repetitions: int = 1
    traffic: int = 0
    seed: int = 0  # of the first repetition; the others count up from it
    rules: str = "2.1"
    town: str | None = None  # replaces the towns of the file
    walkers: int = 0
    agent: Agent | None = None  # ours, if none is given
    game_limit: float | None = None  # simulated s


def evaluate(evaluation: Evaluation, pool: Pool, out: Path, resume: bool = False) -> dict[str, Any]:
    """Drive every route, and return the result file's contents."""
    routes = read_routes(evaluation.routes, evaluation.town)
    chosen = select_routes(routes, evaluation.subset, str(evaluation.routes)) if evaluation.subset else routes
    settings: dict[str, Any] = {
        "routes": _fingerprint(routes),
        "town": evaluation.town and Path(evaluation.town).name.lower(),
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
    settings |= evaluation.agent.settings() if evaluation.agent else own_settings()
    jobs = [
        Job(
            f"RouteScenario_{route.id}_rep{repetition}",
            evaluation.town or town_of(route, evaluation.routes),
            {
                **settings,
                "agent": evaluation.agent,
                "seed": evaluation.seed + repetition,
                "keypoints": route.keypoints,
                "scenarios": route.scenarios,
                "source": f"{evaluation.routes}: line {route.line}: route {route.id}",
            },
        )
        for route in chosen
        for repetition in range(evaluation.repetitions)
    ]
    about: dict[str, Any] = {
        "command": "evaluate",
        "route_file": evaluation.routes.name,
        "settings": settings,
    }
    about["routes_in_file"] = len(routes)
    return run_sweep("harness.routes.route_job:drive_route", jobs, pool, out, about, resume)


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


def _fingerprint(routes: list[RouteEntry]) -> str:
    """The same for files that differ only in how they were saved."""
    content = [(route.id, route.town.lower(), route.keypoints) for route in routes]
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]
