"""What Bench2Drive's measures need of one route, noted in the evaluator's process while its map is there."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness.driving.ride import ACCELERATION, BRAKING, JERK, LATERAL_ACCELERATION, YAW_RATE
from harness.leaderboard.motion import Sample
from ssc.arrays import Floats

METRIC_INFO = "metric_info.json"
METRIC_KEYS = ("acceleration", "angular_velocity", "forward_vector", "right_vector", "location", "rotation")
SEGMENT, FILTER_WINDOW = 20, 7  # ticks
ASSUMED_STEP = 0.1  # s, although the evaluator's is 0.05
WHOLE_JERK = 8.37  # m/s3, of the acceleration's magnitude
NUDGE = 0.01  # m forward, since a route has a point right on the junction's edge, which counts as inside
PAST_ENTRY = 8  # route points beyond the junction's first, by which its light or sign is passed


def note_route(
    record: dict[str, Any], folder: Path, samples: Sequence[Sample], scenario: Any, carla_map: Any
) -> None:
    """Write `METRIC_INFO` into the route's folder, and add `meta.bench2drive` to its record."""
    ticks = {tick: {key: getattr(sample, key) for key in METRIC_KEYS} for tick, sample in enumerate(samples)}
    (folder / METRIC_INFO).write_text(json.dumps(ticks), encoding="utf-8")
    record["meta"]["bench2drive"] = {
        "scenario_type": scenario.config.scenario_configs[0].type,
        "smoothness": smoothness(samples),
        "past_junction": past_junction([pose for pose, _ in scenario.route], carla_map),
        "save_name": record["save_name"],  # under which the agent may have files of its own
    }
    record["save_name"] = folder.name  # Bench2Drive's tool looks for the file in a folder of this name


def past_junction(poses: Sequence[Any], carla_map: Any) -> float:
    """The percent of a dense route that must be exceeded to have passed its first junction's sign."""
    places = (pose.location + pose.get_forward_vector() * NUDGE for pose in poses)
    inside = (carla_map.get_waypoint(place).is_junction for place in places)
    points = next((number for number, found in enumerate(inside, 1) if found), len(poses))
    return 100 * (points + PAST_ENTRY) / max(len(poses), 1)


def smoothness(samples: Sequence[Sample]) -> float | None:
    """The share of whole segments that are smooth by Bench2Drive's reckoning. A shorter drive is one."""
    length = min(len(samples), SEGMENT)
    if length < 3:
        return None
    whole = samples[: len(samples) - len(samples) % length]
    vectors = [
        (one.acceleration, one.forward_vector, one.right_vector, one.angular_velocity) for one in whole
    ]
    acceleration, forward, right, spin = np.moveaxis(np.reshape(vectors, (-1, length, 4, 3)), 2, 0)
    level = acceleration * (1, 1, 0)
    smooth, slope = _parabola_filters(length)
    along, across = (level * forward).sum(axis=2) @ smooth, (level * right).sum(axis=2) @ smooth
    within = (along > BRAKING) & (along < ACCELERATION) & (np.abs(across) < LATERAL_ACCELERATION)
    within &= np.abs(along @ slope) < JERK
    within &= np.abs(np.linalg.norm(level, axis=2) @ smooth @ slope) < WHOLE_JERK
    # It takes CARLA's degrees a second for radians, and unwraps the rate as if it were an angle.
    within &= np.abs(np.unwrap(spin[:, :, 2]) @ smooth) < YAW_RATE
    return float(within.all(axis=1).mean())


def _parabola_filters(length: int) -> tuple[Floats, Floats]:
    """Two (length, length) matrices that give a row's Savitzky-Golay values and slopes.

    Another agent's environment may have no scipy, and `scipy.signal` is slow to import for every route.
    """
    window = min(FILTER_WINDOW, length)
    values, slopes = np.zeros((2, length, length))
    for tick in range(length):
        near = np.arange(window) + min(max(tick - window // 2, 0), length - window)
        _, slopes[near, tick], values[near, tick] = np.polyfit(
            ASSUMED_STEP * (near - tick), np.eye(window), 2
        )
    return values, slopes
