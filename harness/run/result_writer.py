"""Writes a result file, with the leaderboard's summary and our totals once the run is finished."""

import json
import math
import re
import statistics
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bridges.whole_files import write_atomically
from harness.run.results import FORMAT_VERSION, INFRACTIONS, SCORES, SIMULATION_CRASHED, Record, in_order
from harness.run.totals import TOTALS, totals

SENSORS = ["simulator_state"]  # the leaderboard's merge script calls a result without sensors invalid
_SUMS = {
    "total_length": "route_length",
    "duration_game": "duration_game",
    "duration_system": "duration_system",
}


def write_results(path: Path, records: Iterable[Record], total: int, about: dict[str, Any]) -> dict[str, Any]:
    """Replace the file in one step with the records that there are so far, out of `total`."""
    ordered = in_order(records)
    finished = bool(ordered) and len(ordered) >= total
    summary = _summary(ordered) if finished else {}
    crashed = any(SIMULATION_CRASHED in record["status"] for record in ordered)
    values = [*summary["scores_mean"].values(), *summary["infractions"].values()] if finished else []
    about = {key: value for key, value in about.items() if key not in TOTALS}  # a merged part has its own
    results = {
        "_checkpoint": {"global_record": summary, "progress": [len(ordered), total], "records": ordered},
        "entry_status": ("Crashed" if crashed else "Finished") if finished else "Started",
        "eligible": False,  # the agent is privileged
        "sensors": SENSORS,
        "values": [str(value) for value in values],
        "labels": [*SCORES.values(), *INFRACTIONS.values()] if finished else [],
        "ssc_agent": {**about, **(totals(ordered) if finished else {}), "version": FORMAT_VERSION},
    }
    write_atomically(path, json.dumps(results, indent=2).encode())
    return results


def _summary(records: list[Record]) -> Record:
    """Means, and infractions per kilometre driven; for lanes, the kilometres outside them."""
    scores = {key: [record["scores"][key] for record in records] for key in SCORES}
    driven = math.fsum(r["meta"].get("route_length", 0) * r["scores"]["score_route"] for r in records) / 1e5
    messages = {key: [text for r in records for text in r["infractions"].get(key, [])] for key in INFRACTIONS}
    rates = {key: len(texts) / max(driven, 0.001) for key, texts in messages.items()}
    outside = re.findall(r"(\d+(?:\.\d+)?) meters", " ".join(messages["outside_route_lanes"]))
    rates["outside_route_lanes"] = sum(map(float, outside)) / 1000
    failed = [[r["route_id"], r["index"], r["status"]] for r in records if r["status"].startswith("Failed")]
    perfect = all(record["status"] == "Perfect" for record in records)
    return {
        "index": -1,
        "route_id": -1,
        "status": "Failed" if failed else "Perfect" if perfect else "Completed",
        "infractions": {key: round(rate, 3) for key, rate in rates.items()},
        "scores_mean": {key: round(statistics.fmean(values), 6) for key, values in scores.items()},
        "scores_std_dev": {
            key: round(statistics.stdev(values), 3) if len(values) > 1 else 0
            for key, values in scores.items()
        },
        "meta": {
            **{name: round(sum(r["meta"].get(key, 0) for r in records), 3) for name, key in _SUMS.items()},
            "exceptions": failed,
        },
    }
