"""Reads a scenario's verdict from a release that passed whatever it had not judged."""

from typing import Any

_CAUSE = "an earlier release drove it"
# A story was judged by the criteria that it stated, and by no others.
_STORY_CRITERIA = {
    "CollisionTest": ("contacts", ["collisions_pedestrian", "collisions_vehicle", "collisions_layout"]),
    "RunningRedLightTest": ("red lights", ["red_light"]),
    "RunningStopTest": ("stop signs", ["stop_infraction"]),
}


def name_the_unjudged(record: dict[str, Any]) -> None:
    """Give such a record the `not_judged` that it lacks. Any other stays as it is, also a damaged one."""
    verdict, meta = record.get("scenario"), record["meta"]
    if not isinstance(verdict, dict) or "not_judged" in verdict:
        return
    try:
        checks = {check["name"]: check for check in verdict["checks"]}
    except (KeyError, TypeError):
        return
    missed = []
    if verdict.get("least_gap", 0.0) is None and "encroachment" not in verdict:  # a story measures neither
        for name, (words, kinds) in _STORY_CRITERIA.items():
            if name not in checks:
                missed.append(f"{words}: {_CAUSE}, and the story has no criterion for them")
                meta["not_judged"] = [*meta.get("not_judged", []), *kinds]
    elif verdict.get("least_gap", checks.get("least_gap", {}).get("value", 0.0)) == 0 and verdict.get(
        "passed"
    ):
        missed.append(f"contacts: {_CAUSE}, which left out those of a standing ego, and no gap rules one out")
    if "agent" in meta and "fallback_ticks" not in meta:
        missed.append(f"plans and limits: {_CAUSE}, which did not say what it could not check on this agent")
    if missed:
        verdict.update(not_judged=missed, passed=False)
