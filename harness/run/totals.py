"""What a set of records adds up to besides its scores, as plain values and in words."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from harness.driving.ride import Ride, pool_rides
from harness.leaderboard import bench2drive
from harness.leaderboard.scoring import rescored_by_2_0
from harness.referee.records import EGO, OTHER, UNCLEAR
from harness.run.findings import NOT_JUDGED, tally_collisions, unjudged_kinds

TOTALS = ("scores_by_2.0", "collisions", "not_judged", "ride", "bench2drive")
BY_2_0, COLLISIONS, UNJUDGED, RIDE, BENCH2DRIVE = TOTALS
FAULT_LABELS = {EGO: "Ego's fault", OTHER: "Other's fault", UNCLEAR: "Unclear"}
Figures = list[tuple[str, str]]  # a label and a text each


def totals(records: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Those of `TOTALS` that the records give. Records of earlier releases, and crashes, have no ride."""
    found: dict[str, Any] = {COLLISIONS: tally_collisions(records)} if records else {}
    if scores := [record["scores"] for record in rescored_by_2_0(records)]:
        means = ("score_composed", "score_penalty")
        found[BY_2_0] = {key: round(fmean(each[key] for each in scores), 6) for key in means}
    if kinds := Counter(kind for record in records for kind in unjudged_kinds(record)):
        found[UNJUDGED] = dict(kinds)
    if rides := [record["meta"][RIDE] for record in records if record["meta"].get(RIDE)]:
        pooled = pool_rides(Ride(*(ride[name] for name in Ride._fields)) for ride in rides)
        found[RIDE] = {"routes": len(rides), "left_out": len(records) - len(rides), **pooled.plain()}
    if measures := bench2drive.sum_up(records):
        found[BENCH2DRIVE] = measures._asdict()
    return found


def worded_totals(records: Sequence[dict[str, Any]]) -> dict[str, Figures]:
    """The figures of each total, by its title."""
    found = totals(records)
    version = found.get(BENCH2DRIVE, {}).get("version")
    wordings = (
        (BY_2_0, "By leaderboard 2.0's rules", _score_figures),
        (COLLISIONS, "Collisions", _collision_figures),
        (UNJUDGED, "Not judged", _unjudged_figures),
        (RIDE, "Ride", lambda ride: ride_figures(ride) + _left_out(ride)),
        (BENCH2DRIVE, f"Bench2Drive {version}" if version else "Bench2Drive", _bench2drive_figures),
    )
    return {title: word(found[key]) for key, title, word in wordings if key in found}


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


def _score_figures(scores: dict[str, float]) -> Figures:
    return [
        ("Driving score", f"{scores['score_composed']:.1f}"),
        ("Penalty", f"{scores['score_penalty']:.3f}"),
    ]


def _collision_figures(tally: dict[str, Any]) -> Figures:
    if not tally["routes"]:
        return [("Fault", NOT_JUDGED)]
    figures = []
    for fault, label in FAULT_LABELS.items():
        count, rate = tally["count"][fault], tally["per_km"][fault]
        figures.append((label, f"{count} ({rate:.2f} a km)" if count and rate else str(count)))
    figures.append(("Driven", f"{tally['km']:.3f} km"))
    if escapes := tally["locked_wheel_routes"]:
        figures.append(("Escaped only by locked wheels", f"on {escapes} of {tally['routes']} routes"))
    return figures + _left_out(tally, "Not judged on")


def _unjudged_figures(kinds: dict[str, int]) -> Figures:
    """Kinds that were missed equally often share a figure."""
    by_count = defaultdict(list)
    for kind, count in kinds.items():
        by_count[count].append(kind.replace("_", " "))
    return [(", ".join(some).capitalize(), f"on {n} route{'s' * (n > 1)}") for n, some in by_count.items()]


def _bench2drive_figures(measures: dict[str, Any]) -> Figures:
    values = {name: measures[name] for name in ("efficiency", "smoothness")}
    values |= {**measures["abilities"], "mean_ability": measures["mean_ability"]}
    texts = {name: "-" if value is None else f"{value:.1f}%" for name, value in values.items()}
    for name, (routes, ran) in measures["ability_routes"].items():
        if routes and ran is not None:
            texts[name] += f" (scenario ran in {ran} of {routes})"
    return [(name.replace("_", " ").capitalize(), text) for name, text in texts.items()] + _left_out(measures)


def _left_out(total: dict[str, Any], label: str = "Not measured on") -> Figures:
    text = f"{total['left_out']} of {total['routes'] + total['left_out']} routes"
    return [(label, text)] if total["left_out"] else []
