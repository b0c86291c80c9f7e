"""Turns a route file into a sweep under an official evaluator, with a process for each route."""

import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from agent.config import config_to_dict, load_config
from bridges.hosts.releases import require_supported
from harness.agents.choice import LEADERBOARD, OURS, Agent
from harness.bundled import AGENT_FILE, find_config
from harness.jobs import Job, Pool
from harness.leaderboard.checkouts import BENCH2DRIVE, require_packages
from harness.leaderboard.evaluator import Evaluator
from harness.leaderboard.route_check import check_route_file, route_digest
from harness.routes.selection import Selection
from harness.run.likeness import digest
from harness.run.sweep import describe_run, run_sweep
from harness.run.verdicts import is_success, ran_scenario
from ssc.errors import InputError

FIRST_EDITION_SCENARIOS = Path("data", "all_towns_traffic_scenarios_public.json")
CLIENT_VERSION = "from importlib.metadata import version; print(version('carla'))"


def run_leaderboard(
    routes: Selection, agent: Agent, evaluator: Evaluator, pool: Pool, out: Path, resume: bool = False
) -> dict[str, Any]:
    """Run every route, and return the result file's contents. `agent.config` is as the user gave it."""
    flavor, file = evaluator.checkouts.flavor, str(routes.file.absolute())
    elements = check_route_file(routes.file, routes.chosen, flavor)
    agent, configuration = _configured(agent)
    settings = {
        "routes": digest(routes.file.read_bytes()),
        "rules": flavor,
        "agent": agent.name,
        "configuration": configuration,
        "arguments": evaluator.arguments,
        "game_limit": evaluator.game_limit,
    }
    line = ["--routes", file, "--agent", agent.file, "--agent-config", agent.config]
    if flavor == "1.0":
        line += ["--scenarios", str(evaluator.checkouts.leaderboard / FIRST_EDITION_SCENARIOS)]
    evaluator = evaluator._replace(arguments=line + evaluator.arguments, our_agent=agent.kind == OURS)
    jobs = []
    for name, route, _ in routes.drives():
        arguments = {"evaluator": evaluator, "file": file, "route": route.id, "scenarios": route.scenarios}
        jobs.append(Job(name, route.town, arguments, _meta(elements[route.id], flavor)))
    about = describe_run("leaderboard", agent, settings, **routes.facts())
    return run_sweep("harness.leaderboard.job:run_route", jobs, about, pool, out, resume)


def remarks(results: dict[str, Any]) -> list[str]:
    """Lines on the scenarios that were skipped, which flatter a score."""
    records = results["_checkpoint"]["records"]
    skipped = (pair for record in records for pair in record["meta"].get("scenarios_skipped", []))
    causes = Counter((name.rpartition("_")[0] or name, cause) for name, cause in skipped)
    lines = [f"Scenarios skipped by the evaluator: {causes.total()}."]
    lines += [f"  {count} {kind}: {cause}" for (kind, cause), count in causes.most_common()]
    if results["ssc_agent"]["settings"]["rules"] == BENCH2DRIVE:
        ran = [record for record in records if ran_scenario(record)]
        lines.append(
            f"Successes: {sum(map(is_success, records))} of {len(records)}. "
            f"Routes whose scenario ran: {len(ran)}; successes among those: {sum(map(is_success, ran))}."
        )
    return lines


def _meta(route: Element, flavor: str) -> dict[str, str]:
    known = {"route_digest": route_digest(route), "rules": flavor}
    if flavor == BENCH2DRIVE:
        known["scenario_type"] = route.findall("scenarios/scenario")[0].get("type", "")
    return known


def _configured(agent: Agent) -> tuple[Agent, Any]:
    """The agent with a configuration that any folder finds, and what stands for that in the results."""
    if agent.kind != OURS:  # whose configuration may be any text
        return agent.with_config(agent.config), agent.config
    path = find_config(agent.config or "leaderboard")
    assert path
    return agent._replace(config=str(path.absolute())), config_to_dict(load_config(path))


def evaluated_agent(file: Path | None, config: str | None) -> Agent:
    """The one that `--agent` and `--config` choose."""
    path = (file or AGENT_FILE).absolute()
    if not path.is_file():
        raise InputError(f"--agent {file}: no such file")
    is_ours = path.name == AGENT_FILE.name and path.read_bytes() == AGENT_FILE.read_bytes()
    return Agent(OURS if is_ours else LEADERBOARD, str(path), config or "")


def find_python(given: str | None) -> str:
    """The program that is to run the evaluator: ours, or that of `--python`."""
    if given is None:
        require_packages()
        return sys.executable
    if (found := shutil.which(given)) is None:
        raise InputError(f"--python {given}: no such program")
    asked = subprocess.run([found, "-c", CLIENT_VERSION], capture_output=True, text=True, errors="replace")
    require_supported(asked.stdout.strip(), f"--python {given}: its `carla` package")
    return str(Path(found).absolute())
