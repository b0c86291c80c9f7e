"""An analysis in words, for the terminal and for the report."""

from collections import Counter
from typing import Any

from harness.log.records import CONTACT
from harness.replay.sizes import gap_remark, sizes_line
from harness.run.findings import contact_lines, unjudged_line
from harness.run.totals import ride_figures

MOST_LINES = 15  # of fall-backs
MOST_OF_A_KIND = 5  # of infractions
_DRIVE = "{seconds:.1f} s, {metres:.0f} m, up to {top_speed:.1f} m/s, {ticks} ticks"
_SCORE = "{score_composed:.1f} (completion {score_route:.1f}%, penalty {score_penalty:.2f})"
_SHADOW = "steering {steer_difference:.3f} apart, same pedal {same_pedal:.0%}"
_WORDINGS = (  # a label, the key of its figure, and its text
    ("Score", "scores", _SCORE),
    ("Least gap", "least_gap", "{value:.2f} m to actor {actor} at {time:.2f} s"),
    ("Least time to collision", "least_time_to_collision", "{value:.2f} s to actor {actor} at {time:.2f} s"),
    ("Acceleration", "acceleration", "{least:.2f} to {greatest:.2f} m/s2"),
    ("Lateral acceleration", "lateral_acceleration", "rms {rms:.2f}, at most {greatest:.2f} m/s2"),
    ("Jerk", "jerk", "rms {rms:.2f}, at most {greatest:.2f} m/s3"),
    ("Tracking error", "tracking_error", "rms {rms:.3f}, at most {greatest:.3f} m"),
    ("Against applied controls", "shadow", _SHADOW),
)


def figures(analysis: dict[str, Any]) -> list[tuple[str, str]]:
    """A label and a text for each figure that the drive gives."""
    rows, about = [("Drive", _DRIVE.format(**analysis))], analysis["about"]
    rows += [("Status", analysis["status"])] if analysis["status"] else []
    for label, key, text in _WORDINGS:
        if figure := analysis[key]:
            remark = gap_remark(about, figure["actor"]) if "actor" in figure else ""
            rows.append((label, text.format(**figure) + remark))
    rows += [("Sizes", sizes)] if (sizes := sizes_line(about)) else []
    ride = dict(ride_figures(analysis["ride"]))  # its accelerations and its jerk are above
    rows += [(label, ride[label]) for label in ("Comfortable", "Yaw rate", "Most over a limit")]
    error = "{forecast:.2f} m; constant velocity {constant_velocity:.2f} m ({samples} samples)"
    for each in analysis["prediction_error"]:
        rows.append((f"Prediction error at {each['horizon']:g} s", error.format(**each)))
    if decided := sum(analysis["behavior_ticks"].values()):
        shares = ", ".join(f"{name} {n / decided:.0%}" for name, n in analysis["behavior_ticks"].items())
        rows.append(("Behaviours", f"{analysis['behavior_switches']} switches; {shares}"))
        ticks = sum(episode["ticks"] for episode in analysis["fallbacks"])
        rows.append(("Fall-backs", f"{len(analysis['fallbacks'])}, in {ticks} ticks ({ticks / decided:.1%})"))
        if relaxed := analysis["relaxations"]:
            kinds = "".join(f"; {kind} {count}" for kind, count in relaxed["kinds"].items())
            share = relaxed["ticks"] / decided
            rows.append(("Relaxations", f"in {relaxed['ticks']} ticks ({share:.1%}){kinds}"))
    timing = "median {median:.2f}, 99% {p99:.2f}, at most {greatest:.1f} ms"
    return rows + [(f"Time in {stage}", timing.format(**ms)) for stage, ms in analysis["stage_ms"].items()]


def summary(analysis: dict[str, Any]) -> str:
    """The figures, then the contacts, the infractions and the longest fall-backs."""
    facts = analysis["about"].items()
    about = [f"{key} {value}" for key, value in facts if isinstance(value, str | int | float)]
    lines = [", ".join(about), *(f"  {label:<25} {text}" for label, text in figures(analysis))]
    lines += contact_lines(analysis)
    events = [event for event in analysis["events"] if event["kind"] != CONTACT]
    nothing = "none of those judged" if analysis["not_judged"] else "none"
    found = len(events) or (nothing if analysis["status"] else "not judged")
    lines.append(f"Infractions and errors: {found}")
    counts: Counter[str] = Counter()
    for event in events:
        counts[event["kind"]] += 1
        if counts[event["kind"]] <= MOST_OF_A_KIND:
            lines.append("  {time:7.2f} s  {kind}: {message}".format(**event))
    lines += [f"  and {n - MOST_OF_A_KIND} more {kind}" for kind, n in counts.items() if n > MOST_OF_A_KIND]
    lines += unjudged_line(analysis) if analysis["status"] else []
    longest = sorted(analysis["fallbacks"], key=lambda episode: -episode["ticks"])[:MOST_LINES]
    if longest:
        lines.append("The longest fall-backs:" if analysis["fallbacks"][MOST_LINES:] else "Fall-backs:")
    longest.sort(key=lambda episode: episode["time"])
    lines += ["  {time:7.2f} s  {ticks:3} ticks  {kind}  {cause}".format(**episode) for episode in longest]
    return "\n".join(lines)
