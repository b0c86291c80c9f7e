"""The figures, each with the shell command that measures it.

A command writes into `$OUT`, and may be run again to go on. `$PEERS` is a folder of checkouts and `$DATA` one
of public files; the page of figures lists both.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks.figures import readers
from benchmarks.rows import Row

# Of Bench2Drive 0.0.3, outside the large towns: the first route of every few types of scenario that
# PDM-Lite's own ScenarioRunner knows, in alphabetical order.
PEER_ROUTES = "24240,25845,24367,24211,24330,24258,26990,26944,25896,24759,25863,25358"
EVERY_THIRD = ",".join(map(str, range(0, 36, 3)))
SWEEP = "--out $OUT/run --resume --workers 2"


class Figure(NamedTuple):
    """One measurement."""

    title: str
    command: str
    read: Callable[[Path], list[Row]]  # from `$OUT`, once the command has ended
    held_out: bool = False  # only its totals may be seen, so its output is deleted


def _evaluator(leaderboard: str, runner: str, options: str) -> str:
    roots = (
        f"LEADERBOARD_ROOT=$PEERS/{leaderboard} SCENARIO_RUNNER_ROOT=$PEERS/{runner} CARLA_ROOT=$PEERS/carla"
    )
    return f"{roots} ssc-agent leaderboard {options} {SWEEP}"


def _leaderboard(version: str, options: str) -> str:
    return _evaluator(f"leaderboard-{version}", f"scenario_runner-{version}", options)


def _on_own_routes(maker: str, command: str) -> str:
    return f"test -f $OUT/routes.xml || python -m benchmarks.{maker}; {command}"


def _fresh(config: str) -> Figure:
    maker = "fresh_routes $PEERS/leaderboard-2.1/data/routes_training.xml $OUT/routes.xml --routes 40"
    command = _on_own_routes(maker, _leaderboard("2.1", f"--routes $OUT/routes.xml --config {config}"))
    return Figure("Fresh cuts of the 2.1 training routes", command, readers.routes)


def _script(title: str, line: str) -> Figure:
    return Figure(title, f"python -m benchmarks.{line} --json $OUT/{readers.ROWS}", readers.script)


_PEERS = (
    f"--routes $PEERS/Bench2Drive-0.0.3/leaderboard/data/bench2drive220.xml --routes-subset {PEER_ROUTES}"
)
_PEERS += " --game-limit 200"
_PDM_LITE = (
    "--agent team_code/autopilot.py --evaluator leaderboard/leaderboard/leaderboard_evaluator_local.py"
    " --python .venv/bin/python --track MAP --traffic-manager-seed 0"
)

FIGURES = {
    "held-out": Figure(
        "Bench2Drive 0.0.4, held out",
        _evaluator(
            "Bench2Drive-0.0.4/leaderboard",
            "Bench2Drive-0.0.4/scenario_runner",
            "--routes $PEERS/Bench2Drive-0.0.4/leaderboard/data/bench2drive_0.0.4_val.xml",
        ),
        readers.routes,
        held_out=True,
    ),
    "fresh": _fresh("leaderboard"),
    "fresh-default": _fresh("default"),
    "longest6": Figure(
        "Longest6 v2, every third route, tuned on",
        _leaderboard("2.1", f"--routes $DATA/routes/longest6_v2.xml --routes-subset {EVERY_THIRD}"),
        readers.routes,
    ),
    "devtest": Figure(
        "Leaderboard 2.1 devtest, tuned on",
        _leaderboard("2.1", "--routes $PEERS/leaderboard-2.1/data/routes_devtest.xml"),
        readers.routes,
    ),
    "town-traffic": Figure(
        "Leaderboard 1.0 devtest in traffic, tuned on",
        f"ssc-agent evaluate $DATA/routes/lb1_routes_devtest.xml"
        f" --traffic 30 --walkers 30 --rules 1.0 {SWEEP}",
        readers.routes,
    ),
    "other-maps": Figure(
        "Random routes on other people's maps, tuned on",
        _on_own_routes(
            "random_routes $DATA/other-maps $OUT/routes.xml",
            f"ssc-agent evaluate $OUT/routes.xml --traffic 10 --rules 1.0 {SWEEP}",
        ),
        readers.routes,
    ),
    "peers-ours": Figure("ours", _leaderboard("2.0", _PEERS), readers.routes),
    "peers-pdm-lite": Figure(
        "PDM-Lite",
        "cd $PEERS/carla_garage && "
        + _evaluator("carla_garage/leaderboard", "carla_garage/scenario_runner", f"{_PEERS} {_PDM_LITE}"),
        readers.routes,
    ),
    "peers-behavior-agent": Figure(
        "CARLA's BehaviorAgent",
        _leaderboard("2.0", f"{_PEERS} --agent benchmarks/behavior_agent.py"),
        readers.routes,
    ),
    "families": Figure("Seeds 0 to 9, tuned on", f"ssc-agent scenario --seeds 10 {SWEEP}", readers.scenarios),
    "families-fresh": Figure(
        "Seeds 1000 to 1004", f"ssc-agent scenario --seeds 5 --first-seed 1000 {SWEEP}", readers.scenarios
    ),
    "real-drivers": _script("Real drivers", "real_drivers $DATA/real-traffic --workers 2"),
    "paper": _script("The paper's comparison", "paper_figures --runs $OUT"),
    "robustness": _script("Other physics", "robustness"),
    "physics": _script("The server's physics", "physics_validation $DATA/dynamics"),
    "guarantee": _script("The guarantee", "guarantee"),
    "driver-guarantee": _script("The driver's guarantee", "driver_guarantee"),
    "planning-cycle": _script("The planning cycle", "planning_cycle --scenes 20"),
    "tick": _script("A tick in dense traffic", "tick --beside $PEERS/released"),
}
