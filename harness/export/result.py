"""A route's `results.json.gz`, by which the loaders tell clean drives from the others.

They skip a route only if its score is under 100 and it has an infraction other than minimum speed. So what
was not judged, and a contact that the leaderboard does not charge, must show in both.
"""

from typing import Any

from harness.referee.wording import collision_line
from harness.run.results import INFRACTIONS, SCORES, Record
from harness.run.verdicts import MINIMUM_SPEED

NOT_JUDGED = "not judged"
_META = ("route_length", "duration_game", "duration_system")
_FINDINGS = ("collisions", "not_judged")
_CONTACTS = {
    "vehicle": "collisions_vehicle",
    "cyclist": "collisions_vehicle",
    "walker": "collisions_pedestrian",
}
_LAYOUT = "collisions_layout"


def result_of(record: Record, timestamp: str) -> dict[str, Any]:
    """The file's contents. Rules that do not know a kind of infraction have none of it."""
    infractions = {kind: list(record["infractions"].get(kind, [])) for kind in INFRACTIONS}
    for contact in uncharged_contacts(record):
        infractions[_CONTACTS.get(contact["type"].partition(".")[0], _LAYOUT)].append(collision_line(contact))
    for kind in unjudged(record):
        infractions[kind] = infractions[kind] or [NOT_JUDGED]
    status, scores = record["status"], {key: record["scores"][key] for key in SCORES}
    meta = {key: record["meta"].get(key, 0.0) for key in _META}
    meta |= {key: record["meta"][key] for key in _FINDINGS if key in record["meta"]}
    if is_partly_judged(record) or uncharged_contacts(record):
        meta["scores_as_recorded"], scores = scores, scores | {"score_penalty": 0.0, "score_composed": 0.0}
        if not status.startswith("Failed"):
            status = NOT_JUDGED.capitalize() if is_partly_judged(record) else "Completed"
    return {
        "timestamp": timestamp,
        "index": record.get("index", 0),
        "route_id": record["route_id"],
        "status": status,
        "num_infractions": sum(map(len, infractions.values())),
        "infractions": infractions,
        "scores": scores,
        "meta": meta,
    }


def unjudged(record: Record) -> list[str]:
    """The kinds of infraction that nobody looked for."""
    if "scenario" in record and "collisions" not in record["meta"]:
        return list(INFRACTIONS)  # an earlier release judged an .xosc only by the criteria that it stated
    return [kind for kind in record["meta"].get("not_judged", []) if kind in INFRACTIONS]


def is_partly_judged(record: Record) -> bool:
    """Whether the drive may have an infraction that the loaders mind, and that nobody saw."""
    return any(kind != MINIMUM_SPEED for kind in unjudged(record))


def uncharged_contacts(record: Record) -> list[dict[str, Any]]:
    """The referee's, if the record has no collision among its infractions, as when the ego stood."""
    is_charged = any(record["infractions"].get(kind) for kind in (*_CONTACTS.values(), _LAYOUT))
    return [] if is_charged else list(record["meta"].get("collisions", []))
