"""Result files as rows of a score table, ours and the leaderboard's of any version alike."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from harness.run.results import Record, read_results
from harness.run.run_folder import RESULTS
from harness.run.totals import worded_totals
from ssc.errors import InputError

__all__ = ["Scores", "compare", "read_scores"]

UNKNOWN_SERVER = "not recorded in the result file"
DIGEST = re.compile("[0-9a-f]{16,}")  # settings that serve only to tell runs apart
BENCH2DRIVE_ROUTES = 220
MEANS = ("score", "completion", "penalty")


class Scores(NamedTuple):
    """One result file."""

    path: Path
    name: str
    server: str
    facts: list[tuple[str, str]]  # how the run came about
    rows: list[dict[str, Any]]
    records: Sequence[Record] = ()  # those that the totals are over
    notes: Sequence[str] = ()  # on what the means leave out

    def plain(self) -> dict[str, Any]:
        """What the page shows of the run as a whole."""
        means = {key: fmean(row[key] for row in self.rows) if self.rows else None for key in MEANS}
        totals = {"totals": worded_totals(self.records), "totalled": len(self.records)}
        return {"name": self.name, "server": self.server, "facts": self.facts, **means, **totals}


def read_scores(source: Path) -> Scores:
    """Read a result file, or that of a run's folder."""
    path = source / RESULTS if source.is_dir() else source
    if source.is_dir() and not path.exists():
        raise InputError(f"{source}: holds no {RESULTS}; name a run's folder or a result file")
    results = read_results(path)
    about, checkpoint = results.get("ssc_agent", {}), results["_checkpoint"]
    settings = about.get("settings") if isinstance(about.get("settings"), dict) else {}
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
    rows = [_row(record) for record in checkpoint["records"]]
    records, server = checkpoint["records"], str(about.get("server") or UNKNOWN_SERVER)
    # Of all evaluators, only Bench2Drive's names a record's scenario.
    is_bench2drive = settings.get("rules") == "Bench2Drive" or any(
        "scenario_name" in each for each in records
    )
    notes = _notes(rows, is_bench2drive)
    return Scores(path, name, server, [*facts, *(("note:", note) for note in notes)], rows, records, notes)


def _notes(rows: list[dict[str, Any]], is_bench2drive: bool) -> list[str]:
    if not rows:
        return ["It has no records: no route was finished."]
    if not is_bench2drive or len(rows) >= BENCH2DRIVE_ROUTES:
        return []
    theirs = sum(row["score"] for row in rows) / BENCH2DRIVE_ROUTES
    return [
        f"The mean is over these routes, {len(rows)} of {BENCH2DRIVE_ROUTES}. "
        f"Bench2Drive's own counts the others as 0, and is {theirs:.1f}."
    ]


def compare(runs: list[Scores]) -> dict[str, list[dict[str, Any] | None]]:
    """For each route, its row in each run. Leaderboard 1.0 gives repetitions one id, and 2.x numbers them."""
    routes: dict[str, list[dict[str, Any] | None]] = {}
    for column, run in enumerate(runs):
        seen: Counter[str] = Counter()
        for row in run.rows:
            name = row["id"].removeprefix("RouteScenario_").removesuffix("_rep0")
            key = f"{name}_rep{seen[name]}" if seen[name] else name
            seen[name] += 1
            routes.setdefault(key, [None] * len(runs))[column] = row
    return routes


def on_common_routes(runs: list[Scores]) -> list[Scores]:
    """The runs, as read, with their totals narrowed to the routes that all of them have."""
    common = {id(row) for rows in compare(runs).values() if all(rows) for row in rows}
    pairs = (zip(run.rows, run.records, strict=True) for run in runs)
    kept = ([record for row, record in each if id(row) in common] for each in pairs)
    return [run._replace(records=records) for run, records in zip(runs, kept, strict=True)]


def _row(record: Record) -> dict[str, Any]:
    meta, scores, verdict = record["meta"], record["scores"], record.get("scenario")
    status, notes = record["status"], [meta["error"]] if "error" in meta else []
    if isinstance(verdict, dict) and isinstance(verdict.get("failures"), list):
        status, notes = "Passed" if verdict.get("passed") else "Failed", verdict["failures"]
    return {
        "id": record["route_id"],
        "town": Path(str(meta.get("town") or record.get("town_name", ""))).name,
        "status": status,
        "scenario": isinstance(verdict, dict),
        "notes": list(map(str, notes)),
        "score": scores["score_composed"],
        "completion": scores["score_route"],
        "penalty": scores["score_penalty"],
        "metres": meta.get("route_length", 0.0),
        "seconds": meta.get("duration_game", 0.0),
        "ride": meta.get("ride"),
        "infractions": {kind: texts for kind, texts in record["infractions"].items() if texts},
    }
