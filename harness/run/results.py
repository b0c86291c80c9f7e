"""Result files in the schema of leaderboard 2.1, with a key `ssc_agent` that says how they came about."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, get_type_hints

import msgspec

from harness.driving.ride import Ride
from harness.referee.records import FAULTS, Collision, Escape
from harness.run.earlier_verdicts import name_the_unjudged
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
_Count = Annotated[float, msgspec.Meta(ge=0, multiple_of=1)]  # some tools save 3 as 3.0


class _Scores(msgspec.Struct):
    score_route: float
    score_penalty: float
    score_composed: float


def _stored(kind: type, **fields: Any) -> Any:
    """A named tuple as result files hold it: a table with all of its fields."""
    hints = {name: _Count if hint is int else hint for name, hint in get_type_hints(kind).items()}
    return msgspec.defstruct(kind.__name__, list((hints | fields).items()))


_Ride: Any = _stored(Ride, comfortable=float | None)
_Collision: Any = _stored(Collision, fault=Literal[FAULTS])
_Escape: Any = _stored(Escape)


class _Bench2Drive(msgspec.Struct):
    scenario_type: str
    smoothness: float | None
    past_junction: float
    version: str = ""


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


class _ResultFile(msgspec.Struct):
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
        checkpoint["records"] = in_order(records.values())
        checkpoint["progress"] = [len(records), *checkpoint.get("progress", [])[1:]]
    return results


def _read(path: Path) -> dict[str, Any]:
    try:
        results = json.loads(read_text(path, MAX_BYTES), parse_constant=_refuse_constant)
        version = msgspec.convert(results, _ResultFile).ssc_agent.get("version", FORMAT_VERSION)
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


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


def in_order(records: Iterable[Record]) -> list[Record]:
    """Sorted by their ids, with the numbers in those taken as numbers, and indexed."""
    return [{**record, "index": i} for i, record in enumerate(sorted(records, key=_natural_order))]


def _natural_order(record: Record) -> list[Any]:
    parts = re.split(r"(\d{1,18})", record["route_id"])
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]
