"""Turns a route file into a sweep under an official evaluator, with a process for each route."""

import hashlib
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from agent.config import config_to_dict, load_config
from bridges.hosts.releases import require_supported
from harness.agents.choice import LEADERBOARD, Agent, own_settings
from harness.bundled import AGENT_FILE, find_config
from harness.jobs import Job, Pool
from harness.leaderboard.checkouts import BENCH2DRIVE, Checkouts, find_checkouts, require_packages
from harness.leaderboard.evaluator import Evaluator
from harness.leaderboard.route_check import check_route_file, route_digest
from harness.routes.route_file import read_routes, select_routes
from harness.run.results import Record
from harness.run.sweep import run_sweep
from ssc.errors import InputError

FIRST_EDITION_SCENARIOS = Path("data", "all_towns_traffic_scenarios_public.json")
CLIENT_VERSION = "from importlib.metadata import version; print(version('carla'))"


class Entry(NamedTuple):
    """Which agent is to drive what."""

    routes: Path
    subset: str = ""
    repetitions: int = 1
    agent: Path | None = None  # ours, if none is given
    config: str | None = None
    arguments: tuple[str, ...] = ()  # passed through to the evaluator
    evaluator: Path | None = None
    python: str | None = None
    stall_limit: float = 120.0
    game_limit: float | None = None
    shortcuts: bool = True


def run_leaderboard(entry: Entry, pool: Pool, out: Path, resume: bool = False) -> dict[str, Any]:
    """Run every route, and return the result file's contents."""
    checkouts = find_checkouts(entry.evaluator)
    routes = read_routes(entry.routes)
    chosen = select_routes(routes, entry.subset, str(entry.routes)) if entry.subset else routes
    elements = check_route_file(entry.routes, chosen, checkouts.flavor)
    agent, config, fingerprint = _agent(entry)
    arguments = ["--routes", str(entry.routes.absolute()), "--agent", str(agent), "--agent-config", config]
    arguments += [*_defaults(checkouts), *entry.arguments]
    limits = (entry.stall_limit, entry.game_limit, entry.shortcuts)
    evaluator = Evaluator(checkouts, arguments, _python(entry.python), *limits, _is_ours(agent))
    jobs = [
        Job(
            f"RouteScenario_{route.id}_rep{repetition}",
            route.town,
            {
                "evaluator": evaluator,
                "file": str(entry.routes.absolute()),
                "route": route.id,
                "scenarios": route.scenarios,
                "meta": _known_beforehand(elements[route.id], checkouts.flavor),
            },
            opens_world=False,
        )
        for route in chosen
        for repetition in range(entry.repetitions)
    ]
    settings = {
        "routes": hashlib.sha256(entry.routes.read_bytes()).hexdigest()[:16],
        "rules": checkouts.flavor,
        "agent": agent.name,
        "configuration": fingerprint,
        "arguments": list(entry.arguments),
        "game_limit": entry.game_limit,
        **(own_settings() if _is_ours(agent) else Agent(LEADERBOARD, str(agent), config).settings()),
    }
    about = {
        "command": "leaderboard",
        "route_file": entry.routes.name,
        "routes_in_file": len(routes),
        "settings": settings,
    }
    return run_sweep("harness.leaderboard.job:run_route", jobs, pool, out, about, resume)


def skip_causes(records: list[Record]) -> Counter[tuple[str, str]]:
    """How often a type of scenario was skipped for a cause."""
    skipped = (pair for record in records for pair in record["meta"].get("scenarios_skipped", []))
    return Counter((name.rpartition("_")[0] or name, cause) for name, cause in skipped)


def _known_beforehand(route: Element, flavor: str) -> dict[str, str]:
    """What a record's `meta` says of its route, even if the drive is lost."""
    known = {"route_digest": route_digest(route), "rules": flavor}
    if flavor == BENCH2DRIVE:
        known["scenario_type"] = route.findall("scenarios/scenario")[0].get("type", "")
    return known


def _agent(entry: Entry) -> tuple[Path, str, Any]:
    """The agent's file, its configuration argument, and what stands for that in the results."""
    agent = (entry.agent or AGENT_FILE).absolute()
    if not agent.is_file():
        raise InputError(f"--agent {entry.agent}: no such file")
    if _is_ours(agent):
        path = find_config(entry.config or "leaderboard")
        assert path
        return agent, str(path.absolute()), config_to_dict(load_config(path))
    given = entry.config or ""  # another agent's may be any text
    return agent, str(Path(given).absolute()) if given and Path(given).exists() else given, given


def _is_ours(agent: Path) -> bool:
    return agent.name == AGENT_FILE.name and agent.read_bytes() == AGENT_FILE.read_bytes()


def _defaults(checkouts: Checkouts) -> list[str]:
    scenarios = Path(checkouts.leaderboard) / FIRST_EDITION_SCENARIOS
    return ["--scenarios", str(scenarios)] if checkouts.flavor == "1.0" else []


def _python(given: str | None) -> str:
    if given is None:
        require_packages()
        return sys.executable
    if (found := shutil.which(given)) is None:
        raise InputError(f"--python {given}: no such program")
    asked = subprocess.run([found, "-c", CLIENT_VERSION], capture_output=True, text=True, errors="replace")
    require_supported(asked.stdout.strip(), f"--python {given}: its `carla` package")
    return str(Path(found).absolute())
