"""The map of a recording, with its stop lines, and the route that a vehicle took on it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import carla
import numpy as np

from agent.route import Route
from agent.routing import plan_route
from agent.routing.roaming import extended
from bridges.frames import from_carla, from_location, yaw_from_carla
from bridges.map_reader import read_opendrive
from bridges.maps.opendrive import load_opendrive
from bridges.maps.repairs import as_meant
from bridges.maps.routes import cropped_to
from bridges.maps.stop_lines import STOP_KINDS, TriggerVolume, bind_triggers
from bridges.recorder.packets import RecorderFile
from bridges.recorder.scenes import Drive, light_places
from ssc.arrays import Floats
from ssc.semantic_map import SemanticMap, StopKind

KEYPOINT_SPACING = 15.0  # m
RUN_OUT = 100.0  # m past the end of the track, so that the planner does not brake for a goal
SAME_POLE = 2.0  # m between a light in the file and its signal in the map
LIGHT_TYPE = "1000001"  # of an OpenDRIVE signal


def roads_of(recording: RecorderFile, drive: Drive, town: Path) -> tuple[SemanticMap, Route]:
    """The map in an OpenDRIVE file, cropped around the route through the drive's track."""
    text = as_meant(load_opendrive(town), town)
    whole = read_opendrive(text, str(town))
    whole = replace(whole, stop_lines=bind_triggers(whole, triggers_of(recording, text)))
    return cropped_to(whole, extended(whole, plan_route(whole, _keypoints(drive)), RUN_OUT))


def triggers_of(recording: RecorderFile, text: str) -> list[TriggerVolume]:
    """The volumes of the lights and stop signs: the file's, or else those of the map with this text."""
    return list(_recorded_triggers(recording) if recording.triggers else _mapped_triggers(recording, text))


def _recorded_triggers(recording: RecorderFile) -> Iterator[TriggerVolume]:
    for signal, box in recording.triggers.items():
        actor = recording.actors.get(signal)
        if actor and actor.type_id in STOP_KINDS:
            centre, (half_x, half_y, _) = from_carla(box["origin"]) / 100, np.abs(box["extent"]).tolist()
            yaw = yaw_from_carla(actor.rotation[2])
            if (np.abs([*centre, yaw]) < 1e6).all() and half_x < 1e4 and half_y < 1e4:
                yield TriggerVolume(
                    STOP_KINDS[actor.type_id], signal, centre, yaw, half_x / 100, half_y / 100
                )


def _mapped_triggers(recording: RecorderFile, text: str) -> Iterator[TriggerVolume]:
    """Older files hold no volumes, so take the map's lanes for the signal at each light's pole."""
    carla_map = carla.Map("recording", text)
    lights = light_places(recording)
    for landmark in carla_map.get_all_landmarks_of_type(LIGHT_TYPE):
        pole = from_location(landmark.transform.location)[:2]
        here = [i for i, place in lights.items() if math.dist(place, pole) < SAME_POLE]
        for first, last in landmark.get_lane_validities() if here else ():
            for lane in range(min(first, last), max(first, last) + 1):
                waypoint = carla_map.get_waypoint_xodr(landmark.road_id, lane, landmark.s) if lane else None
                if waypoint is not None:
                    pose = (waypoint.previous(3.0) or [waypoint])[0].transform
                    centre, yaw = from_location(pose.location), yaw_from_carla(pose.rotation.yaw)
                    yield TriggerVolume(StopKind.LIGHT, here[0], centre, yaw, 1.0, 1.0)


def _keypoints(drive: Drive) -> Floats:
    track = np.array([scene.ego[:3] for scene in drive.scenes])
    # The last point is the front bumper, so that even a car that never moved has a direction.
    last = drive.scenes[-1].ego
    nose = track[-1] + drive.body.front * np.array([math.cos(last.yaw), math.sin(last.yaw), 0.0])
    points = [track[0]]
    for point in track:
        if min(math.dist(point, points[-1]), 3 * math.dist(point, nose)) > KEYPOINT_SPACING:
            points.append(point)
    return np.array([*points, nose])
