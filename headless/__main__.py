"""`python -m headless`: serve CARLA clients until the process is ended."""

import argparse
import logging
import math
import os
import signal
import sys
import threading
import time
from pathlib import Path

from headless.errors import Refused
from headless.net.loop import listen_on_pair
from headless.release import require_known_protocol

PARENT_POLL = 0.5  # s


def _amount(text: str) -> float:
    if not math.isfinite(number := float(text)) or not 0 <= number <= 10:
        raise argparse.ArgumentTypeError("must lie between 0 and 10")
    return number


def _parse(options: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m headless", description="A CARLA server without Unreal.")
    add = parser.add_argument
    add("--port", type=int, default=2000, help="uses this port and the next; 0 picks a free pair")
    add("--host", default="127.0.0.1", help="address to listen on")
    add("--town", metavar="NAME|PATH.xodr", help="the first world (default: one straight road)")
    add("--maps", metavar="DIR", type=Path, action="append", default=[], help="folder of .xodr[.gz] files")
    add("--recordings", metavar="DIR", type=Path, help="folder for the files of start_recorder")
    add(
        "--navigation",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="offer the mesh that controller.ai.walker needs, which every client then downloads",
    )
    add("--exit-with-parent", action="store_true", help="end when the process that started it has ended")
    for name in ("throttle", "brake", "steer"):
        add(f"--{name}-gain", metavar="FACTOR", type=_amount, default=1.0, help=f"scales the {name}'s effect")
    add("--tyre-slip", metavar="FACTOR", type=_amount, default=1.0, help="scales the tyres' sideways slip")
    add("--control-delay", metavar="SECONDS", type=_amount, default=0.0, help="before a control acts")
    add("--no-engine-braking", action="store_true", help="vehicles roll freely without throttle")
    add(
        "--gnss",
        choices=("0.9.15", "0.9.16"),
        default="0.9.15",
        help="latitude falls with y (0.9.15, and the leaderboard routes) or grows with y (0.9.16)",
    )
    return parser.parse_args(options)


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(PARENT_POLL)
    os._exit(0)


def main(options: list[str] | None = None) -> int:
    parent = os.getppid()
    arguments = _parse(options)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # there is nothing to save
    if arguments.exit_with_parent:
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    logging.basicConfig(level=logging.INFO, format="headless: %(message)s")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        require_known_protocol()
        listeners = listen_on_pair(arguments.host, arguments.port)
        from headless.server import run  # a second of imports, which a bad command line need not wait for

        run(listeners, arguments)
    except Refused as refusal:
        print(f"headless: {refusal}", file=sys.stderr)
    except BrokenPipeError:  # nobody is left to read `ready`
        os._exit(0)
    return 2


if __name__ == "__main__":
    sys.exit(main())
