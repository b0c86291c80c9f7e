"""The referee's findings in records, as counts and in words, and what nobody judged."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from harness.referee.records import FAULTS
from harness.referee.wording import collision_line, escape_line

NOT_JUDGED = "not judged"
NOT_SCORED = "Not scored"  # the status of a drive that was set no task


def tally_collisions(records: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Counts by fault, over the routes that the referee saw. With no such route each is None, not 0."""
    judged = [record["meta"] for record in records if "collisions" in record["meta"]]
    faults = Counter(contact["fault"] for meta in judged for contact in meta["collisions"])
    km = sum(meta.get("distance", 0.0) for meta in judged) / 1000
    escapes = sum(bool(meta.get("locked_wheel_escapes")) for meta in judged)
    return {
        "routes": len(judged),
        "left_out": len(records) - len(judged),
        "km": round(km, 6),
        "count": {fault: faults[fault] if judged else None for fault in FAULTS},
        "per_km": {fault: round(faults[fault] / km, 6) if km else None for fault in FAULTS},
        "locked_wheel_routes": escapes if judged else None,
    }


def unjudged_kinds(record: dict[str, Any]) -> list[str]:
    """The keys of the infractions that nobody watched for, or one for all, as on a lost drive."""
    kinds = record["meta"].get("not_judged", [])
    return ["all_infractions"] if kinds and set(kinds) >= record["infractions"].keys() else list(kinds)


def unjudged(record: dict[str, Any]) -> list[str]:
    """What nobody judged on a drive: kinds of infraction, and whose fault its contacts were."""
    kinds = [kind.replace("_", " ") for kind in unjudged_kinds(record)]
    return kinds if "collisions" in record["meta"] else [*kinds, "fault of contacts"]


def findings(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Each contact and each escape by locked wheels, in order: its time, its fault or "escape", and words."""
    meta = record["meta"]
    found = [(one["time"], one["fault"], collision_line(one)) for one in meta.get("collisions", [])]
    found += [(one["time"], "escape", escape_line(one)) for one in meta.get("locked_wheel_escapes", [])]
    return [{"time": time, "kind": kind, "text": text} for time, kind, text in sorted(found)]


def finding_lines(records: Sequence[dict[str, Any]]) -> list[str]:
    """A line for each finding, with its route's name."""
    return [f"{record['route_id']}: {one['text']}" for record in records for one in findings(record)]


def conduct_lines(record: Mapping[str, Any]) -> list[str]:
    """For a record that has the referee's findings."""
    lines = contact_lines(record["meta"])
    for label, kind in (("Red lights run", "red_light"), ("Stop signs run", "stop_infraction")):
        found = record["infractions"][kind]
        lines += [f"{label}: {len(found) or 'none'}", *(f"  {text}" for text in found)]
    return lines + unjudged_line(record["meta"])


def contact_lines(meta: Mapping[str, Any]) -> list[str]:
    """From anything that has the referee's keys, as a record's `meta` does."""
    collisions, escapes = meta["collisions"], meta["locked_wheel_escapes"]
    source = ", going by the logged boxes" * (meta.get("contacts_from") == "boxes")
    lines = [*map(collision_line, collisions), *map(escape_line, escapes)]
    return [f"Contacts{source}: {len(collisions) or 'none'}", *(f"  {line}" for line in lines)]


def unjudged_line(meta: Mapping[str, Any]) -> list[str]:
    """Nothing if all was judged."""
    kinds = [kind.replace("_", " ") for kind in meta.get("not_judged", [])]
    return [f"Not judged: {', '.join(kinds)}"] if kinds else []
