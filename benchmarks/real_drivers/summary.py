"""The benchmark's tables, in Markdown, with a column for each data set and one for all."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from benchmarks.real_drivers.forecasts import HORIZONS
from benchmarks.real_drivers.recording import STEP
from benchmarks.real_drivers.results import Contact, Drive, Driving, Results
from benchmarks.rows import Row, markdown
from harness.driving.ride import Ride, pool_rides
from harness.referee.records import EGO, OTHER, UNCLEAR

SLOW = 0.8  # of the human's distance
NOTHING = "-"

Drives = Sequence[Drive]


def summary(results: Results) -> str:
    """The figures, and then the drives to look into."""
    lines = [markdown(rows_of(results))]
    causes = Counter((each.cause, each.data_set) for each in results.left_out)
    for cause in sorted({cause for cause, _ in causes}):
        counts = {data_set: count for (each, data_set), count in sorted(causes.items()) if each == cause}
        shares = ", ".join(f"{data_set} {count}" for data_set, count in counts.items())
        lines += ["", f"Left out, {cause}: {sum(counts.values())} ({shares})"]
    listed = [
        f"- {drive.seat}: {describe(contact)}"
        for drive in results.drives
        for contact in drive.ours.contacts
        if (contact.fault, contact.side) != (OTHER, "rear")
    ]
    lines += ["", "Every contact but the others' from the rear:", "", *listed] if listed else []
    crashed = [f"- {drive.seat}: {drive.error}" for drive in results.drives if drive.error]
    return "\n".join(lines + (["", "Crashed:", "", *crashed] if crashed else []))


def describe(contact: Contact) -> str:
    """One contact in words."""
    return (
        f"{contact.side} (fault: {contact.fault}), with {contact.actor} at "
        f"{contact.time:.2f} s and {abs(contact.speed):.1f} m/s, "
        f"{contact.lead:+.1f} m from the human: {contact.kind}"
    )


def rows_of(results: Results) -> list[Row]:
    """With a column for each data set, and one for all."""
    names = sorted({drive.data_set for drive in results.drives})
    return table(
        {name: [each for each in results.drives if each.data_set == name] for name in names}
        | {"all": results.drives}
    )


def table(groups: dict[str, Drives]) -> list[Row]:
    """A column of figures for each group of drives."""
    return [
        {"": label} | {name: str(figure(group)) for name, group in groups.items()}
        for label, figure in _rows()
    ]


def _rows() -> Iterator[tuple[str, Callable[[Drives], object]]]:
    yield "drives", len
    yield "in which the driver crashed", lambda drives: sum(bool(drive.error) for drive in drives)
    yield "seconds", lambda drives: round(sum(drive.seconds for drive in drives))
    yield "ticks with a fall-back", _fallbacks
    for fault, label in (
        (EGO, "of our making"),
        (UNCLEAR, "of unclear making"),
        (OTHER, "of others' making"),
    ):
        yield f"**contacts {label}** (the human's)", partial(_both, partial(_contacts, fault, None))
        yield "- from the rear", partial(_both, partial(_contacts, fault, "rear"))
    yield "**pace**: our distance over the human's", _pace
    yield "- 10th, 50th, 90th percentile of drives", _pace_percentiles
    yield f"- drives under {SLOW}", lambda drives: int((_paces(drives) < SLOW).sum())
    yield "**comfortable** moving seconds (the human's)", partial(_both, _comfortable)
    for peak in ("braking", "acceleration", "lateral_acceleration"):
        yield f"- peak {peak.replace('_', ' ')}, m/s2", partial(_both, partial(_peak, peak))
    for horizon in HORIZONS:
        yield f"**forecast** at {horizon:g} s: likeliest / best / constant, m", partial(_misses, horizon)
        yield "- samples", partial(_samples, horizon)


def _both(figure: Callable[[list[Driving]], object], drives: Drives) -> str:
    return f"{figure([drive.ours for drive in drives])} ({figure([drive.human for drive in drives])})"


def _fallbacks(drives: Drives) -> str:
    ticks = sum(drive.seconds / STEP + 1 for drive in drives)
    return f"{100 * sum(drive.fallback_ticks for drive in drives) / ticks:.1f} %" if ticks else NOTHING


def _contacts(fault: str, side: str | None, drivings: list[Driving]) -> int:
    contacts = (contact for driving in drivings for contact in driving.contacts)
    return sum(contact.fault == fault and side in (None, contact.side) for contact in contacts)


def _pace(drives: Drives) -> str:
    human = sum(drive.human.distance for drive in drives)
    return f"{sum(drive.ours.distance for drive in drives) / human:.2f}" if human else NOTHING


def _paces(drives: Drives) -> np.ndarray:
    """Of the drives in which the human moved."""
    return np.array([each.ours.distance / each.human.distance for each in drives if each.human.distance > 1])


def _pace_percentiles(drives: Drives) -> str:
    paces = _paces(drives)
    return ", ".join(f"{pace:.2f}" for pace in np.percentile(paces, (10, 50, 90))) if len(paces) else NOTHING


def _pooled(drivings: list[Driving]) -> Ride:
    return pool_rides(Ride._make(driving.ride[name] for name in Ride._fields) for driving in drivings)


def _comfortable(drivings: list[Driving]) -> str:
    share = _pooled(drivings).comfortable
    return NOTHING if share is None else f"{100 * share:.0f} %"


def _peak(name: str, drivings: list[Driving]) -> str:
    return f"{getattr(_pooled(drivings), name):.1f}"


def _samples(horizon: float, drives: Drives) -> int:
    return sum(each.samples for drive in drives for each in drive.forecasts if each.horizon == horizon)


def _misses(horizon: float, drives: Drives) -> str:
    rows = [each for drive in drives for each in drive.forecasts if each.horizon == horizon]
    sums = np.sum([(each.likeliest, each.best, each.constant_velocity) for each in rows], axis=0)
    samples = _samples(horizon, drives)
    return " / ".join(f"{total / samples:.2f}" for total in sums) if samples else NOTHING
