"""The referee's findings for one log."""

import math
import re
from typing import Any

from harness.log import Run
from harness.log.records import CONTACT
from harness.referee.records import Touch
from harness.referee.referee import Referee
from harness.run.results import INFRACTIONS

_ACTOR = re.compile(r"\bid[= ](\d{1,10})\b")
_TYPE = re.compile(r"\b(?:vehicle|walker|static|traffic)\.[\w.-]+")
_KEYS = ("collisions", "locked_wheel_escapes")


def findings_of(run: Run) -> dict[str, Any]:
    """`collisions`, `locked_wheel_escapes`, `contacts_from` and `not_judged`, as in docs/collisions.md.

    They are the record's, since that is what was signed. For a log without them the referee reads the ticks.
    """
    meta = (run.record or {}).get("meta", {})
    unjudged = {"not_judged": _not_judged(run)}
    if "collisions" not in meta:
        return {**_from_ticks(run), "contacts_from": "boxes", **unjudged}
    # The record of a later part covers the earlier parts too.
    own = {key: [each for each in meta.get(key, []) if each["time"] > run.times[0] - 0.11] for key in _KEYS}
    return {**own, "contacts_from": meta.get("contacts_from", "sensor"), **unjudged}


def _not_judged(run: Run) -> list[str]:
    return list(INFRACTIONS if run.record is None else run.record.get("meta", {}).get("not_judged", []))


def _from_ticks(run: Run) -> dict[str, Any]:
    """The boxes show the contacts that nobody charged, and the events those with what has no box."""
    referee = Referee(run.semantic_map, run.body, run.config.get("sensing", {}).get("range", math.inf))
    reported = sorted(_reported_touches(run), reverse=True)
    for tick in run.ticks:
        referee.see(tick.scene)
        referee.feel_boxes()
        while reported and reported[-1].time <= tick.scene.time:
            referee.feel_all([reported.pop()])
    referee.feel_all(reversed(reported))
    findings = referee.findings()
    for each in findings["collisions"]:
        if member := run.roster.members.get(each["actor"]):
            each["type"] = member.type_id
    return findings


def _reported_touches(run: Run) -> list[Touch]:
    touches = []
    for event in run.events:
        if event.kind == CONTACT or event.kind.startswith("collisions"):
            actor, type_id = _ACTOR.search(event.message), _TYPE.search(event.message)
            touches.append(Touch(event.time, int(actor[1]) if actor else 0, type_id[0] if type_id else ""))
    return touches
