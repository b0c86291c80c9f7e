"""Folders under `runs/` for commands that were given no `--out`."""

import atexit
import itertools
import time
from contextlib import suppress
from pathlib import Path

from ssc.errors import InputError

RUNS = Path("runs")
_claimed: list[Path] = []


def fresh_path(label: str) -> Path:
    """A new folder that no other command can get. It is removed at the end if nothing was put there."""
    stem = f"{label}-{time.strftime('%Y%m%d-%H%M%S')}"
    _claim(RUNS)
    paths = (RUNS / (stem if n == 1 else f"{stem}-{n}") for n in itertools.count(1))
    return next(path for path in paths if _claim(path))


def _claim(path: Path) -> bool:
    try:
        path.mkdir(parents=True)
    except FileExistsError:
        return False
    _claimed.append(path.absolute())
    return True


@atexit.register
def remove_unused() -> None:
    """Remove the folders that this process claimed and left empty."""
    while _claimed:
        with suppress(OSError):
            _claimed.pop().rmdir()


def run_path(out: Path | None, resume: bool, label: str) -> Path:
    """The folder that `--out` names, or else a fresh one."""
    if resume and out is None:
        raise InputError("--resume: name the run to complete with --out")
    return out or fresh_path(label)
