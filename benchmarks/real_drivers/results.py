"""`results.json`: every drive of one run of the benchmark."""

from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from harness.referee.records import EGO, FAULTS, OTHER
from ssc.errors import InputError
from ssc.inputs.text import read_text

FORMAT_VERSION = 1
MAX_BYTES = 1 << 28


class Contact(Struct):
    """The first touch of one other road user."""

    time: float  # s of the recording
    actor: int
    kind: str  # the referee's reason
    speed: float  # m/s, of the vehicle in the seat
    lead: float  # m by which it is ahead of the human
    fault: str = ""  # as in `Collision`, like the rest
    side: str = ""
    avoidable_until: float | None = None

    def __post_init__(self) -> None:
        if not self.fault:  # older files have only a kind, by nuPlan's rule
            self.fault = EGO if self.kind in ("it stood", "front", "side, out of lane") else OTHER
            self.side = self.kind if self.kind in ("front", "rear") else "unknown"
        if self.fault not in FAULTS:
            raise ValueError(f"no fault is {self.fault!r}")

    @property
    def ours(self) -> bool:
        """Whether it is of the making of the vehicle in the seat."""
        return self.fault == EGO


class Driving(Struct):
    """What we did, or what the human did in the same seconds."""

    distance: float  # m along the human's path
    ride: dict[str, float | None]  # `harness.driving.ride.Ride.plain`
    contacts: list[Contact]


class Misses(Struct):
    """The errors of the forecasts for one horizon, in metres, summed over the samples."""

    horizon: float  # s
    samples: int
    likeliest: float
    best: float
    constant_velocity: float


class Drive(Struct):
    """One seat. If the driver raised, `error` says what, and the figures go as far as it got."""

    seat: str
    data_set: str
    seconds: float
    ours: Driving
    human: Driving
    forecasts: list[Misses]
    fallback_ticks: int
    error: str = ""


class LeftOut(Struct):
    """A recorded road user whose seat was not taken."""

    seat: str
    data_set: str
    cause: str


class Results(Struct):
    """The whole file."""

    version: int
    config: dict[str, Any]
    drives: list[Drive]
    left_out: list[LeftOut]


class _Versioned(Struct):
    version: int


def write_results(path: Path, results: Results) -> None:
    """The same agent gives the same bytes."""
    path.write_bytes(msgspec.json.format(msgspec.json.encode(results), indent=1) + b"\n")


def read_results(path: Path) -> Results:
    """Read the file, or the one in a run's folder."""
    path = path / "results.json" if path.is_dir() else path
    text = read_text(path, MAX_BYTES)
    try:
        version = msgspec.json.decode(text, type=_Versioned).version
        if version == FORMAT_VERSION:
            return msgspec.json.decode(text, type=Results)
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: not results of the real-drivers benchmark: {error}") from None
    raise InputError(f"{path}: this release reads format {FORMAT_VERSION}, not {version}")
