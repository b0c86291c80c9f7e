"""Sums up a run of `ssc-agent leaderboard` by type of scenario, to show what to work on.

    python -m benchmarks.by_scenario ROUTES.xml RUN

On a route with several scenarios, an infraction is put down to the nearest trigger within 60 m.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from benchmarks.rows import Row, command_line, publish
from harness.run.results import RESULTS, Record, read_results
from harness.run.verdicts import MINIMUM_SPEED

REACH = 60.0  # m
ELSEWHERE = "(no scenario near)"


def _blame(scenarios: list[Element], x: float, y: float) -> str:
    if len(scenarios) == 1:
        return scenarios[0].attrib["type"]
    triggers = ((next(each.iter("trigger_point")).attrib, each.attrib["type"]) for each in scenarios)
    distances = [(math.hypot(float(at["x"]) - x, float(at["y"]) - y), kind) for at, kind in triggers]
    return min([*distances, (REACH, ELSEWHERE)])[1]


def _faults(record: Record) -> Iterator[tuple[str, float, float]]:
    """Words and place of each infraction but minimum speed, and of a failure to finish."""
    for infraction, time, x, y in record["meta"].get("infraction_moments", ()):
        if infraction != MINIMUM_SPEED:
            yield f"{infraction} at {time:.0f} s", x, y
    if record["status"].startswith("Failed"):
        yield record["status"], math.inf, math.inf


def by_scenario(routes: Path, records: list[Record]) -> list[Row]:
    """A row for each type."""
    listed = {
        each.attrib["id"]: list(each.iter("scenario")) for each in ElementTree.parse(routes).iter("route")
    }
    counts, faults = defaultdict(Counter), defaultdict(list)
    for record in records:
        route, meta = record["route_id"].removeprefix("RouteScenario_").rpartition("_")[0], record["meta"]
        for scenario in listed[route]:
            name = scenario.attrib["name"]
            counts[scenario.attrib["type"]].update(
                Listed=1,
                Triggered=int(name in (meta.get("scenarios_triggered") or ())),
                Skipped=int(name in dict(meta.get("scenarios_skipped", ()))),
            )
        for words, x, y in _faults(record):
            faults[_blame(listed[route], x, y)].append(f"{route}: {words}")
    kinds = sorted({*counts, *faults})
    return [{"Type": kind, **counts[kind], "Infractions": "; ".join(faults[kind])} for kind in kinds]


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("routes", type=Path)
    parser.add_argument("run", type=Path)
    options = parser.parse_args()
    records = read_results(options.run / RESULTS)["_checkpoint"]["records"]
    publish(by_scenario(options.routes, records), options.json)
