"""Result files in the schema of leaderboard 2.1, with a key `ssc_agent` that says how they came about."""

import json
import math
import os
import re
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from harness.referee.records import FAULTS
from harness.run.earlier_verdicts import name_the_unjudged
from harness.run.totals import TOTALS, totals
from ssc.errors import InputError
from ssc.inputs.text import read_text

Record = dict[str, Any]
RESULTS = "results.json"
RECENT = "results-recent.json"  # the records that a long run has not yet put into RESULTS
FORMAT_VERSION = 1
MAX_BYTES = 64 << 20
AGENT_CRASHED, SIMULATION_CRASHED, REFUSED = "Agent crashed", "Simulation crashed", "Route refused"
SCORES = {
    "score_composed": "Avg. driving score",
    "score_route": "Avg. route completion",
    "score_penalty": "Avg. infraction penalty",
}
INFRACTIONS = {
    "collisions_pedestrian": "Collisions with pedestrians",
    "collisions_vehicle": "Collisions with vehicles",
    "collisions_layout": "Collisions with layout",
    "red_light": "Red lights infractions",
    "stop_infraction": "Stop sign infractions",
    "outside_route_lanes": "Off-road infractions",
    "route_dev": "Route deviations",
    "route_timeout": "Route timeouts",
    "vehicle_blocked": "Agent blocked",
    "yield_emergency_vehicle_infractions": "Yield emergency vehicles infractions",
    "scenario_timeouts": "Scenario timeouts",
    "min_speed_infractions": "Min speed infractions",
}
# The leaderboard's merge script calls a result without sensors invalid.
SENSORS = ["simulator_state"]
_Count = Annotated[float, msgspec.Meta(ge=0, multiple_of=1)]  # some tools save 3 as 3.0


class _Scores(msgspec.Struct):
    score_route: float
    score_penalty: float
    score_composed: float


class _Ride(msgspec.Struct):
    comfortable: float | None
    moving_seconds: _Count
    comfortable_seconds: _Count
    braking: float
    acceleration: float
    lateral_acceleration: float
    jerk: float
    yaw_rate: float
    over_limit: float | None


class _Bench2Drive(msgspec.Struct):
    scenario_type: str
    smoothness: float | None
    past_junction: float
    version: str = ""


class _Collision(msgspec.Struct):
    time: float
    actor: _Count
    type: str
    side: str
    closing_speed: float
    fault: Literal[FAULTS]  # type: ignore[valid-type]
    reason: str
    avoidable_until: float | None
    x: float
    y: float


class _Escape(msgspec.Struct):
    time: float
    actor: _Count
    braking: float


class _Meta(msgspec.Struct):
    route_length: float = 0.0
    duration_game: float = 0.0
    duration_system: float = 0.0
    ride: _Ride | None = None
    bench2drive: _Bench2Drive | None = None
    traffic_manager_rescues: _Count = 0
    collisions: list[_Collision] = []
    distance: Annotated[float, msgspec.Meta(ge=0)] = 0.0
    locked_wheel_escapes: list[_Escape] = []
    not_judged: list[str] = []
    rules: str = ""
    scenario_type: str = ""
    scenarios: _Count = 0
    scenarios_triggered: list[str] | None = None
    scenarios_skipped: list[tuple[str, str]] = []


class _Record(msgspec.Struct):
    route_id: str
    status: str
    infractions: dict[str, list[str]]
    scores: _Scores
    meta: _Meta


class _Checkpoint(msgspec.Struct):
    records: list[_Record]
    progress: list[float] = []


class _Results(msgspec.Struct):
    checkpoint: _Checkpoint = msgspec.field(name="_checkpoint")
    ssc_agent: dict[str, Any] = {}


def route_record(
    route_id: str,
    failure: str,
    completion: float = 0.0,
    penalty: float = 1.0,
    infractions: Sequence[tuple[str, str]] = (),
    length: float = 0.0,
    durations: tuple[float, float] = (0.0, 0.0),
) -> Record:
    """One route's entry, from (kind, message) pairs and the simulated and wall-clock durations."""
    if completion >= 100:
        status = "Completed" if infractions else "Perfect"
    else:
        status = f"Failed - {failure}" if failure else "Failed"
    length, game, system = (round(value, 3) for value in (length, *durations))
    return {
        "index": 0,
        "route_id": route_id,
        "status": status,
        "num_infractions": len(infractions),
        "infractions": {kind: [text for key, text in infractions if key == kind] for kind in INFRACTIONS},
        # The capitalised keys repeat the others under the names that pretty_print_json.py looks for.
        "scores": {
            "score_route": completion,
            "score_penalty": round(penalty, 6),
            "score_composed": round(completion * penalty, 6),
            "Route completion": completion,
        },
        "meta": {
            "route_length": length,
            "duration_game": game,
            "duration_system": system,
            "Route length": length,
            "Game duration": game,
            "System duration": system,
        },
    }


def is_crash(record: Record) -> bool:
    """Whether the route ended for a reason other than the driving."""
    return any(cause in record["status"] for cause in (AGENT_CRASHED, SIMULATION_CRASHED, REFUSED))


def read_results(path: str | Path) -> dict[str, Any]:
    """Read and check a result file, ours or the leaderboard's. A run's comes with its most recent records."""
    path = Path(path)
    recent: list[Record] = []
    # These first: a run that is going on moves them into the other file, and then removes this one.
    try:
        recent = _read(path.with_name(RECENT))["_checkpoint"]["records"] if path.name == RESULTS else []
    except InputError:
        if os.path.exists(path.with_name(RECENT)):
            raise
    results = _read(path)
    if recent:
        checkpoint = results["_checkpoint"]
        records = {record["route_id"]: record for record in (*recent, *checkpoint["records"])}
        checkpoint["records"] = _in_order(records.values())
        checkpoint["progress"] = [len(records), *checkpoint.get("progress", [])[1:]]
    return results


def _read(path: Path) -> dict[str, Any]:
    try:
        results = json.loads(read_text(path, MAX_BYTES), parse_constant=_refuse_constant)
        version = msgspec.convert(results, _Results).ssc_agent.get("version", FORMAT_VERSION)
    except InputError:
        raise
    except (ValueError, RecursionError, msgspec.ValidationError) as error:
        raise InputError(f"{path}: not a leaderboard result file: {error}") from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: ssc_agent.version: this release reads format {FORMAT_VERSION}, not {version}"
        )
    for record in results["_checkpoint"]["records"]:
        name_the_unjudged(record)
    return dict(results)


def write_results(path: Path, records: Iterable[Record], total: int, about: dict[str, Any]) -> dict[str, Any]:
    """Replace the file in one step with the records that there are so far, out of `total`."""
    ordered = _in_order(records)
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
    draft = path.with_name(f".{path.name}.part")
    try:
        with open(draft, "w", encoding="utf-8") as file:
            json.dump(results, file, indent=2)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
    return results


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


def _in_order(records: Iterable[Record]) -> list[Record]:
    return [{**record, "index": i} for i, record in enumerate(sorted(records, key=_natural_order))]


def _natural_order(record: Record) -> list[Any]:
    return [
        int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d{1,18})", record["route_id"]))
    ]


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
    totals = {
        "total_length": "route_length",
        "duration_game": "duration_game",
        "duration_system": "duration_system",
    }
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
            **{name: round(sum(r["meta"].get(key, 0) for r in records), 3) for name, key in totals.items()},
            "exceptions": failed,
        },
    }
