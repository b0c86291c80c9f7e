"""Runs a benchmark under the official evaluator that the environment names, and sums it up by scenario type.

    python -m benchmarks.sweep longest6 longest6_v2.xml --out runs/longest6 --workers 2 --minutes 30
    python -m benchmarks.sweep bench2drive bench2drive220.xml --out runs/bench2drive --held-out
    python -m benchmarks.sweep peers bench2drive220.xml --out runs/stock --agent benchmarks/behavior_agent.py

The same command again goes on where it stopped. Other options are those of `ssc-agent leaderboard`.
"""

import argparse
import signal
import subprocess
import sys
from pathlib import Path

from benchmarks.route_sets import ROUTE_SETS, ListedRoute, core, held_out, list_routes
from benchmarks.sweep_summary import summarise
from harness.bundled import AGENT_FILE
from harness.run.results import read_results
from harness.run.run_folder import RESULTS
from ssc.errors import InputError

PEER_GAME_LIMIT = "200"  # s, as in Bench2Drive


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("benchmark", choices=ROUTE_SETS)
    parser.add_argument("routes", type=Path, help="the benchmark's route file")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--ids", choices=("even", "odd"), help="tune on one half, and confirm on the other")
    parser.add_argument("--held-out", action="store_true", help="add those routes, for closing figures only")
    parser.add_argument("--towns", help="only these, such as Town01,Town02")
    parser.add_argument("--minutes", type=float, help="stop after this long; 0 only prints the summary")
    options, others = parser.parse_known_args()
    if not options.routes.is_file():
        parser.error(f"{options.routes}: no such file")
    if options.held_out and options.benchmark != "bench2drive":
        parser.error("--held-out: only bench2drive has such routes")
    listed = list_routes(options.routes)
    apart = held_out(listed) if options.held_out else []
    routes = ROUTE_SETS[options.benchmark](listed) + apart
    routes = [route for route in routes if options.ids in (None, ("even", "odd")[route.id % 2])]
    routes = [route for route in routes if not options.towns or route.town in options.towns.split(",")]
    if not routes:
        parser.error("no route is left to run")
    line = [sys.executable, AGENT_FILE, "leaderboard", "--routes", options.routes, "--out", options.out]
    line += ["--resume", "--routes-subset", ",".join(str(route.id) for route in routes)]
    line += ["--game-limit", PEER_GAME_LIMIT] if options.benchmark in ("peers", "witness") else []
    status = 0 if options.minutes == 0 else _run([*map(str, line), *others], options.minutes, bool(apart))
    tuning = [route for route in routes if route not in apart]
    parts = _parts(routes, core(listed), apart) if options.benchmark == "bench2drive" else {"All": routes}
    try:
        summarise(read_results(options.out / RESULTS), tuning, parts)
    except InputError as error:
        parser.error(str(error))
    return status


def _parts(
    routes: list[ListedRoute], first: list[ListedRoute], apart: list[ListedRoute]
) -> dict[str, list[ListedRoute]]:
    parts = {
        "Tuning: the core": [route for route in routes if route in first],
        "Tuning: the others": [route for route in routes if route not in first and route not in apart],
        "Tuning: both": [route for route in routes if route not in apart],
    }
    return parts | (
        {"Held out": [route for route in routes if route in apart], "All": routes} if apart else {}
    )


def _run(line: list[str], minutes: float | None, quiet: bool) -> int:
    """`quiet` keeps each route's outcome off the screen."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # or the run would go on without us
    with subprocess.Popen(line, stdout=subprocess.DEVNULL if quiet else None) as process:
        try:
            return process.wait(minutes and 60 * minutes)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            process.terminate()  # finished routes are kept
            return 0


if __name__ == "__main__":
    sys.exit(main())
