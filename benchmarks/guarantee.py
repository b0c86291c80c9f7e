"""Checks the guarantee on many random cases, with both solvers.

python -m benchmarks.guarantee [--cases 5000]

The exit status is 1 on any violation.
"""

import numpy as np

from benchmarks.oracle import solve, violations
from benchmarks.random_cases import HORIZON, random_case
from benchmarks.rows import Row, command_line, publish

SOLVERS = ("daqp", "osqp")


def judge(number: int) -> dict:
    """What each solver makes of one case, and how far apart their trajectories lie in metres."""
    case = random_case(number)
    row: dict = {"case": number, "solvable": case.solvable, "violations": [], "apart": None}
    tracks = []
    for solver in SOLVERS:
        outcome = solve(case, solver)
        row[solver] = {"rejection": outcome.rejection}
        if outcome.trajectory is None:
            continue
        tracks.append(outcome.trajectory.sample(np.linspace(0, HORIZON, 61))[:, :2])
        # Where no bound is active neither solver is called, and the two trajectories are one.
        if len(tracks) == 1 or not np.array_equal(*tracks):
            row["violations"] += violations(case, outcome.trajectory)
    if len(tracks) == 2:
        row["apart"] = float(np.hypot(*(tracks[0] - tracks[1]).T).max())
    return row


def totals(cases: list[dict]) -> Row:
    """How many each solver solved, how far they part, and the violations."""
    row: Row = {}
    for kind, solvable in (("Solvable", True), ("Hostile", False)):
        some = [case for case in cases if case["solvable"] == solvable]
        row[f"{kind} cases"] = len(some)
        solved = (sum(not case[solver]["rejection"] for case in some) for solver in SOLVERS)
        row[f"{kind}: solved by DAQP, OSQP"] = ", ".join(map(str, solved))
    row["Most apart (m)"] = round(max(case["apart"] or 0.0 for case in cases), 2)
    return row | {"Violations": sum(len(case["violations"]) for case in cases)}


def main() -> int:
    parser = command_line(__doc__)
    parser.add_argument("--cases", type=int, default=5000)
    options = parser.parse_args()
    cases = [judge(number) for number in range(options.cases)]
    publish([totals(cases)], options.json)
    broken = [case for case in cases if case["violations"]]
    for case in broken:
        print(f"case {case['case']}: {case['violations']}")
    return int(bool(broken))


if __name__ == "__main__":
    raise SystemExit(main())
