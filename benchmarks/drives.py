"""Sums up closed-loop drives over every tick: the time of a whole step, tracking, exceptions and the ride.

python -m benchmarks.drives RUN [RUN ...]

A RUN is the folder of `evaluate`, `scenario` or `leaderboard`. It reads the logs, so older runs serve too.
"""

import argparse
import csv
from collections import Counter
from pathlib import Path

import numpy as np

from harness.driving.ride import MOVING, pool_rides
from harness.log import read_log
from harness.replay.analysis import ride_of
from harness.run.totals import ride_figures


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("runs", type=Path, nargs="+")
    logs = [log for folder in parser.parse_args().runs for log in sorted(folder.glob("*/run.mcap"))]
    if not logs:
        parser.error("no run.mcap in those folders")
    rows, rides, exceptions, fallbacks = [], [], [], Counter[str]()
    for log in logs:
        run = read_log(log)
        with open(log.with_name("trace.csv"), newline="") as file:
            rows += [(row["step_ms"], row["lateral_error"]) for row in csv.DictReader(file)]
        fallbacks.update(tick.fallback for tick in run.ticks)
        moving = (tick for tick in run.ticks if abs(tick.scene.ego.speed) > MOVING)
        exceptions += [bool(tick.fallback or tick.relaxations) for tick in moving]
        rides.append(ride_of(run))
    step, error = np.array(rows, dtype=float).T
    print(f"{len(logs)} drives, {fallbacks.total()} ticks")
    print("step: median {:.2f} ms, 99th percentile {:.2f} ms".format(*np.percentile(step, (50, 99))))
    print(f"lateral error: {np.sqrt(np.mean(error**2)):.3f} m RMS")
    share = 1 - fallbacks[""] / fallbacks.total()
    print(f"fall-backs: {share:.2%}", {kind: n for kind, n in fallbacks.items() if kind})
    print(f"a fall-back or a relaxation: {sum(exceptions) / max(len(exceptions), 1):.2%} of moving ticks")
    for label, text in ride_figures(pool_rides(rides).plain()):
        print(f"{label.lower()}: {text}")


if __name__ == "__main__":
    main()
