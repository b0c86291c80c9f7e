"""Turns a CARLA recorder file into a log of ours, with the planner riding along in shadow mode."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from agent.config import Config
from agent.driver import Driver
from agent.route import Route
from bridges.recorder import Drive, Recording, drive_of, roads_of
from bridges.recorder.scenes import roster_of, unrecorded_sizes
from bridges.towns import find_town, town_name
from harness.driving.drive import load_kernels
from harness.log import RunLog
from ssc.errors import InputError
from ssc.semantic_map import SemanticMap

__all__ = ["describe_recording", "find_recorded_town", "write_shadow_log"]

COLLISION_KINDS = {"vehicle": "collisions_vehicle", "walker": "collisions_pedestrian"}


def describe_recording(recording: Recording) -> dict[str, str | int | float]:
    """The file's own figures."""
    types = [actor.type_id for actor in recording.actors.values()]
    return {
        "recording": recording.path.name,
        "town": town_name(recording.map_name),
        "frames": len(recording.frames),
        "seconds": round(recording.frames[-1].time, 1),
        "actors": len(types),
        "vehicles": sum(name.startswith("vehicle.") for name in types),
        "lights": types.count("traffic.traffic_light"),
    }


def find_recorded_town(recording: Recording, maps: Path | None, warn: Callable[[str], None]) -> Path | None:
    """The map that the file names. A world that was made from OpenDRIVE text leaves no useful name."""
    try:
        return find_town(town_name(recording.map_name), maps)
    except InputError:
        warn(f"{recording.path}: no map {recording.map_name!r} is at hand, so no shadow mode; give --town")
        return None


def write_shadow_log(
    recording: Recording,
    ego_id: int | None,
    town: Path | None,
    config: Config,
    path: Path,
    warn: Callable[[str], None],
) -> None:
    """The car moves as it was recorded; the log's commands are what our driver would have asked for."""
    # The commands move nothing, so the controller must not learn from what follows them.
    config = config._replace(control=config.control._replace(adapt=False))
    drive = drive_of(recording, ego_id, config.sensing.range)
    semantic_map = SemanticMap(town_name(recording.map_name), ())
    route, driver = Route(np.zeros((0, 3)), np.zeros(0, np.int64)), None
    if town is not None:
        try:
            semantic_map, route = roads_of(recording, drive, town)
            load_kernels(print)
            driver = Driver(config, semantic_map, route, drive.body)
        except InputError as error:
            warn(f"{recording.path}: no shadow mode along vehicle {drive.ego_id}'s path: {error}")
    about: dict[str, Any] = {
        "name": recording.path.stem,
        **describe_recording(recording),
        "ego": drive.ego_id,
    }
    about["sizes"] = unrecorded_sizes(recording, drive)
    path.parent.mkdir(parents=True, exist_ok=True)
    with RunLog(path, config, semantic_map, route, drive.body, about) as log:
        log.introduce(roster_of(recording, drive))
        for index, (scene, control) in enumerate(zip(drive.scenes, drive.controls, strict=True)):
            log.tick(scene, driver.step(scene) if driver else None, control)
            _log_collisions(log, drive, index)


def _log_collisions(log: RunLog, drive: Drive, index: int) -> None:
    scene = drive.scenes[index]
    for _, other, type_id in (collision for collision in drive.collisions if collision.scene == index):
        kind = COLLISION_KINDS.get(type_id.partition(".")[0], "collisions_layout")
        message = f"Collided with {type_id} (id {other})" if other >= 0 else "Collided with a part of the map"
        log.event(scene.time, kind, message, scene.ego.x, scene.ego.y)
