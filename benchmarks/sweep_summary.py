"""Prints a sweep's scores, and its infractions by scenario type."""

import math
from collections import Counter, defaultdict
from statistics import fmean, median
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from benchmarks.route_sets import ListedRoute
from harness.run.results import Record
from harness.run.totals import total_lines
from harness.run.verdicts import is_success

REACH = 60.0  # m from a scenario's trigger within which an infraction is put down to it
ELSEWHERE = "(no scenario near)"
MIN_SPEED = "min_speed_infractions"


def summarise(
    results: dict[str, Any], tuning: list[ListedRoute], parts: dict[str, list[ListedRoute]]
) -> None:
    """Give the `tuning` routes by scenario type, and each of the `parts` as a whole.

    A route that crashed counts, with its score of 0.
    """
    console, about = Console(markup=False, highlight=False, width=200), results["ssc_agent"]
    if drives := _drives(results, tuning):
        console.print(_by_type(drives))
    for name, routes in parts.items():
        drives = _drives(results, routes)
        console.print(f"{name}: {len({route.id for route, _ in drives})} of {len(routes)} routes")
        if records := [record for _, record in drives]:
            for line in (_headline(records), *total_lines(records)):
                console.print(f"  {line}", soft_wrap=True)
    console.print(
        f"{about['settings']['agent']}; rules: {about['settings']['rules']}; server: {about['server']}"
    )


def _drives(results: dict[str, Any], routes: list[ListedRoute]) -> list[tuple[ListedRoute, Record]]:
    by_id = {str(route.id): route for route in routes}
    records = results["_checkpoint"]["records"]
    return [(by_id[key], r) for r in records if (key := r["route_id"].split("_")[1]) in by_id]


def _headline(records: list[Record]) -> str:
    score, done = (fmean(r["scores"][key] for r in records) for key in ("score_composed", "score_route"))
    successes = sum(map(is_success, records))
    text = f"Driving score {score:.2f}, completion {done:.2f}, success {successes}/{len(records)}"
    text += f" ({100 * successes / len(records):.1f} %)"
    if costs := [r["meta"]["step_cpu_ms"] for r in records if "step_cpu_ms" in r["meta"]]:
        middle, tail = (median(cost[key] for cost in costs) for key in ("median", "p99"))
        text += f"; CPU a step on the median route: median {middle:.2f} ms, 99th percentile {tail:.2f} ms"
    return text


def _by_type(drives: list[tuple[ListedRoute, Record]]) -> Table:
    records: dict[str, list[Record]] = defaultdict(list)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    faults: dict[str, list[str]] = defaultdict(list)
    for route, record in drives:
        meta = record["meta"]
        for kind in {scenario.type for scenario in route.scenarios}:
            records[kind].append(record)
        for scenario in route.scenarios:
            counts[scenario.type]["listed"] += 1
            counts[scenario.type]["triggered"] += scenario.name in (meta.get("scenarios_triggered") or ())
            counts[scenario.type]["skipped"] += scenario.name in dict(meta.get("scenarios_skipped", ()))
        for infraction, time, x, y in meta.get("infraction_moments", ()):
            if infraction != MIN_SPEED:
                faults[_blame(route, x, y)].append(f"{infraction} {route.id}@{time:.0f}s")
        if record["status"].startswith("Failed"):
            faults[_blame(route, math.inf, math.inf)].append(f"{route.id} {record['status']}")
    table = Table("Scenario type", "Routes", "Score", "Success", box=box.SIMPLE_HEAD, pad_edge=False)
    for title in ("Listed", "Triggered", "Skipped", "Infractions but minimum speed: route@time"):
        table.add_column(title)
    for kind in sorted({*records, *faults}):
        some = records[kind]
        score = f"{fmean(record['scores']['score_composed'] for record in some):.1f}" if some else ""
        tallies = (counts[kind][key] for key in ("listed", "triggered", "skipped"))
        figures = (len(some), score, sum(map(is_success, some)), *tallies)
        table.add_row(kind, *(map(str, figures) if some else [""] * 6), ", ".join(sorted(faults[kind])))
    return table


def _blame(route: ListedRoute, x: float, y: float) -> str:
    """The route's only scenario, or else the nearest within reach."""
    if len(route.scenarios) == 1:
        return route.scenarios[0].type
    distances = [(math.hypot(one.x - x, one.y - y), one.type) for one in route.scenarios]
    return min([*distances, (REACH, ELSEWHERE)])[1]
