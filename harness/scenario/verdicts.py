"""Reads a scenario run's record: whether it tested the driver, how it failed, and how near it came to it."""

import re
from enum import Enum

from harness.run.results import AGENT_CRASHED, REFUSED, SIMULATION_CRASHED, Record

CONTACT = "collision"
UNFIRED, UNSTAGED, LOST = "trigger never fired", "not staged", "simulation crashed"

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
_NEED_THE_SCRIPT = {"order", "stopping"}  # nobody stops for a hazard that never comes
_BOUND = re.compile(r"at (least|most) (\S+)")


class Outcome(str, Enum):
    """An untested run was not staged, was lost, or had a script that never played."""

    PASSED, FAILED, UNTESTED = "passed", "failed", "untested"


def family(record: Record) -> str:
    """The name of the run's scenario file."""
    return str(record["route_id"].rpartition("_")[0])


def parameters(record: Record) -> dict[str, float]:
    """The values that the run was given."""
    return dict(record["scenario" if "scenario" in record else "meta"].get("parameters", {}))


def reasons(record: Record) -> list[str]:
    """Why the run did not pass, in full. One that was refused or lost has no verdict, only an error."""
    if "scenario" in record:
        return list(record["scenario"]["failures"])
    return [record["meta"].get("error", record["status"])]


def kinds(record: Record) -> list[str]:
    """The ways in which the run did not pass, in a few words each, with infractions first."""
    if "scenario" not in record or SIMULATION_CRASHED in record["status"]:
        return [UNSTAGED if REFUSED in record["status"] else LOST]
    if AGENT_CRASHED in record["status"]:
        return ["agent crashed"]
    found = [
        _INFRACTION_KINDS.get(key, key.removesuffix("_infractions").replace("_", " "))
        for key, texts in record["infractions"].items()
        if texts and key != "route_timeout"
    ]
    for check in record["scenario"]["checks"]:
        key = re.split(r"\W", check["name"])[0]
        if check["passed"] or (key == "least_gap" and CONTACT in found):
            continue
        if key == "arrives_by":
            found.append("did not arrive" if check["value"] is None else "arrived late")
        else:
            found.append(_CHECK_KINDS.get(key, key.replace("_", " ")))
    found += [UNFIRED for text in reasons(record) if text.endswith(UNFIRED)]
    return list(dict.fromkeys(found or ["other"] * bool(reasons(record))))


def outcome(record: Record) -> Outcome:
    """Whether the driver passed, failed, or was not put to the test."""
    found = set(kinds(record))
    excused = {UNSTAGED, LOST, UNFIRED} | (_NEED_THE_SCRIPT if UNFIRED in found else set())
    return Outcome.FAILED if found - excused else Outcome.UNTESTED if found else Outcome.PASSED


def slacks(record: Record) -> dict[str, float]:
    """By how much each check was met, and a collision avoided: 1 is far from failing, and below 0 failed."""
    verdict = record.get("scenario", {})
    found = {check["name"]: _slack(check) for check in verdict.get("checks", [])}
    for name, key in (("gap in space", "least_gap"), ("gap in time", "encroachment")):
        if verdict.get(key) is not None:
            found[name] = _squashed(max(verdict[key], 0.0))
    return found


def margin(record: Record) -> float | None:
    """The least slack: from 0 to 1 if the run passed, from -1 to 0 if it failed, and None if untested."""
    least, result = min(slacks(record).values(), default=1.0), outcome(record)
    if result is Outcome.FAILED:
        return least if least < 0 else -1.0  # an infraction has no measure
    return max(least, 0.0) if result is Outcome.PASSED else None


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
