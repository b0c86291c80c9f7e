"""The evaluator's process: it bridges, attaches the witness, and calls the evaluator's own `main`.

With shortcuts, each route's process is forked from a template that has the evaluator and the town loaded.
"""

import importlib.util
import json
import os
import sys
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from bridges.hosts.manager_port import keep_managers_local
from harness.leaderboard import compatibility
from harness.leaderboard.agent_watch import watch_agent
from harness.leaderboard.lockstep import build_in_lockstep
from harness.leaderboard.onlooker import Onlooker
from harness.leaderboard.rescue import Rescuer
from harness.leaderboard.route_cache import remember_routes
from harness.leaderboard.shortcuts import hide_far_signals, take_shortcuts
from harness.leaderboard.warm_town import WarmTown
from harness.leaderboard.witness import Witness
from harness.system.forking import run_and_exit, serve

STEP_SHARE = 0.8  # of the stall limit that an agent's step may take, so that its hang shows first as its own


class LaunchSettings(NamedTuple):
    """What the launcher is told of one route."""

    flavor: str
    folder: str
    cache: str
    game_limit: float | None
    stall_limit: float
    shortcuts: bool
    town: str
    host: str
    port: int
    headless: bool  # the server is our own
    our_agent: bool
    carla_root: str  # replaces $CARLA_ROOT
    our_python: str  # logs another agent's drive
    calls_file: str  # in which the calls to the agent are noted


def main() -> NoReturn:
    """The arguments are our settings as JSON, the evaluator's file, and then the evaluator's arguments.

    With none, this process is a template, whose requests are such lists.
    """
    if len(sys.argv) == 1:
        serve(f"{__name__}:prepare")
    run_and_exit(lambda: prepare(sys.argv[1:])())


def prepare(arguments: list[str]) -> Callable[[], None]:
    """Load what routes share, and return the function that runs this one."""
    settings = LaunchSettings(**json.loads(arguments[0]))
    sys.argv = arguments[1:]
    evaluator = _load_evaluator(sys.argv[0], settings.flavor)
    town = None
    if settings.shortcuts and settings.flavor != "1.0":
        town = _warm_up(evaluator, settings.our_agent)
        town.prepare(settings.town)
    return partial(_evaluate, evaluator, settings, town)


@cache
def _load_evaluator(file: str, flavor: str) -> Any:
    compatibility.bridge_python()
    if flavor == "1.0":
        compatibility.bridge_carla_0910()
    specification = importlib.util.spec_from_file_location("leaderboard_evaluator", file)
    assert specification and specification.loader
    evaluator = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(evaluator)
    if flavor == "Bench2Drive":
        compatibility.use_running_server(evaluator)
    return evaluator


@cache
def _warm_up(evaluator: Any, our_agent: bool) -> WarmTown:
    """Another agent is not loaded here: it may start threads or claim a GPU, and neither survives a fork."""
    if list_classes := getattr(evaluator.RouteScenario, "get_all_scenario_classes", None):
        list_classes(None)  # imports every scenario's module
    if not our_agent:
        return WarmTown(None)
    from agent.driver import warm_up
    from bridges.map_reader import keep_map

    importlib.import_module("harness.leaderboard.recording")
    warm_up()
    return WarmTown(keep_map)


def _evaluate(evaluator: Any, settings: LaunchSettings, town: WarmTown | None) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    importlib.import_module("numpy.random").seed()  # as in a new process; `random` sees to that itself
    if settings.carla_root:
        os.environ["CARLA_ROOT"] = settings.carla_root
    if settings.shortcuts:
        take_shortcuts(evaluator.CarlaDataProvider)
    if town:
        scenarios = sys.modules[evaluator.RouteScenario.__module__]
        town.use(evaluator.CarlaDataProvider)
        remember_routes(scenarios, Path(settings.cache))
        if settings.headless:
            hide_far_signals(scenarios, settings.host, settings.port)
    keep_managers_local()
    rescuer = Rescuer(settings.host, settings.port)
    witness = Witness(
        Path(settings.folder), settings.game_limit, settings.stall_limit, lambda: rescuer.rescues
    )
    agent = Path(sys.argv[sys.argv.index("--agent") + 1]).name
    if not settings.our_agent:
        about = {"agent": agent}
        witness.onlooker = Onlooker(settings.our_python, settings.host, settings.port, witness.folder, about)
    watch_agent(evaluator, agent, settings.calls_file, STEP_SHARE * settings.stall_limit)
    witness.watch(evaluator)
    build_in_lockstep(evaluator.ScenarioManager)
    evaluator.main()


def _end_with_parent() -> None:
    os.read(0, 1)  # returns when the supervisor's end of the pipe closes
    os._exit(1)
