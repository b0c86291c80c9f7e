"""The committed file of figures."""

from pathlib import Path

import msgspec

from benchmarks.rows import Row
from bridges.whole_files import write_atomically

FILE = Path(__file__).with_name("figures.json")


class Measured(msgspec.Struct):
    """One figure as it was last measured."""

    command: str
    commit: str  # the last that had changed what is measured
    minutes: float  # of wall time
    rows: list[Row]


def load(path: Path = FILE) -> dict[str, Measured]:
    """By name."""
    return msgspec.json.decode(path.read_bytes(), type=dict[str, Measured])


def keep(name: str, measured: Measured, path: Path = FILE) -> None:
    """Replace one figure, and leave the others."""
    figures = dict(sorted((load(path) | {name: measured}).items()))
    write_atomically(path, msgspec.json.format(msgspec.json.encode(figures), indent=1) + b"\n")
