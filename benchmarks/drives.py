"""Sums up closed-loop drives: the time of a whole step, comfort, speed limits, tracking and fall-backs.

python -m benchmarks.drives RUN [RUN ...]

A RUN is the folder of `evaluate`, `scenario` or `leaderboard`. Any tick with a fall-back is an emergency.
"""

import argparse
import csv
from collections import Counter
from pathlib import Path

import numpy as np

from harness.log import Run, read_log
from harness.replay.analysis import accelerations
from ssc.arrays import Floats
from ssc.lane_table import turn

ALONG, ACROSS = 3.5, 3.0  # m/s2


def speed_limits(run: Run) -> Floats:
    """(n,) the limit at each tick: the highest among the nearest lane points that run the car's way."""
    table = run.semantic_map.table
    limits = np.concatenate([lane.speed_limits for lane in run.semantic_map.lanes])
    rows = table.tree.query(run.ego[:, :2], 6)[1]
    ours = np.abs(turn(table.headings[rows], run.ego[:, 3:4])) < 0.6
    return np.where(ours.any(axis=1), (limits[rows] * ours).max(axis=1), np.inf)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("runs", type=Path, nargs="+")
    logs = [log for folder in parser.parse_args().runs for log in sorted(folder.glob("*/run.mcap"))]
    if not logs:
        parser.error("no run.mcap in those folders")
    columns, fallbacks = [], Counter[str]()
    for log in logs:
        run = read_log(log)
        with open(log.with_name("trace.csv"), newline="") as file:
            rows = [
                (row["step_ms"], row["lateral_error"], row["acceleration"]) for row in csv.DictReader(file)
            ]
        fallbacks.update(tick.fallback for tick in run.ticks)
        calm = [not tick.fallback for tick in run.ticks]
        measured = np.c_[calm, np.transpose(accelerations(run)), run.ego[:, 4] - speed_limits(run)]
        count = min(len(rows), len(measured))
        columns.append(np.c_[measured[:count], np.array(rows[:count], dtype=float)])
    calm, along, across, excess, step, error, raw = np.concatenate(columns).T
    calm, gentle = calm > 0, np.abs(across) <= ACROSS
    print(f"{len(logs)} drives, {len(step)} ticks")
    print("step: median {:.2f} ms, 99th percentile {:.2f} ms".format(*np.percentile(step, (50, 99))))
    print(f"lateral error: {np.sqrt(np.mean(error**2)):.3f} m RMS")
    print(f"fall-backs: {1 - calm.mean():.2%}", {kind: n for kind, n in fallbacks.items() if kind})
    for name, values in (("over 0.25 s", along), ("tick by tick", raw)):
        within = gentle & (np.abs(values) <= ALONG)
        print(f"comfortable outside emergencies, {name}: {within[calm].mean():.2%}")
    print(f"most over a speed limit outside emergencies: {excess[calm].max():.2f} m/s")


if __name__ == "__main__":
    main()
