"""Reads a CommonRoad scenario with commonroad-io."""

import gzip
import io
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.real_drivers.lanelets import build_map
from benchmarks.real_drivers.recording import STEP, Recording, Track, without_heading_bias
from bridges.maps.speed_limits import DEFAULT_LIMIT
from ssc.arrays import Ints
from ssc.errors import InputError
from ssc.scene import Kind, Light

SUFFIXES = (".xml", ".xml.gz")
LIMIT_PERCENTILE = 85  # of the traffic's speeds: traffic engineers' rule for setting a limit
KINDS = {"pedestrian": Kind.WALKER, "bicycle": Kind.CYCLIST}
LIGHTS = {"red": Light.RED, "redYellow": Light.RED, "yellow": Light.YELLOW, "green": Light.GREEN}


def read_folder(folder: Path) -> list[Recording]:
    """Every scenario in a folder, by name."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    paths = sorted(path for path in folder.iterdir() if path.name.endswith(SUFFIXES))
    if not paths:
        raise InputError(f"{folder}: has no CommonRoad file ({' or '.join(SUFFIXES)})")
    names = [_name(path) for path in paths]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{folder}: has {twice[0]} both plain and gzipped; keep one")
    return [read_recording(path) for path in paths]


def read_recording(path: Path) -> Recording:
    """A scenario's map, moving obstacles and lights. Its planning problems are not used."""
    scenario = _open(path)
    network = scenario.lanelet_network
    if not network.lanelets or not scenario.dynamic_obstacles:
        raise InputError(f"{path}: needs both lanelets and dynamic obstacles")
    if scenario.static_obstacles:
        raise InputError(f"{path}: has static obstacles, which cannot be replayed")
    obstacles = sorted(scenario.dynamic_obstacles, key=lambda obstacle: obstacle.obstacle_id)
    tracks = without_heading_bias([_track(obstacle, scenario.dt, path) for obstacle in obstacles])
    speeds = np.concatenate([track.states[:, 3] for track in tracks])
    unposted_limit = max(float(np.percentile(speeds, LIMIT_PERCENTILE)), DEFAULT_LIMIT)
    try:
        semantic_map = build_map(_name(path), network, unposted_limit)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    lights = _lights(network, scenario.dt, max(track.last for track in tracks) + 1)
    return Recording(_name(path), scenario.scenario_id.map_name, semantic_map, tracks, lights)


def _name(path: Path) -> str:
    return path.name.removesuffix(".gz").removesuffix(".xml")


def _open(path: Path) -> Any:
    try:
        from commonroad.common.file_reader import CommonRoadFileReader
    except ImportError:
        raise InputError("commonroad-io is missing: pip install -e '.[real-drivers]'") from None
    try:
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        return CommonRoadFileReader(io.BytesIO(data)).open()[0]
    except Exception as error:  # the reader has no error type of its own
        raise InputError(f"{path}: not a readable CommonRoad scenario: {error}") from None


def _track(obstacle: Any, dt: float, path: Path) -> Track:
    try:
        later = obstacle.prediction.trajectory.state_list if obstacle.prediction else []
        # In MONA, a vehicle that comes into view has a first position from up to a step later than its time.
        entered = obstacle.initial_state.time_step > 0
        states = later if entered and later else [obstacle.initial_state, *later]
        rows = [(each.time_step * dt, *each.position, each.orientation, each.velocity) for each in states]
        samples, box = np.array(rows, float), obstacle.obstacle_shape
        size = float(box.length), float(box.width)
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"{path}: obstacle {obstacle.obstacle_id} needs a rectangle, "
            "and an exact position, orientation and velocity in every state"
        ) from None
    if not (np.isfinite(samples).all() and (np.diff(samples[:, 0]) > 0).all() and min(size) > 0):
        raise InputError(
            f"{path}: obstacle {obstacle.obstacle_id} needs a size, finite states and times that rise"
        )
    kind = KINDS.get(obstacle.obstacle_type.value, Kind.VEHICLE)
    return Track.from_samples(obstacle.obstacle_id, kind, *size, samples)


def _lights(network: Any, dt: float, ticks: int) -> Ints:
    lights = sorted(network.traffic_lights, key=lambda light: light.traffic_light_id)
    steps = (np.arange(ticks) * STEP / dt + 1e-6).astype(int)
    rows = [(light.traffic_light_id, _state(light, step)) for step in steps.tolist() for light in lights]
    return np.array(rows, np.int64).reshape(ticks, len(lights), 2)


def _state(light: Any, step: int) -> Light:
    return LIGHTS.get(light.get_state_at_time_step(step).value, Light.OFF) if light.active else Light.OFF
