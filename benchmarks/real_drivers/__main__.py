"""Puts the driver in the seat of each recorded human in a folder of CommonRoad files.

The exit status is 1 if the driver crashed in a seat, and 2 for bad input.
"""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import track

from agent.config import Config, config_to_dict, load_config
from agent.driver import warm_up
from benchmarks.real_drivers.closer_look import look_into
from benchmarks.real_drivers.commonroad_file import read_folder
from benchmarks.real_drivers.drive import drive_seat
from benchmarks.real_drivers.results import FORMAT_VERSION, Drive, Results, write_results
from benchmarks.real_drivers.seats import Seat, choose_seats
from benchmarks.real_drivers.summary import rows_of, summary
from benchmarks.rows import command_line
from harness.bundled import find_config
from harness.run.fresh import fresh_path
from harness.run.results import RESULTS
from ssc.errors import InputError


def _parser() -> argparse.ArgumentParser:
    parser = command_line(__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--config", metavar="FILE")
    parser.add_argument("--workers", type=int, default=1, metavar="N")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="drive only every Nth seat")
    parser.add_argument(
        "--seat",
        action="append",
        default=[],
        metavar="FILE:ID",
        help="drive only this seat, with a log and a picture; may be repeated",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: a new folder under runs/")
    return parser


def _drive(seat: Seat, config: Config, logs: Path | None) -> Drive:
    return look_into(seat, config, logs / seat.name.replace(":", "-")) if logs else drive_seat(seat, config)


def _drive_all(seats: list[Seat], config: Config, logs: Path | None, workers: int) -> Iterator[Drive]:
    warm_up()  # before the workers are forked, so that the kernels are loaded once
    job = partial(_drive, config=config, logs=logs)
    if workers == 1:
        yield from map(job, seats)
        return
    with ProcessPoolExecutor(workers) as pool:
        yield from pool.map(job, seats)


def _make_folder(folder: Path) -> None:
    if (folder / RESULTS).exists():
        raise InputError(f"{folder}: has results already; give another --out")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from None


def _run(arguments: argparse.Namespace) -> Results:
    if min(arguments.workers, arguments.every) < 1:
        raise InputError("--workers and --every must be at least 1")
    config = load_config(find_config(arguments.config))
    seats, left_out = choose_seats(read_folder(arguments.folder), arguments.seat, arguments.every)
    out = arguments.out or fresh_path("real-drivers")
    _make_folder(out)
    drives = _drive_all(seats, config, out if arguments.seat else None, arguments.workers)
    shown = track(drives, "Driving", len(seats), auto_refresh=False, console=Console(stderr=True))
    results = Results(FORMAT_VERSION, config_to_dict(config), list(shown), left_out)
    write_results(out / RESULTS, results)
    print(f"{summary(results)}\n\nEvery drive is in {out / RESULTS}")
    if arguments.json:
        arguments.json.write_text(json.dumps(rows_of(results)))
    return results


def main(argv: Sequence[str] | None = None) -> int:
    """Run the benchmark and print its figures."""
    parser = _parser()
    try:
        results = _run(parser.parse_args(argv))
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    return int(any(drive.error for drive in results.drives))


if __name__ == "__main__":
    sys.exit(main())
