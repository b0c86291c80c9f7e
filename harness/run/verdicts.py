"""What a route's record says beyond its scores, whichever evaluator wrote it."""

import re
from typing import Any

MINIMUM_SPEED = "min_speed_infractions"
_PERCENTAGE = re.compile(r"(\d{1,12}(?:\.\d{1,18})?)%")


def is_success(record: dict[str, Any]) -> bool:
    """Bench2Drive's success: the goal, with no infraction but for minimum speed."""
    faults = any(found for kind, found in record["infractions"].items() if kind != MINIMUM_SPEED)
    return record["status"] in ("Completed", "Perfect") and not faults


def ran_scenario(record: dict[str, Any]) -> bool | None:
    """Whether an evaluator began a scenario of the route. None if it lists none, or the record is silent."""
    meta = record["meta"]
    if not meta.get("scenarios") or meta.get("scenarios_triggered") is None:
        return None
    # The trigger of one that could not be set up may still fire.
    return bool(set(meta["scenarios_triggered"]) - {name for name, _ in meta.get("scenarios_skipped", [])})


def percentages(record: dict[str, Any], kind: str) -> list[float]:
    """The percentage in each message of a kind of infraction: a record holds it nowhere else."""
    found = map(_PERCENTAGE.search, record["infractions"].get(kind, []))
    return [float(match[1]) for match in found if match]
