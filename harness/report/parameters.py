"""Scenario runs as points over their parameters, which `assets/parameters.js` plots."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import msgspec

from harness.run.results import Record
from harness.scenario import verdicts


class _Check(msgspec.Struct):
    name: str
    passed: bool | None
    value: float | None
    wanted: str


class _Verdict(msgspec.Struct):
    failures: list[str]
    checks: list[_Check]
    parameters: dict[str, float] = {}
    not_judged: list[str] = []
    least_gap: float | None = None
    encroachment: float | None = None


class _Family(msgspec.Struct):
    ranges: dict[str, tuple[float, float]]


def is_readable(record: Record) -> bool:
    """Whether a scenario's verdict has the shape that we give it."""
    try:
        msgspec.convert(record["scenario"], _Verdict)
    except msgspec.ValidationError:
        return False
    return True


def run_points(records: Sequence[Record]) -> dict[int, dict[str, Any]]:
    """What is plotted of each scenario run, by its place among the records."""
    points = {}
    for row, record in enumerate(records):
        if "scenario" in record and not is_readable(record):
            continue
        try:
            if "scenario" not in record:
                msgspec.convert(record["meta"].get("parameters"), dict[str, float])
            margin = verdicts.margin(record)
        except (msgspec.ValidationError, ValueError):  # a route's record, or one that was edited
            continue
        points[row] = {
            "row": row,
            "family": verdicts.family(record),
            "values": verdicts.parameters(record),
            "outcome": verdicts.outcome(record).value,
            "margin": margin,
            "kinds": verdicts.kinds(record),
        }
    return points


def family_plots(points: dict[int, dict[str, Any]], about: dict[str, Any]) -> list[dict[str, Any]]:
    """The scenarios whose runs differ in a parameter, each with those parameters' ranges and its points."""
    try:
        declared = msgspec.convert(about.get("families", {}), dict[str, _Family])
    except msgspec.ValidationError:
        declared = {}
    families = defaultdict(list)
    for point in points.values():
        families[point["family"]].append(point)
    plots = []
    for name, runs in families.items():
        ranges = {}
        for key in runs[0]["values"]:
            values = [run["values"].get(key) for run in runs]
            if None not in values and len(set(values)) > 1:
                values += declared[name].ranges.get(key, ()) if name in declared else ()
                ranges[key] = min(values), max(values)
        if ranges:
            plots.append({"name": name, "ranges": list(ranges.items()), "runs": runs})
    return plots
