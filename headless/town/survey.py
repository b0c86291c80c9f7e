"""Measures a map with CARLA's own OpenDRIVE reader.

It runs as a child process (map on stdin, `Survey` to a descriptor): that reader can crash on an odd map, and
keeps a gigabyte after a large one.
"""

import math
import sys

import carla
import msgspec
import numpy as np

from headless.errors import Refused
from headless.town.outline import read_outline
from headless.town.record import Survey, Vector
from headless.town.signals import group_lights, place_signals, vector

SAMPLE_SPACING = 2.0  # m
SPAWN_SPACING = 30.0  # m
SPAWN_MARGIN = 8.0  # m kept free at both ends of a lane
SPAWN_HEIGHT = 0.3  # m


def survey(text: str, source: str) -> Survey:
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
    return Survey(
        signals,
        *group_lights(signals, outline),
        spawn_points,
        ground.tobytes(),
        (origin.latitude, origin.longitude, origin.altitude),
    )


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


if __name__ == "__main__":
    try:
        result: Survey | str = survey(sys.stdin.buffer.read().decode(), sys.argv[1])
    except Refused as refusal:
        result = str(refusal)
    # CARLA's reader prints its warnings on stdout, so the result has a descriptor of its own.
    with open(int(sys.argv[2]), "wb") as output:
        output.write(msgspec.msgpack.encode(result))
