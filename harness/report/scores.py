"""Result files as rows of a score table, ours and the leaderboard's of any version alike."""

import re
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from harness.leaderboard.scoring import is_bench2drive, rescored_by_2_0
from harness.referee.records import EGO
from harness.report.parameters import is_readable
from harness.run.findings import findings, unjudged
from harness.run.likeness import About, settings_of
from harness.run.results import AGENT_CRASHED, INFRACTIONS, RESULTS, Record, is_crash, read_results
from harness.run.totals import worded_totals
from harness.run.verdicts import MINIMUM_SPEED, is_success, ran_scenario
from harness.scenario import verdicts
from harness.scenario.verdicts import DriveVerdict
from ssc.errors import InputError

UNKNOWN_SERVER = "not recorded in the result file"
DIGEST = re.compile("[0-9a-f]{16,}")  # settings that serve only to tell runs apart
BENCH2DRIVE_ROUTES = 220  # in 0.0.3 and in 0.0.4, whose tool divides by this whatever was run
MEANS = ("score", "completion", "penalty")


class Scores(NamedTuple):
    """One result file."""

    path: Path
    name: str
    server: str
    facts: list[tuple[str, str]]  # how the run came about
    rows: list[dict[str, Any]]
    records: Sequence[Record]  # those that the totals are over
    notes: Sequence[str]  # on what the means leave out
    about: About

    def means(self) -> dict[str, float | None]:
        """Of the rows' `MEANS`."""
        return {key: fmean(row[key] for row in self.rows) if self.rows else None for key in MEANS}

    def narrowed(self, places: Sequence[int]) -> "Scores":
        """With only these of its drives."""
        return self._replace(rows=[self.rows[i] for i in places], records=[self.records[i] for i in places])

    def plain(self) -> dict[str, Any]:
        """What the page shows of the run as a whole."""
        totals = {"totals": worded_totals(self.records), "totalled": len(self.records)}
        return {"name": self.name, "server": self.server, "facts": self.facts, **self.means(), **totals}


def read_scores(source: Path) -> Scores:
    """Read a result file, or that of a run's folder."""
    path = source / RESULTS if source.is_dir() else source
    if source.is_dir() and not path.exists():
        raise InputError(f"{source}: holds no {RESULTS}; name a run's folder or a result file")
    results = read_results(path)
    about, checkpoint = results.get("ssc_agent", {}), results["_checkpoint"]
    settings = settings_of(about)
    facts = [
        (key.replace("_", " "), str(value))
        for key, value in {**about, **settings}.items()
        if key not in ("version", "server") and value and isinstance(value, str | int | float)
        if not DIGEST.fullmatch(str(value))
    ]
    progress = checkpoint.get("progress", [])
    if len(progress) == 2 and progress[0] < progress[1]:
        facts.insert(0, ("unfinished", f"{progress[0]} of {progress[1]} routes"))
    name = path.resolve().parent.name if path.name == RESULTS else path.stem
    records, server = checkpoint["records"], str(about.get("server") or UNKNOWN_SERVER)
    rows = [_row(record, "scenario" in record or about.get("command") == "scenario") for record in records]
    notes = _notes(rows, is_bench2drive(records, settings.get("rules")))
    facts += [("note:", note) for note in notes]
    return Scores(path, name, server, facts, rows, records, notes, about)


def scored_by_2_0(run: Scores) -> Scores:
    """A run of leaderboard 2.1 with the scores that 2.0 gives. Any other stays as it is."""
    settings = settings_of(run.about)
    is_stated = settings.get("rules") == "2.1"
    if not (records := rescored_by_2_0(run.records)) and not is_stated:
        return run
    records = records or list(run.records)  # no infraction tells the two apart
    return run._replace(
        rows=[_row(record, False) for record in records],
        records=records,
        notes=[*run.notes, "Scored again by 2.0's rules."],
        about={**run.about, "settings": {**settings, "rules": "2.0"}} if is_stated else run.about,
    )


def _notes(rows: list[dict[str, Any]], of_bench2drive: bool) -> list[str]:
    if not rows:
        return ["It has no records: no route was finished."]
    if not of_bench2drive or len(rows) >= BENCH2DRIVE_ROUTES:
        return []
    theirs = sum(row["score"] for row in rows) / BENCH2DRIVE_ROUTES
    return [
        f"The run has {len(rows)} of {BENCH2DRIVE_ROUTES} routes. "
        f"Bench2Drive's own mean counts the others as 0, and is {theirs:.1f}."
    ]


def _row(record: Record, is_scenario: bool) -> dict[str, Any]:
    meta, scores = record["meta"], record["scores"]
    status, notes = record["status"], [meta["error"]] if "error" in meta else []
    if is_scenario:
        outcome, why, notes = _scenario_verdict(record)
        status = outcome.value.capitalize()
    else:
        outcome, why = _route_verdict(record)
        notes += [f"{outcome.value}: {why}"] * (outcome is DriveVerdict.UNTESTED and not is_crash(record))
    contacts = meta.get("collisions")
    return {
        "id": record["route_id"],
        "town": Path(str(meta.get("town") or record.get("town_name", ""))).name,
        "status": status,
        "scenario": is_scenario,
        "verdict": outcome.value,
        "why": why,
        "crashed": is_crash(record),
        "notes": list(map(str, notes)),
        "score": scores["score_composed"],
        "completion": scores["score_route"],
        "penalty": scores["score_penalty"],
        "metres": meta.get("route_length", 0.0),
        "seconds": meta.get("duration_game", 0.0),
        "ride": meta.get("ride"),
        "infractions": {kind: texts for kind, texts in record["infractions"].items() if texts},
        "findings": findings(record),
        "at_fault": None if contacts is None else sum(one["fault"] == EGO for one in contacts),
        "unjudged": unjudged(record),
        "all_judged": not meta.get("not_judged") and not (is_crash(record) and not meta.get("duration_game")),
    }


def _scenario_verdict(record: Record) -> tuple[DriveVerdict, str, list[str]]:
    """The outcome, its causes in a few words, and those in full."""
    if "scenario" in record and not is_readable(record):
        return DriveVerdict.NOT_JUDGED, "its verdict is damaged", ["Its verdict is damaged."]
    kinds = [kind for kind in verdicts.kinds(record) if kind != verdicts.UNJUDGED]
    names = [text.partition(":")[0] for text in record.get("scenario", {}).get("not_judged", [])]
    return verdicts.outcome(record), "; ".join(kinds or names), verdicts.reasons(record)


def _route_verdict(record: Record) -> tuple[DriveVerdict, str]:
    """A route passes by Bench2Drive's success, if that was put to the test."""
    ending = record["status"].removeprefix("Failed").removeprefix(" - ")
    if is_crash(record):
        return DriveVerdict.FAILED if AGENT_CRASHED in ending else DriveVerdict.UNTESTED, ending
    if not is_success(record):
        found = {kind for kind, texts in record["infractions"].items() if texts} - {MINIMUM_SPEED}
        kinds = [kind for kind in INFRACTIONS if kind in found] + sorted(found - INFRACTIONS.keys())
        ended = [ending or "did not arrive"] * record["status"].startswith("Failed")
        why = ", ".join([*ended, *(kind.replace("_", " ") for kind in kinds)])
        return DriveVerdict.FAILED, why or f"its status is {record['status']!r}"
    if ran_scenario(record) is False:
        return DriveVerdict.UNTESTED, "none of its scenarios ran"
    if kinds := record["meta"].get("not_judged"):
        return DriveVerdict.NOT_JUDGED, ", ".join(kinds).replace("_", " ")
    return DriveVerdict.PASSED, ""
