"""The CPU time of a tick of `evaluate` in Town03 among 100 cars and 60 walkers, beside another checkout's.

    python -m benchmarks.tick --beside CHECKOUT [--json FILE]

Our client is the drive's thread, from the first step until the log is closed, without the driver's steps and
without `World.tick`. The rest is CARLA's client: that call, which steers the walkers, and its own threads,
which run the Traffic Manager. Each checkout gets this file as its `--agent`. The two drives take short turns,
so that both meet the same load on the machine. Linux only.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import psutil

ROUTE = """<routes><route id="0" town="Town03"><waypoints>
<position x="5.3" y="100" z="0"/><position x="100" y="-202" z="0"/><position x="-85" y="-50" z="0"/>
</waypoints></route></routes>"""
DRIVE = ["evaluate", "route.xml", "--traffic", "100", "--walkers", "60", "--game-limit", "60"]
TURN = 50  # ticks
PATIENCE = ["--timeout", "600"]  # s; the other checkout may have to compile
TIMES_FILE, OUR_TURN, THEIR_TURN = "times.json", "our-turn", "their-turn"  # the last two are pipes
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

    def step_in_turn(scene: Any) -> Any:
        if calls[PLANNER] % TURN == 0:
            os.write(theirs, b"." if calls[PLANNER] else b"")
            os.read(ours, 1)
        return step(scene)

    def close_and_report(log: RunLog) -> None:
        close(log)
        per_tick = {part: 1e3 * (end - start[part]) / calls[PLANNER] for part, end in clocks().items()}
        Path(TIMES_FILE).write_text(json.dumps(per_tick))
        os.write(theirs, b"." * 1000)

    ours, theirs = os.open(OUR_TURN, os.O_RDWR), os.open(THEIR_TURN, os.O_RDWR)
    step, carla.World.tick = timed(PLANNER, driver.step), timed(REST, carla.World.tick)
    driver.step = step_in_turn
    RunLog.close, start = close_and_report, clocks()
    return driver


def start_drive(checkout: Path, folder: Path) -> "subprocess.Popen[str]":
    (folder / "route.xml").write_text(ROUTE)
    command = [
        sys.executable,
        checkout / "run_agent.py",
        *DRIVE,
        *PATIENCE,
        "--agent",
        Path(__file__).resolve(),
    ]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


def measure(checkouts: Sequence[Path]) -> list[dict[str, float]]:
    """For each of two checkouts, the ms of CPU that each part takes for a tick."""
    with ExitStack() as stack:
        folders = [Path(stack.enter_context(tempfile.TemporaryDirectory())) for _ in checkouts]
        pipes = []
        for folder, other in zip(folders, reversed(folders), strict=True):
            os.mkfifo(folder / OUR_TURN)
            (other / THEIR_TURN).symlink_to(folder / OUR_TURN)
            pipes.append(stack.enter_context(open(folder / OUR_TURN, "r+b", buffering=0)))
        pipes[0].write(b".")
        drives = list(map(start_drive, checkouts, folders))
        for drive in drives:
            stack.callback(drive.terminate)
        for checkout, folder, drive in zip(checkouts, folders, drives, strict=True):
            output, _ = drive.communicate()
            if not (folder / TIMES_FILE).exists():
                sys.exit(f"{checkout}: the drive did not end:\n{output}")
        return [json.loads((folder / TIMES_FILE).read_text()) for folder in folders]


def compare(checkouts: dict[str, Path]) -> list[dict[str, Any]]:
    """A row for each checkout. The ratio is that of our share, client and server, to the first one's."""
    times = measure(list(checkouts.values()))
    shares = [each[CLIENT] + each[SERVER] for each in times]
    return [
        {"Checkout": name}
        | {f"{part} (ms)": round(ms, 2) for part, ms in parts.items()}
        | {"Ratio of our share": round(share / shares[0], 2)}
        for name, parts, share in zip(checkouts, times, shares, strict=True)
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
