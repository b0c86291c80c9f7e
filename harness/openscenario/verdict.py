"""ScenarioRunner's verdict on a story, as a record like those of our own scenarios."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from harness.criteria import RULES, Infraction
from harness.driving.recording import Recording
from harness.driving.ride_meter import joint_ride
from harness.run.results import AGENT_CRASHED, INFRACTIONS, Record, route_record
from harness.scenario.expectations import Check

_KINDS = {
    "COLLISION_PEDESTRIAN": "collisions_pedestrian",
    "COLLISION_VEHICLE": "collisions_vehicle",
    "COLLISION_STATIC": "collisions_layout",
    "TRAFFIC_LIGHT_INFRACTION": "red_light",
    "STOP_INFRACTION": "stop_infraction",
}


class Ending(NamedTuple):
    """How a story came to its end."""

    crash: str  # the driver's exception, if any
    cut_off: bool  # by our limit on the time
    seconds: tuple[float, float]  # simulated, and by the wall clock


def infraction_kind(event: Any) -> str:
    """The leaderboard's name for one of ScenarioRunner's events, where it has one."""
    return _KINDS.get(event.get_type().name) or str(event.get_type().name.lower())


def story_record(
    name: str, manager: Any, events: Sequence[Any], ending: Ending, recordings: Sequence[Recording]
) -> Record:
    """A story has no route: it is completed when it has ended, and as long as the drive."""
    checks = [_check(each) for each in manager.scenario.get_criteria() if not each.optional]
    failure = AGENT_CRASHED if ending.crash else _unfinished(manager, ending)
    named = [(infraction_kind(event), event.get_message()) for event in events]
    found = [(kind, message) for kind, message in named if kind in INFRACTIONS]
    penalty = RULES["2.1"].penalty([Infraction(kind, message, 0.0, (0, 0, 0)) for kind, message in found])
    length = sum(recording.meter.distance() for recording in recordings)
    record = route_record(name, failure, 0.0 if failure else 100.0, penalty, found, length, ending.seconds)
    if recordings:
        summary = joint_summary([each.trace.summary() for each in recordings])
        record["meta"].update(summary, ride=joint_ride([each.meter for each in recordings]).plain())
    if ending.crash:
        record["meta"]["error"] = ending.crash
    failures = [": ".join(filter(None, (failure, ending.crash)))] if failure else []
    failures += [str(check) for check in checks if not check.passed]
    record["scenario"] = {
        "passed": not failures,
        "failures": failures,
        "checks": [check._asdict() for check in checks],
        "least_gap": None,
        "parameters": {},
    }
    return record


def joint_summary(parts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """One `Trace.summary` for all parts of a drive. Quantiles do not add up: they are the longest one's."""
    joint = dict(max(parts, key=lambda part: part["ticks"]))
    for count in joint.keys() & {"ticks", "fallback_ticks", "relaxed_ticks"}:
        joint[count] = sum(part.get(count, 0) for part in parts)
    if "lateral_error_rms" in joint:
        squares = sum(part["ticks"] * part.get("lateral_error_rms", 0.0) ** 2 for part in parts)
        joint["lateral_error_rms"] = round(math.sqrt(squares / max(joint["ticks"], 1)), 4)
    return joint


def _unfinished(manager: Any, ending: Ending) -> str:
    if ending.cut_off:
        return f"The story had not ended after {ending.seconds[0]:.0f} s"
    return "An action of the story failed" if manager.scenario_tree.status.name == "FAILURE" else ""


def _check(criterion: Any) -> Check:
    passed = criterion.test_status in ("SUCCESS", "ACCEPTABLE")
    # "times" is the unit of any criterion that names none, distances among them.
    wanted = f"{criterion.success_value} {criterion.units}".removesuffix(" times")
    return Check(criterion.name, passed, float(criterion.actual_value), wanted)
