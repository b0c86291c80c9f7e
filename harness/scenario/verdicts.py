"""A scenario run's verdict: whether it tested the driver, how it failed, and how near it came to it."""

import re
from collections.abc import Sequence
from enum import Enum
from typing import TYPE_CHECKING

from harness.referee.records import EGO, OTHER, UNCLEAR
from harness.referee.wording import collision_line, escape_line
from harness.run.results import AGENT_CRASHED, REFUSED, SIMULATION_CRASHED, Record

if TYPE_CHECKING:  # a report reads verdicts without loading CARLA's client
    from harness.scenario.expectations import Check

CONTACT = "collision"
UNFIRED, UNSTAGED, LOST = "trigger never fired", "not staged", "simulation crashed"
UNJUDGED = "not judged"

_CONTACT_KINDS = {
    EGO: f"{CONTACT}, the ego's fault",
    OTHER: f"{CONTACT}, the other's fault",
    UNCLEAR: f"{CONTACT}, fault unclear",
}
_INFRACTION_KINDS = {
    "collisions_pedestrian": CONTACT,
    "collisions_vehicle": CONTACT,
    "collisions_layout": CONTACT,
    "stop_infraction": "stop sign",
    "outside_route_lanes": "outside its lanes",
    "route_dev": "left the route",
    "vehicle_blocked": "did not arrive",
}
_CHECK_KINDS = {
    "least_gap": "gap",
    "speed_under": "too fast",
    "limit_excess": "too fast",
    "speed_over": "too slow",
    "reaches_speed": "too slow",
    "braking_under": "hard braking",
    "others_brake_under": "made others brake",
    "fallbacks": "fall-backs",
    "offset_under": "off the lane's centre",
    "ends_in_lane": "off the lane's centre",
    "keeps_clear": "stood in the way",
    "ahead_of": "order",
    "behind": "order",
    "stop": "stopping",
    "stops": "stopping",
    "waits": "stopping",
}
_CONTACT_CHECKS = {"least_gap", "CollisionTest"}  # a contact says all that these would
_NEED_THE_SCRIPT = {"order", "stopping"}  # nobody stops for a hazard that never comes
_BOUND = re.compile(r"at (least|most) (\S+)")


class DriveVerdict(str, Enum):
    """An untested run was not staged, was lost, or had a script that never played.

    One that is not judged missed nothing that could be checked, but something could not be.
    """

    PASSED, FAILED, UNTESTED, NOT_JUDGED = "passed", "failed", "untested", UNJUDGED


def verdict_of(
    record: Record, checks: Sequence["Check"], failures: Sequence[str] = (), not_judged: Sequence[str] = ()
) -> Record:
    """What goes under "scenario". Every contact fails it, as do missed checks and the other `failures`."""
    failed = [*map(collision_line, record["meta"].get("collisions", [])), *failures]
    failed += [str(check) for check in checks if check.passed is False]
    open_ended = [*(str(check) for check in checks if check.passed is None), *not_judged]
    return {
        "passed": not (failed or open_ended),
        "failures": failed,
        "not_judged": open_ended,
        "checks": [check._asdict() for check in checks],
    }


def infraction_lines(record: Record) -> list[str]:
    """The infractions that fail a scenario, less the contacts if the referee has its own words for them."""
    return [text for key in _failing_keys(record) for text in record["infractions"][key]]


def flags(record: Record) -> list[str]:
    """What is no failure, but would have been one in a real car."""
    return [escape_line(each) for each in record["meta"].get("locked_wheel_escapes", [])]


def family(record: Record) -> str:
    """The name of the run's scenario file."""
    return str(record["route_id"].rpartition("_")[0])


def parameters(record: Record) -> dict[str, float]:
    """The values that the run was given."""
    return dict(record["scenario" if "scenario" in record else "meta"].get("parameters", {}))


def failures(record: Record) -> list[str]:
    """What went wrong, in full. A run that was refused or lost has no verdict, only an error."""
    if "scenario" in record:
        return list(record["scenario"]["failures"])
    return [record["meta"].get("error", record["status"])]


def unjudged(record: Record) -> list[str]:
    """A line for each thing that the run could not be judged on, with the cause."""
    return [f"{UNJUDGED}: {text}" for text in record.get("scenario", {}).get("not_judged", [])]


def reasons(record: Record) -> list[str]:
    """Why the run did not pass, in full."""
    return failures(record) + unjudged(record)


def kinds(record: Record) -> list[str]:
    """The ways in which the run did not pass, in a few words each, with infractions first."""
    if AGENT_CRASHED in record["status"]:
        return ["agent crashed"]
    if "scenario" not in record or SIMULATION_CRASHED in record["status"]:
        return [UNSTAGED if REFUSED in record["status"] else LOST]
    found = _infraction_kinds(record)
    touched = any(kind.startswith(CONTACT) for kind in found)
    for check in _judged_checks(record):
        key = re.split(r"\W", check["name"])[0]
        if check["passed"] or (key in _CONTACT_CHECKS and touched):
            continue
        if key == "arrives_by":
            found.append("did not arrive" if check["value"] is None else "arrived late")
        else:
            found.append(_CHECK_KINDS.get(key, key.replace("_", " ")))
    found += [UNFIRED for text in failures(record) if text.endswith(UNFIRED)]
    found = found or ["other"] * bool(failures(record))
    return list(dict.fromkeys(found + [UNJUDGED] * bool(unjudged(record))))


def _infraction_kinds(record: Record) -> list[str]:
    contacts = [_CONTACT_KINDS[each["fault"]] for each in record.get("meta", {}).get("collisions", [])]
    return contacts + [
        _INFRACTION_KINDS.get(key, key.removesuffix("_infractions").replace("_", " "))
        for key in _failing_keys(record)
    ]


def _failing_keys(record: Record) -> list[str]:
    """Time is left to `arrives_by`."""
    refereed = bool(record.get("meta", {}).get("collisions"))
    keys = [key for key, texts in record["infractions"].items() if texts and key != "route_timeout"]
    return [key for key in keys if not (refereed and _INFRACTION_KINDS.get(key) == CONTACT)]


def _judged_checks(record: Record) -> list[Record]:
    return [check for check in record.get("scenario", {}).get("checks", []) if check["passed"] is not None]


def outcome(record: Record) -> DriveVerdict:
    """The run's verdict. A failure outranks all else."""
    found = set(kinds(record)) - {UNJUDGED}
    excused = {UNSTAGED, LOST, UNFIRED} | (_NEED_THE_SCRIPT if UNFIRED in found else set())
    if found:
        return DriveVerdict.FAILED if found - excused else DriveVerdict.UNTESTED
    return DriveVerdict.NOT_JUDGED if unjudged(record) else DriveVerdict.PASSED


def slacks(record: Record) -> dict[str, float]:
    """By how much each check was met, and a collision avoided: 1 is far from failing, and below 0 failed."""
    verdict = record.get("scenario", {})
    found = {check["name"]: _slack(check) for check in _judged_checks(record)}
    for name, key in (("gap in space", "least_gap"), ("gap in time", "encroachment")):
        if verdict.get(key) is not None:
            found[name] = _squashed(max(verdict[key], 0.0))
    return found


def margin(record: Record) -> float | None:
    """The least slack: from -1 to 0 if the run failed, None if untested, and else from 0 to 1."""
    least, result = min(slacks(record).values(), default=1.0), outcome(record)
    if result is DriveVerdict.FAILED:
        return least if least < 0 else -1.0  # an infraction has no measure
    return None if result is DriveVerdict.UNTESTED else max(least, 0.0)


def _slack(check: Record) -> float:
    """The distance from the bound, as a share of the bound, or of one unit if the bound is less."""
    match = _BOUND.match(check["wanted"])
    if not match or check["value"] is None:
        return 1.0 if check["passed"] else -1.0
    bound = float(match[2])
    distance = _squashed(abs(check["value"] - bound) / max(abs(bound), 1.0))
    if not check["passed"]:
        return -distance
    # A bound of zero on a count or a time is met exactly by every run that passes, however easily.
    return 1.0 if check["value"] == bound == 0 else distance


def _squashed(distance: float) -> float:
    return distance / (1.0 + distance)
