"""Measures a map with CARLA's own OpenDRIVE reader, in a child process."""

import math

import carla
import msgspec
import numpy as np

from headless.errors import Refused
from headless.town.outline import read_outline
from headless.town.record import TownSurvey, Vector
from headless.town.signals import group_lights, place_signals, vector

SAMPLE_SPACING = 2.0  # m
SPAWN_SPACING = 30.0  # m
SPAWN_MARGIN = 8.0  # m kept free at both ends of a lane
SPAWN_HEIGHT = 0.3  # m


def packed_survey(text: str, source: str) -> bytes:
    """The map's `TownSurvey` in MessagePack."""
    outline = read_outline(text, source)
    try:
        roads = carla.Map(source, text)
        waypoints = roads.generate_waypoints(SAMPLE_SPACING)
        signals = place_signals(roads, outline)
    except (RuntimeError, IndexError, ValueError) as error:
        raise Refused(f"{source}: CARLA cannot read this map ({error})") from error
    if not waypoints:
        raise Refused(f"{source}: the map has no driving lane")
    ground, spawn_points = _sample_lanes(waypoints)
    if not np.isfinite(ground).all():
        raise Refused(f"{source}: some lanes have no finite position")
    origin = roads.transform_to_geolocation(carla.Location())
    place = origin.latitude, origin.longitude, origin.altitude
    survey = TownSurvey(signals, *group_lights(signals, outline), spawn_points, ground.tobytes(), place)
    return msgspec.msgpack.encode(survey)


def _sample_lanes(waypoints: list[carla.Waypoint]) -> tuple[np.ndarray, list[tuple[Vector, Vector]]]:
    ground = []
    lanes: dict[tuple[int, int, int], list[carla.Waypoint]] = {}
    for waypoint in waypoints:
        pose = waypoint.transform
        rotation = pose.rotation
        # CARLA stores the gradient itself as the pitch, not its arc tangent.
        slope, yaw = math.radians((rotation.pitch + 180) % 360 - 180), math.radians(rotation.yaw)
        ground.append((*vector(pose.location), slope * math.cos(yaw), slope * math.sin(yaw)))
        if not waypoint.is_junction:
            lanes.setdefault((waypoint.road_id, waypoint.section_id, waypoint.lane_id), []).append(waypoint)
    margin, stride = round(SPAWN_MARGIN / SAMPLE_SPACING), round(SPAWN_SPACING / SAMPLE_SPACING)
    starts = [point for key in sorted(lanes) for point in lanes[key][margin:-margin:stride]]
    spawn_points = []
    for pose in (point.transform for point in starts if point.lane_width > 2.5):
        x, y, z = vector(pose.location)
        spawn_points.append(((x, y, z + SPAWN_HEIGHT), (0.0, (pose.rotation.yaw + 180) % 360 - 180, 0.0)))
    return np.array(sorted(ground), np.float32), spawn_points
