"""One drive's contacts and infractions in words, with what nobody judged."""

from collections.abc import Mapping
from typing import Any

from harness.referee.wording import collision_line, escape_line

NOT_SCORED = "Not scored"  # the status of a drive that was set no task


def conduct_lines(record: Mapping[str, Any]) -> list[str]:
    """For a record that has the referee's findings."""
    lines = contact_lines(record["meta"])
    for label, kind in (("Red lights run", "red_light"), ("Stop signs run", "stop_infraction")):
        found = record["infractions"][kind]
        lines += [f"{label}: {len(found) or 'none'}", *(f"  {text}" for text in found)]
    return lines + unjudged_line(record["meta"])


def contact_lines(findings: Mapping[str, Any]) -> list[str]:
    """`findings` has the referee's keys, as a record's `meta` does."""
    collisions, escapes = findings["collisions"], findings["locked_wheel_escapes"]
    source = ", going by the logged boxes" * (findings.get("contacts_from") == "boxes")
    lines = [*map(collision_line, collisions), *map(escape_line, escapes)]
    return [f"Contacts{source}: {len(collisions) or 'none'}", *(f"  {line}" for line in lines)]


def unjudged_line(findings: Mapping[str, Any]) -> list[str]:
    """Nothing if all was judged."""
    kinds = [kind.replace("_", " ") for kind in findings.get("not_judged", [])]
    return [f"Not judged: {', '.join(kinds)}"] if kinds else []
