"""Measures how soon `ssc-agent evaluate` gives its first control, and the memory that it takes over a drive.

    python -m benchmarks.footprint ROUTES.xml --routes-subset 0 --seconds 5
    python -m benchmarks.footprint ROUTES.xml --routes-subset 0 --traffic 20 --seconds 3600

The run is stopped after `--seconds` of simulated time. Memory is the resident size of all its processes, the
server included. Other options are those of `evaluate`. Linux only.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from harness.bundled import AGENT_FILE

REPORTS = 6


def megabytes(pid: int) -> float:
    """The resident size of a process and of all its descendants."""
    total = 0.0
    with suppress(OSError):  # it has just ended
        total = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(megabytes(int(child)) for child in children.read_text().split())
    return total


def driven(out: Path) -> float:
    """The clock of the last whole row of the run's trace, in s; 0 before the first."""
    for trace in out.glob("*/trace.csv"):
        with trace.open("rb") as file:
            file.seek(max(trace.stat().st_size - 1000, 0))
            rows = file.read().splitlines()[1:-1]
        return float(rows[-1].split(b",")[0]) if rows else 0.0
    return 0.0


def watch(process: subprocess.Popen, out: Path, seconds: float) -> None:
    """Print the first control's time, and the memory at even steps of the drive."""
    began, peak, due = time.monotonic(), 0.0, 0.0
    while process.poll() is None and due < seconds * (1 + 0.5 / REPORTS):
        now, size = driven(out), megabytes(process.pid)
        peak = max(peak, size)
        if now > due:
            print(
                f"{time.monotonic() - began:7.1f} s: {now:5.0f} s driven, {size:.0f} MB (peak {peak:.0f})",
                flush=True,
            )
            due += seconds / REPORTS
        time.sleep(0.5 if due else 0.05)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--seconds", type=float, default=5.0)
    options, others = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, AGENT_FILE, "evaluate", *others, "--out", folder]
        with subprocess.Popen(line) as process:
            try:
                watch(process, Path(folder), options.seconds)
            finally:
                process.terminate()


if __name__ == "__main__":
    main()
