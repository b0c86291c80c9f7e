"""The CPU time of a tick of `evaluate` in Town03 among 100 cars and 60 walkers, beside another checkout's.

    python -m benchmarks.tick --beside CHECKOUT [--json FILE]

Our client is the drive's thread, from the first step until the log is closed, without the driver's steps and
without `World.tick`. The rest is CARLA's client: that call, which steers the walkers, and its own threads,
which run the Traffic Manager. The checkouts take turns, and each gets this file as its `--agent`. Linux only.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

ROUTE = """<routes><route id="0" town="Town03"><waypoints>
<position x="5.3" y="100" z="0"/><position x="100" y="-202" z="0"/><position x="-85" y="-50" z="0"/>
</waypoints></route></routes>"""
DRIVE = ["evaluate", "route.xml", "--traffic", "100", "--walkers", "60", "--game-limit", "40"]
TIMES_FILE = "times.json"
CLIENT, SERVER, REST, PLANNER = "Our client", "Our server", "CARLA's client", "Planner"


def make_driver(*setup: Any) -> Any:
    """The checkout's own driver, in a process that writes `TIMES_FILE` as the log closes."""
    import carla

    from agent.driver import Driver
    from harness.log import RunLog

    driver, close, calls, within = Driver(*setup), RunLog.close, Counter[str](), Counter[str]()
    servers = [
        each.pid
        for each in psutil.Process(os.getppid()).children(recursive=True)
        if "headless.template:prepare" in each.cmdline()
    ]

    def timed(part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = time.thread_time()
            result = function(*arguments)
            within[part] += time.thread_time() - began
            calls[part] += 1
            return result

        return call

    def clocks() -> dict[str, float]:
        """The CPU seconds of each part so far."""
        client = time.thread_time() - within[PLANNER] - within[REST]
        server = sum(int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) for pid in servers) / 1e9
        rest = time.process_time() - client - within[PLANNER]
        return {CLIENT: client, SERVER: server, REST: rest, PLANNER: within[PLANNER]}

    def close_and_report(log: RunLog) -> None:
        close(log)
        per_tick = {part: 1e3 * (end - start[part]) / calls[PLANNER] for part, end in clocks().items()}
        Path(TIMES_FILE).write_text(json.dumps(per_tick))

    driver.step, carla.World.tick = timed(PLANNER, driver.step), timed(REST, carla.World.tick)
    RunLog.close, start = close_and_report, clocks()
    return driver


def measure(checkout: Path) -> dict[str, float]:
    """The ms of CPU that each part takes for a tick of one drive."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "route.xml").write_text(ROUTE)
        command = [sys.executable, checkout / "run_agent.py", *DRIVE, "--agent", Path(__file__).resolve()]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if not Path(folder, TIMES_FILE).exists():
            sys.exit(f"{checkout}: the drive did not end:\n{run.stdout}{run.stderr}")
        return dict(json.loads(Path(folder, TIMES_FILE).read_text()))


def compare(checkouts: dict[str, Path]) -> list[dict[str, Any]]:
    """A row for each checkout. The ratio is that of our share, client and server, to the first one's."""
    means = {name: Counter[str]() for name in checkouts}
    for name in [*checkouts, *reversed(checkouts)]:  # in this order, a load that drifts is shared out
        means[name].update({part: ms / 2 for part, ms in measure(checkouts[name]).items()})
    shares = [mean[CLIENT] + mean[SERVER] for mean in means.values()]
    return [
        {"Checkout": name}
        | {f"{part} (ms)": round(ms, 2) for part, ms in mean.items()}
        | {"Ratio of our share": round(share / shares[0], 2)}
        for (name, mean), share in zip(means.items(), shares, strict=True)
    ]


def main() -> None:
    from benchmarks.rows import command_line, publish  # the other checkout may lack them

    parser = command_line(__doc__)
    parser.add_argument("--beside", type=Path, required=True, metavar="CHECKOUT")
    options = parser.parse_args()
    checkouts = {"the other": options.beside.resolve(), "this one": Path(__file__).resolve().parents[1]}
    publish(compare(checkouts), options.json)


if __name__ == "__main__":
    main()
