"""What a set of records adds up to besides its scores, as plain values and in words."""

from collections.abc import Sequence
from typing import Any

from harness.driving.ride import Ride, pool_rides
from harness.leaderboard import bench2drive

RIDE, BENCH2DRIVE = TOTALS = ("ride", "bench2drive")
Figures = list[tuple[str, str]]  # a label and a text each


def totals(records: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Those of `TOTALS` that the records give. Records of earlier releases, and crashes, have no ride."""
    found = {}
    if rides := [record["meta"][RIDE] for record in records if record["meta"].get(RIDE)]:
        pooled = pool_rides(Ride(*(ride[name] for name in Ride._fields)) for ride in rides)
        found[RIDE] = {"routes": len(rides), "left_out": len(records) - len(rides), **pooled.plain()}
    if measures := bench2drive.sum_up(records):
        found[BENCH2DRIVE] = measures._asdict()
    return found


def worded_totals(records: Sequence[dict[str, Any]]) -> dict[str, Figures]:
    """The figures of each total, by its title."""
    found = totals(records)
    wordings = ((RIDE, "Ride", ride_figures), (BENCH2DRIVE, "Bench2Drive", _bench2drive_figures))
    return {title: word(found[key]) + _left_out(found[key]) for key, title, word in wordings if key in found}


def total_lines(records: Sequence[dict[str, Any]]) -> list[str]:
    """A line for each total."""
    return [
        f"{title}: {'; '.join(f'{label.lower()} {text}' for label, text in figures)}."
        for title, figures in worded_totals(records).items()
    ]


def ride_figures(ride: dict[str, Any]) -> Figures:
    """From `Ride.plain`."""
    comfortable = "{comfortable:.1%} of {moving_seconds:.0f} moving s" if ride["moving_seconds"] else "-"
    wordings = {
        "Comfortable": comfortable,
        "Along": "{braking:.2f} to {acceleration:.2f} m/s2",
        "Across": "{lateral_acceleration:.2f} m/s2",
        "Jerk": "{jerk:.1f} m/s3",
        "Yaw rate": "{yaw_rate:.2f} rad/s",
        "Most over a limit": "not known" if ride["over_limit"] is None else "{over_limit:.2f} m/s",
    }
    return [(label, text.format(**ride)) for label, text in wordings.items()]


def _bench2drive_figures(measures: dict[str, Any]) -> Figures:
    figures = {name: measures[name] for name in ("efficiency", "smoothness")}
    figures |= {**measures["abilities"], "mean_ability": measures["mean_ability"]}
    return [
        (name.replace("_", " ").capitalize(), "-" if value is None else f"{value:.1f}%")
        for name, value in figures.items()
    ]


def _left_out(total: dict[str, Any]) -> Figures:
    text = f"{total['left_out']} of {total['routes'] + total['left_out']} routes"
    return [("Not measured on", text)] if total["left_out"] else []
