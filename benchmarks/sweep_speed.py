"""Times routes under an official evaluator beside another checkout of this project, and compares the drives.

    python -m benchmarks.sweep_speed bench2drive220.xml 2115,2127,2164 --beside ../released --out runs/speed

Both run at once, a worker each, and from their first process to their last. With no --beside, the peer is
this checkout with --no-shortcuts. Each side has an empty cache of dense routes, as in a first sweep.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bridges.maps.cache import cache_path
from harness.bundled import AGENT_FILE
from harness.run.results import Record, read_results
from harness.run.run_folder import RESULTS

DRIVEN = ("x", "y", "yaw", "speed", "throttle", "steer", "brake", "behavior")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("routes", type=Path)
    parser.add_argument("subset", help="route ids and ranges")
    parser.add_argument("--beside", type=Path, help="the other checkout, whose kernels are compiled already")
    parser.add_argument("--out", type=Path, required=True)
    options = parser.parse_args()
    common = ["leaderboard", "--routes", options.routes, "--routes-subset", options.subset]
    peer = (
        [options.beside / AGENT_FILE.name, *common]
        if options.beside
        else [AGENT_FILE, *common, "--no-shortcuts"]
    )
    folders = options.out / "ours", options.out / "peer"
    with ThreadPoolExecutor() as threads:
        ours, theirs = threads.map(_timed, ([AGENT_FILE, *common], peer), folders)
    for mine, other in zip(
        *(read_results(f / RESULTS)["_checkpoint"]["records"] for f in folders), strict=True
    ):
        same_drive = len({_drive(folder / mine["route_id"]) for folder in folders}) == 1
        print(
            f"{mine['route_id']}: {mine['meta']['duration_game']:.0f} s driven; "
            f"verdict {'equal' if _verdict(mine) == _verdict(other) else 'DIFFERS'}; "
            f"drive {'equal in every tick' if same_drive else 'differs'}"
        )
    print(f"Ours {ours:.0f} s, the peer {theirs:.0f} s: {ours / theirs:.2f} of its time")


def _timed(line: list[object], out: Path) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        (cache := Path(scratch, "ssc-agent")).mkdir()
        for folder in cache_path("").iterdir():
            if folder.name != "dense-routes":
                (cache / folder.name).symlink_to(folder)
        started = time.monotonic()
        command = [sys.executable, *map(str, line), "--out", str(out)]
        subprocess.run(
            command, env=os.environ | {"XDG_CACHE_HOME": scratch}, stdout=subprocess.DEVNULL, check=True
        )
        return time.monotonic() - started


def _verdict(record: Record) -> object:
    return (
        record["status"],
        record["scores"],
        {kind: len(found) for kind, found in record["infractions"].items()},
    )


def _drive(folder: Path) -> tuple[tuple[str, ...], ...]:
    with open(folder / "trace.csv", newline="") as file:
        return tuple(tuple(row[name] for name in DRIVEN) for row in csv.DictReader(file))


if __name__ == "__main__":
    main()
