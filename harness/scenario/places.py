"""Turns a scenario's places and speed zones into poses and limits on the map."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np

from agent.route import Route
from bridges.acting.stage import Pose, Stage, require_model
from bridges.frames import from_carla, yaw_from_carla
from harness.scenario.geometry import Line
from harness.scenario.schema import Placement, Scenario, SpeedZone
from ssc.errors import InputError
from ssc.map_edits import with_speed_zone
from ssc.semantic_map import SemanticMap


@contextmanager
def blame(key: str) -> Iterator[None]:
    """Put a key of the file, or the file, before the message of any input error in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def require_models(scenario: Scenario, blueprints: Collection[str]) -> None:
    """Raise unless all that the scenario places is among a server's blueprints."""
    named = [(f"actors[{i}].model", actor.model) for i, actor in enumerate(scenario.actors)]
    named += [(f"flows[{i}].models", model) for i, flow in enumerate(scenario.flows) for model in flow.models]
    for key, model in named:
        with blame(key):
            require_model(model, blueprints)


def locate(place: Placement, stage: Stage, route: Line, onward: float = 0.0) -> Pose:
    """The pose of a place, or of the one `onward` m after it in a row."""
    if place.s is not None:
        s = place.s + onward
        on_route = min(max(s, 0.0), route.length)
        pose = stage.lane_pose(np.array(route.pose(on_route)), s - on_route, place.lane)
    else:
        assert place.x is not None and place.y is not None
        point = from_carla([place.x, place.y, place.z or 0.0])
        if place.yaw is None:
            pose = stage.lane_pose(point, onward, place.lane)
        else:
            pose = Pose(point[0], point[1], stage.lane_pose(point).z, yaw_from_carla(place.yaw)).moved(onward)
    return pose.moved(0.0, place.offset, math.radians(place.angle))


def with_limits(semantic_map: SemanticMap, route: Line, zones: tuple[SpeedZone, ...]) -> SemanticMap:
    """The map with lower limits in the zones. The client API cannot put up signs, so the map says it."""
    for i, zone in enumerate(zones):
        stretch = route.poses[(route.along >= zone.s[0] - 0.5) & (route.along <= zone.s[1] + 0.5), :3]
        if len(stretch) < 2:
            raise InputError(
                f"limits[{i}].s: covers under 2 m of the route, which is {route.length:.0f} m long"
            )
        semantic_map = with_speed_zone(semantic_map, stretch, zone.speed)
    return semantic_map


def first_stop_line(semantic_map: SemanticMap, route: Route, line: Line) -> float | None:
    """How far along the route its first light or stop sign is."""
    found = []
    for stop in semantic_map.stop_lines:
        if stop.lane in route.lanes:
            place = Line.through(semantic_map.lanes[stop.lane].points).pose(stop.s)
            found.append(float(line.locate(np.array([place]))[0][0]))
    return min((s for s in found if 0 < s < line.length), default=None)
