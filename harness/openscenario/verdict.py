"""The verdict on a story, by its own criteria and ours, as a record like those of our own scenarios."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from harness.driving.recording import DriveRecorder
from harness.driving.ride_meter import joint_ride
from harness.run.results import AGENT_CRASHED, Record, route_record
from harness.scenario.expectations import Check
from harness.scenario.verdicts import infraction_lines, verdict_of

_OUR_EVENTS = ("COLLISION_", "TRAFFIC_LIGHT_INFRACTION", "STOP_INFRACTION")


class Ending(NamedTuple):
    """How a story came to its end."""

    crash: str  # the driver's exception, if any
    cut_off: bool  # by our limit on the time
    seconds: float  # simulated


def is_ours_to_judge(event: Any) -> bool:
    """Whether one of ScenarioRunner's events is of a kind that the log has anyway."""
    return bool(event.get_type().name.startswith(_OUR_EVENTS))


def story_record(name: str, manager: Any, ending: Ending, recordings: Sequence[DriveRecorder]) -> Record:
    """A story has no route: it is completed when it has ended, and as long as the drive."""
    failure = AGENT_CRASHED if ending.crash else _unfinished(manager, ending)
    if recordings:
        record = recordings[-1].sum_up(failure, 0.0 if failure else 100.0)
        summary = joint_summary([each.trace.summary() for each in recordings])
        record["meta"].update(summary, ride=joint_ride([each.meter for each in recordings]).plain())
    else:  # the driver could not even be built
        record = route_record(name, failure)
    if ending.crash:
        record["meta"]["error"] = ending.crash
    checks = [_check(each) for each in manager.scenario.get_criteria() if not each.optional]
    failures = [": ".join(filter(None, (failure, ending.crash)))] if failure else []
    verdict = verdict_of(record, checks, failures + infraction_lines(record))
    return record | {"scenario": verdict | {"least_gap": None, "parameters": {}}}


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
        return f"The story had not ended after {ending.seconds:.0f} s"
    return "An action of the story failed" if manager.scenario_tree.status.name == "FAILURE" else ""


def _check(criterion: Any) -> Check:
    passed = criterion.test_status in ("SUCCESS", "ACCEPTABLE")
    # "times" is the unit of any criterion that names none, distances among them.
    wanted = f"{criterion.success_value} {criterion.units}".removesuffix(" times")
    return Check(criterion.name, passed, float(criterion.actual_value), wanted)
