"""Finds the user's checkouts of an evaluator, ScenarioRunner and CARLA's `agents` package."""

import importlib.util
import os
import sys
from pathlib import Path
from typing import NamedTuple

from harness.leaderboard.bench2drive import VERSIONS
from ssc.errors import InputError

BENCH2DRIVE = "Bench2Drive"
EVALUATOR = Path("leaderboard", "leaderboard_evaluator.py")
GITHUB = "https://github.com"
CLONE_LEADERBOARD = (
    f"git clone -b leaderboard-2.1 {GITHUB}/carla-simulator/leaderboard "
    f"(or use the leaderboard folder of {GITHUB}/Thinklab-SJTU/Bench2Drive)"
)
CLONE_RUNNER = f"git clone -b leaderboard-2.1 {GITHUB}/carla-simulator/scenario_runner"
CLONE_MASTER = f"git clone -b master {GITHUB}/carla-simulator/scenario_runner"
CLONE_CARLA = "unpack a CARLA release, or fetch only that package as docs/installation.md shows"
PACKAGES = (
    *("py_trees", "dictor", "ephem", "pexpect", "requests", "shapely"),
    *("simple_watchdog_timer", "six", "tabulate", "transforms3d"),
)
RUNNER_PACKAGES = (*PACKAGES, "antlr4", "graphviz", "matplotlib", "packaging", "xmlschema")


class Checkouts(NamedTuple):
    """Where the evaluator's code is, and which one it is: "1.0", "2.0", "2.1" or "Bench2Drive"."""

    flavor: str
    evaluator: str
    leaderboard: str
    scenario_runner: str
    agents: str  # the folder that holds the package

    def environment(self) -> dict[str, str]:
        """The variables under which the evaluator finds its parts."""
        inherited = [os.path.abspath(p) for p in os.environ.get("PYTHONPATH", "").split(os.pathsep) if p]
        return {
            "LEADERBOARD_ROOT": self.leaderboard,
            "SCENARIO_RUNNER_ROOT": self.scenario_runner,
            "PYTHONPATH": os.pathsep.join([self.leaderboard, self.scenario_runner, self.agents, *inherited]),
        }


def find_checkouts(evaluator: Path | None = None) -> Checkouts:
    """Read the environment. `evaluator` is a fork's file to run in place of the usual one."""
    leaderboard = _root("LEADERBOARD_ROOT", EVALUATOR, CLONE_LEADERBOARD)
    runner = _root("SCENARIO_RUNNER_ROOT", Path("srunner", "scenariomanager"), CLONE_RUNNER)
    file = (evaluator or leaderboard / EVALUATOR).resolve()
    if not file.is_file():
        raise InputError(f"--evaluator {evaluator}: no such file")
    return Checkouts(_flavor(file, leaderboard), *map(str, (file, leaderboard, runner, _agents())))


def bench2drive_version(checkouts: Checkouts) -> str:
    """Go by the one tool that differs: until 0.0.3 it started a server. Without it, take the latest."""
    tool = Path(checkouts.leaderboard).parent / "tools" / "ability_benchmark.py"
    return VERSIONS[0] if tool.is_file() and b"CarlaUE4.sh" in tool.read_bytes() else VERSIONS[-1]


def find_runner() -> tuple[str, str]:
    """The folder of a ScenarioRunner that plays OpenSCENARIO, and the one that holds CARLA's `agents`."""
    runner = _root("SCENARIO_RUNNER_ROOT", Path("srunner", "scenarios", "osc2_scenario.py"), CLONE_MASTER)
    require_packages(RUNNER_PACKAGES)
    return str(runner), str(_agents())


def require_packages(names: tuple[str, ...] = PACKAGES) -> None:
    """Refuse to start if this environment lacks what the evaluators import."""
    missing = [name for name in names if importlib.util.find_spec(name) is None]
    if missing:
        raise InputError(f"the evaluator needs {', '.join(missing)}: pip install 'ssc-agent[leaderboard]'")


def _root(variable: str, landmark: Path, advice: str) -> Path:
    value = os.environ.get(variable)
    if not value:
        raise InputError(f"{variable} is not set: {advice}, and set it to that folder")
    folder = Path(value).expanduser().resolve()
    if (folder / "leaderboard" / landmark).exists():  # the top of a fork that bundles its parts
        return folder / "leaderboard"
    if not (folder / landmark).exists():
        raise InputError(f"{variable}={value}: it has no {landmark}; {advice}")
    return folder


def _agents() -> Path:
    carla = [Path(root, "PythonAPI", "carla") for root in [os.environ.get("CARLA_ROOT")] if root]
    for folder in [*carla, *map(Path, sys.path)]:
        if (folder / "agents" / "navigation" / "global_route_planner.py").is_file():
            return folder.resolve()
    raise InputError(
        f"CARLA's `agents` package is neither in $CARLA_ROOT/PythonAPI/carla nor on PYTHONPATH: "
        f"{CLONE_CARLA}, and set CARLA_ROOT to that folder"
    )


def _flavor(evaluator: Path, leaderboard: Path) -> str:
    """The checkouts carry no version, so go by what tells them apart."""
    source = evaluator.read_bytes()
    if b"--gpu-rank" in source:
        return BENCH2DRIVE
    if b"--trafficManagerPort" in source:
        return "1.0"
    scoring = leaderboard / "leaderboard" / "utils" / "statistics_manager.py"
    return "2.1" if scoring.is_file() and b"infraction_value" in scoring.read_bytes() else "2.0"
