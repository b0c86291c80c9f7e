"""Keeps the evaluator's dense routes on disk: for each, it first samples every lane of the town."""

import hashlib
import json
from contextlib import suppress
from importlib import import_module, metadata
from inspect import getsource
from pathlib import Path
from typing import Any

from bridges.whole_files import read_sealed, write_sealed
from harness.leaderboard.patching import around

FORMAT_VERSION = 1


def remember_routes(scenario_module: Any, folder: Path) -> None:
    """Wrap `interpolate_trajectory` of a 2.x evaluator's `route_scenario` module."""
    planner_module = import_module("agents.navigation.global_route_planner")
    code = getsource(import_module(scenario_module.interpolate_trajectory.__module__))
    code += getsource(planner_module)
    versions = FORMAT_VERSION, metadata.version("carla")

    @around(scenario_module, "interpolate_trajectory")
    def remembered(interpolate: Any, keypoints: list[Any]) -> Any:
        points = [(point.x, point.y, point.z) for point in keypoints]
        digest = hashlib.sha256(repr((*versions, code, points)).encode())
        digest.update(scenario_module.CarlaDataProvider.get_map().to_opendrive().encode())
        path = folder / f"{digest.hexdigest()[:32]}.json"
        with suppress(OSError, ValueError, TypeError):
            return _unpack(json.loads(read_sealed(path)), scenario_module.carla, planner_module.RoadOption)
        gps_route, route = interpolate(keypoints)
        with suppress(OSError):  # a read-only cache only costs time
            write_sealed(path, json.dumps(_pack(gps_route, route)).encode())
        return gps_route, route


def _pack(gps_route: list[Any], route: list[Any]) -> list[Any]:
    rows = []
    for (gps, _), (pose, option) in zip(gps_route, route, strict=True):
        place, turn = pose.location, pose.rotation
        rows.append([gps, option.value, (place.x, place.y, place.z), (turn.pitch, turn.yaw, turn.roll)])
    return rows


def _unpack(rows: list[Any], carla: Any, road_option: Any) -> tuple[list[Any], list[Any]]:
    gps_route, route = [], []
    for gps, option, place, turn in rows:
        gps_route.append((gps, road_option(option)))
        route.append((carla.Transform(carla.Location(*place), carla.Rotation(*turn)), road_option(option)))
    return gps_route, route
