"""Checks the guarantee on many random cases, with both solvers.

python -m benchmarks.guarantee [--cases 20000] [--minutes 30] [--out FILE]

Each case adds a line to FILE, so the same command resumes. The exit status is 1 on any violation.
"""

import argparse
import json
import time
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.oracle import solve, violations
from benchmarks.random_cases import HORIZON, random_case

SOLVERS = ("daqp", "osqp")


def judge(number: int) -> dict:
    """What each solver makes of one case, and how far apart their trajectories lie in metres."""
    case = random_case(number)
    row: dict = {"case": number, "solvable": case.solvable, "violations": [], "apart": None}
    tracks = []
    for solver in SOLVERS:
        began = time.process_time()
        outcome = solve(case, solver)
        row[solver] = {"rejection": outcome.rejection, "ms": (time.process_time() - began) * 1e3}
        if outcome.trajectory is None:
            continue
        tracks.append(outcome.trajectory.sample(np.linspace(0, HORIZON, 61))[:, :2])
        # Where no bound is active neither solver is called, and the two trajectories are one.
        if len(tracks) == 1 or not np.array_equal(*tracks):
            row["violations"] += violations(case, outcome.trajectory)
    if len(tracks) == 2:
        row["apart"] = float(np.hypot(*(tracks[0] - tracks[1]).T).max())
    return row


def summarise(rows: list[dict]) -> None:
    """Print solve rates, the solvers' agreement and every violation."""
    print(f"{len(rows)} cases")
    for solver in SOLVERS:
        for name, solvable in (("solvable", True), ("hostile", False)):
            rejections = Counter(row[solver]["rejection"] for row in rows if row["solvable"] == solvable)
            total = rejections.total()
            print(f"{solver}, {name}: {rejections.pop('', 0)} of {total} solved; refused: {dict(rejections)}")
    bound = [row for row in rows if row["apart"]]
    if bound:
        extra = np.median([row["osqp"]["ms"] - row["daqp"]["ms"] for row in bound])
        print(f"{len(bound)} cases need a solver; OSQP takes {extra:.1f} ms more at the median")
        print(f"the solvers' trajectories lie at most {max(row['apart'] for row in bound):.4f} m apart")
    print("violations:", {row["case"]: row["violations"] for row in rows if row["violations"]} or "none")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cases", type=int, default=20_000)
    parser.add_argument("--minutes", type=float, default=30.0)
    parser.add_argument("--out", type=Path, default=Path("runs/guarantee.jsonl"))
    options = parser.parse_args()
    options.out.parent.mkdir(parents=True, exist_ok=True)
    rows = [json.loads(line) for line in options.out.read_text().splitlines()] if options.out.exists() else []
    deadline = time.monotonic() + 60 * options.minutes
    with options.out.open("a", buffering=1) as file:
        while len(rows) < options.cases and time.monotonic() < deadline:
            rows.append(judge(len(rows)))
            file.write(json.dumps(rows[-1]) + "\n")
    summarise(rows)
    return int(any(row["violations"] for row in rows))


if __name__ == "__main__":
    raise SystemExit(main())
