"""Turns ticks and plans into MessagePack and back: scenes and commands exactly, geometry rounded."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import msgpack
from numpy.typing import ArrayLike

from agent.decision import Command, Decision
from harness.log.records import Option, Outline, Plan, Tick
from ssc.arrays import Floats
from ssc.qp.trajectory import PATH_X, PATH_Y, Trajectory
from ssc.scene import Actors, Ego, Scene

MOTION_STEP = 0.25  # s between stored samples of a trajectory
FORECAST_STEP = 0.5  # s, roughly
MAX_SEEDS, MAX_PATH_POINTS, MAX_OBSTACLES = 20, 30, 300
# What one unit of each column is worth.
MOTION_UNITS = np.array([0.01, 0.02, 0.02, 0.005, 0.001, 0.02, 0.02, 0.02, 0.01])
OBSTACLE_UNITS = np.array([0.01, 0.01, 0.05, 0.05, 0.05, 0.05, 1.0])
CENTIMETRE, FORECAST_UNIT = 0.01, 0.02
_LARGEST = 2**29  # units; infinite bounds are stored as this, so that differences still fit 32 bits


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


encode = msgpack.Encoder(enc_hook=_plain).encode
decode = msgpack.decode


def checksums(decision: Decision) -> tuple[float, ...]:
    """A number for each stage that changes with its output, so that a replay can name the first to differ."""
    corridors = [candidate.cubes for candidate in decision.candidates if len(candidate.cubes)]
    trajectory = decision.trajectory
    return (
        _total(decision.forecast.poses),
        float(sum(candidate.cost for candidate in decision.candidates if math.isfinite(candidate.cost))),
        _total(np.minimum(np.maximum(np.concatenate(corridors), -1e4), 1e4)) if corridors else 0.0,
        _total(trajectory.points) + _total(trajectory.path),
    )


def _total(values: Floats) -> float:
    return float(np.add.reduce(values, None))


def pack_tick(
    scene: Scene, decision: Decision | None, applied: Command | None, sums: Sequence[float] = ()
) -> bytes:
    """One tick, with the decision's `checksums`. Arrays are stored by column, which compresses better."""
    ids, kinds, poses, velocities, extents = scene.actors
    message: dict[str, Any] = {
        "time": float(scene.time),
        "ego": tuple(scene.ego),
        "actors": np.concatenate((ids, kinds)).astype("<i8", copy=False).tobytes(),
        "states": np.concatenate((extents, poses, velocities), axis=1, dtype="<f8").tobytes("F"),
        "lights": scene.lights.astype("<i8", copy=False).tobytes(),
        "gear": scene.gear,
        "applied": applied,
    }
    if decision is not None:
        message |= {
            "command": decision.command,
            "behavior": decision.behavior,
            "fallback": decision.fallback,
            "relaxations": decision.relaxations,
            "options": [candidate[:4] for candidate in decision.candidates],
            "costs": [
                {term: round(value) for term, value in candidate.costs.items() if 0.5 < abs(value) < math.inf}
                for candidate in decision.candidates
            ],
            "lateral_error": decision.lateral_error,
            "stage_us": {stage: round(1000 * ms) for stage, ms in decision.stage_ms.items()},
            "checksums": sums,
        }
        if decision.tug:
            message["tug"] = decision.tug
    return encode(message)


def unpack_tick(data: bytes) -> Tick:
    """The inverse of `pack_tick`. The arrays are fresh and C-ordered, as the driver's kernels expect."""
    message = decode(data)
    ids, kinds = np.frombuffer(message["actors"], "<i8").reshape(2, -1).copy()
    states = np.frombuffer(message["states"], "<f8").reshape(9, len(ids)).T
    actors = Actors(ids, kinds, states[:, 3:7].copy(), states[:, 7:].copy(), states[:, :3].copy())
    lights = np.frombuffer(message["lights"], "<i8").reshape(-1, 2).copy()
    command, applied, options = message.get("command"), message["applied"], message.get("options", ())
    costs = message.get("costs", [{}] * len(options))
    return Tick(
        Scene(float(message["time"]), Ego(*message["ego"]), actors, lights, message.get("gear")),
        command and Command(*command),
        message.get("behavior", ""),
        message.get("fallback", ""),
        tuple(Option._make((*option, terms)) for option, terms in zip(options, costs, strict=True)),
        message.get("lateral_error", math.nan),
        {stage: us / 1000 for stage, us in message.get("stage_us", {}).items()},
        tuple(message.get("checksums", ())),
        applied and Command(*applied),
        tuple(message["relaxations"]) if "relaxations" in message else None,
        message.get("tug", 0.0),
    )


def pack_plan(index: int, decision: Decision) -> bytes:
    """The geometry of a decision, thinned and rounded."""
    candidates, forecast = decision.candidates, decision.forecast
    trajectories = [decision.trajectory, *(candidate.trajectory for candidate in candidates)]
    steps = _thinned(forecast.poses.shape[1], max(round(FORECAST_STEP / forecast.step), 1))
    path = decision.trajectory.path[:, PATH_X : PATH_Y + 1]
    return encode(
        {
            "tick": index,
            "motions": pack_tables([motion_of(trajectory) for trajectory in trajectories], MOTION_UNITS),
            "path": pack_tables([_at_most(path, MAX_PATH_POINTS)], FORECAST_UNIT),
            "seeds": pack_tables(
                [_at_most(candidate.seeds, MAX_SEEDS) for candidate in candidates], CENTIMETRE
            ),
            "cubes": pack_tables([candidate.cubes for candidate in candidates], CENTIMETRE),
            "obstacles": pack_tables([_nearest(decision.obstacles, decision.trajectory)], OBSTACLE_UNITS),
            "forecast_rows": forecast.actors.tolist(),
            "forecast_percent": np.rint(100 * forecast.probabilities).astype(int).tolist(),
            "forecast_times": [step * forecast.step for step in steps],
            "forecast": pack_tables([forecast.poses[:, steps, :2].reshape(-1, 2)], FORECAST_UNIT),
        }
    )


def unpack_plan(data: bytes) -> Plan:
    """The inverse of `pack_plan`, to within its rounding."""
    message = decode(data)
    tracked, *motions = _unpack_tables(message["motions"], 9, MOTION_UNITS)
    seeds, cubes = (
        _unpack_tables(message["seeds"], 3, CENTIMETRE),
        _unpack_tables(message["cubes"], 11, CENTIMETRE),
    )
    rows, times = np.array(message["forecast_rows"], np.int64), np.array(message["forecast_times"], float)
    return Plan(
        message["tick"],
        tracked,
        _unpack_tables(message["path"], 2, FORECAST_UNIT)[0],
        tuple(map(Outline, seeds, cubes, motions)),
        _unpack_tables(message["obstacles"], 7, OBSTACLE_UNITS)[0],
        rows,
        np.array(message["forecast_percent"]) / 100,
        times,
        _unpack_tables(message["forecast"], 2, FORECAST_UNIT)[0].reshape(len(rows), len(times), 2),
    )


def motion_of(trajectory: Trajectory | None) -> Floats:
    """(m, 9) as in `Outline.motion`."""
    if trajectory is None:
        return np.zeros((0, 9))
    times = np.minimum(
        np.arange(math.ceil(trajectory.duration / MOTION_STEP) + 1) * MOTION_STEP, trajectory.duration
    )
    return np.concatenate((times[:, None], trajectory.sample(times)), axis=1)


def _thinned(count: int, stride: int) -> list[int]:
    return [*range(0, count - 1, stride), count - 1] if count else []


def _at_most(table: Floats, rows: int) -> Floats:
    return table if len(table) <= rows else table[_thinned(len(table), math.ceil(len(table) / (rows - 1)))]


def _nearest(obstacles: Floats, trajectory: Trajectory) -> Floats:
    """The boxes nearest to the tracked trajectory at their own time, in their original order."""
    if len(obstacles) <= MAX_OBSTACLES:
        return obstacles
    places = trajectory.sample(obstacles[:, 0])[:, 6:]
    apart = np.maximum(np.maximum(obstacles[:, 2:6:2] - places, places - obstacles[:, 3:6:2]), 0.0)
    distance = apart[:, 0] + 10 * apart[:, 1]  # the next lane matters as much as 35 m ahead
    return obstacles[np.sort(np.argpartition(distance, MAX_OBSTACLES)[:MAX_OBSTACLES])]


def pack_tables(tables: Sequence[Floats], units: ArrayLike) -> tuple[list[int], bytes]:
    """Row counts, and the differences down each column as planes of bytes, most of which are zero."""
    counts, filled = [len(table) for table in tables], [table for table in tables if len(table)]
    if not filled:
        return counts, b""
    scaled = np.concatenate(filled) / np.asarray(units)
    whole = np.fmin(np.fmax(np.rint(scaled), -_LARGEST), _LARGEST).astype("<i4")
    whole[1:] -= whole[:-1]
    zigzag = (whole << 1) ^ (whole >> 31)
    return counts, zigzag.ravel("F").view(np.uint8).reshape(-1, 4).tobytes("F")


def _unpack_tables(packed: Sequence[Any], columns: int, units: ArrayLike) -> list[Floats]:
    counts, data = packed
    zigzag = np.frombuffer(data, np.uint8).reshape(4, -1).T.copy().view("<u4").astype(np.int64)
    whole = ((zigzag >> 1) ^ -(zigzag & 1)).reshape(columns, sum(counts)).T.cumsum(axis=0) * np.asarray(units)
    ends = np.cumsum(counts, dtype=int).tolist()
    return [whole[end - count : end] for count, end in zip(counts, ends, strict=True)]
