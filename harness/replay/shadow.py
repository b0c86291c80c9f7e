"""Turns a CARLA recorder file into a log of ours, with the planner riding along in shadow mode."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from agent.config import Config
from agent.driver import Driver
from agent.route import Route
from bridges.maps.opendrive import load_opendrive
from bridges.maps.repairs import as_meant
from bridges.maps.towns import find_town, town_name
from bridges.recorder import Drive, RecorderFile, drive_of, roads_of
from bridges.recorder.scenes import roster_of, unrecorded_sizes
from bridges.recorder.truth import RecordedTruth
from harness.criteria.conduct import CONTACTS
from harness.driving.account import Account, log_incidents, state_of
from harness.driving.drive import load_kernels
from harness.log import RunLog
from harness.referee.referee import Referee
from harness.run.findings import NOT_SCORED
from harness.run.results import Record
from ssc.errors import InputError
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import distances_along


def describe_recording(recording: RecorderFile) -> dict[str, str | int | float]:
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


def find_recorded_town(
    recording: RecorderFile, maps: Path | None, warn: Callable[[str], None]
) -> Path | None:
    """The map that the file names. A world that was made from OpenDRIVE text leaves no useful name."""
    try:
        return find_town(town_name(recording.map_name), maps)
    except InputError:
        warn(f"{recording.path}: no map {recording.map_name!r} is at hand, so no shadow mode; give --town")
        return None


def write_shadow_log(
    recording: RecorderFile,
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
    route, driver, text = Route(np.zeros((0, 3)), np.zeros(0, np.int64)), None, None
    if town is not None:
        try:
            semantic_map, route = roads_of(recording, drive, town)
            text = as_meant(load_opendrive(town), town)
            load_kernels(print)
            driver = Driver(config, semantic_map, route, drive.body)
        except InputError as error:
            warn(f"{recording.path}: no shadow mode along vehicle {drive.ego_id}'s path: {error}")
    about: dict[str, Any] = {"name": recording.path.stem, **describe_recording(recording)}
    about |= {"ego": drive.ego_id, "sizes": unrecorded_sizes(recording, drive)}
    path.parent.mkdir(parents=True, exist_ok=True)
    truth = RecordedTruth(recording, drive, text)
    account = Account(truth, Referee(semantic_map, drive.body, config.sensing.range), _judged(truth))
    with RunLog(path, config, semantic_map, route, drive.body, about) as log:
        log.introduce(roster_of(recording, drive))
        for truth.scene, (scene, control) in enumerate(zip(drive.scenes, drive.controls, strict=True)):
            log.tick(scene, driver.step(scene) if driver else None, control)
            log_incidents(log, *account.update(scene, state_of(scene, drive.body, truth.scene)))
            if not truth.knows_contacts:
                log_incidents(log, (), account.referee.feel_boxes())
        log.finish(_record(recording, drive, account, "sensor" if truth.knows_contacts else "boxes"))


def _judged(truth: RecordedTruth) -> list[str]:
    known = {"red_light": truth.knows_lights, "stop_infraction": truth.knows_stops}
    known |= dict.fromkeys(CONTACTS, truth.knows_contacts)
    return [kind for kind, is_known in known.items() if is_known]


def _record(recording: RecorderFile, drive: Drive, account: Account, contacts_from: str) -> Record:
    distance = float(distances_along(np.array([scene.ego[:2] for scene in drive.scenes]))[-1])
    seconds = drive.scenes[-1].time - drive.scenes[0].time
    record = account.record(recording.path.stem, "", 0.0, distance, (seconds, 0.0))
    record["meta"]["contacts_from"] = contacts_from
    return record | {"status": NOT_SCORED}
