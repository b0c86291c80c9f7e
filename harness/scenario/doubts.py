"""What can be staged, but is hardly what the author of a scenario meant."""

import math
from collections.abc import Iterator

import numpy as np

from agent.route import Route
from bridges.acting.stage import Stage
from bridges.frames import KMH, from_carla
from harness.scenario.geometry import HEADROOM
from harness.scenario.idle_checks import StageLayout
from harness.scenario.schema import Placement, Scenario
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import distances_along

SNAP = 3.0  # m from a lane's centre within which a point is on that lane


def doubts(
    scenario: Scenario, layout: StageLayout, stage: Stage, semantic_map: SemanticMap, route: Route
) -> Iterator[str]:
    """A warning for each, with the key that it is about."""
    for i, point in enumerate(scenario.route):
        if len(point) == 2:
            yield from _levels(f"route[{i}]", point[0], point[1], semantic_map)
    for key, place in _places(scenario):
        if place.x is not None and place.y is not None and place.z is None:
            yield from _levels(key, place.x, place.y, semantic_map)
        if place.x is not None and place.y is not None and place.yaw is None:
            given = from_carla([place.x, place.y, place.z or 0.0])
            if (moved := math.dist(stage.lane_pose(given)[:2], given[:2])) > SNAP:
                yield f"{key}: lies {moved:.1f} m from the nearest driving lane, and is moved onto it"
    for i, actor in enumerate(scenario.actors):
        poses = (pose for each, pose in layout.actors if each is actor)
        if actor.model.startswith("vehicle.") and actor.speed and not all(map(stage.is_paved, poses)):
            yield f"actors[{i}].at: is off the road, where the vehicle will drive along beside it"
    yield from _deadline(scenario, layout, semantic_map, route)


def _places(scenario: Scenario) -> Iterator[tuple[str, Placement]]:
    yield "ego.at", scenario.ego.at
    for table in ("actors", "flows"):
        yield from ((f"{table}[{i}].at", each.at) for i, each in enumerate(getattr(scenario, table)))


def _levels(key: str, x: float, y: float, semantic_map: SemanticMap) -> Iterator[str]:
    """A point without a height goes to the lane that is nearest to z = 0, even if another is right there."""
    table, point = semantic_map.table, from_carla([x, y, 0.0])
    rows = table.nearby(point, table.tree.query(point[:2])[0] + 2 * HEADROOM)
    heights = table.points[rows, 2]
    if np.ptp(heights) > HEADROOM:
        levels = f"z = {heights.min():.0f} and z = {heights.max():.0f}"
        yield f"{key}: has no z, and roads pass over each other there, at {levels}; give the one you mean"


def _deadline(
    scenario: Scenario, layout: StageLayout, semantic_map: SemanticMap, route: Route
) -> Iterator[str]:
    if scenario.expect.arrives_by is None:
        return
    way = distances_along(route.points)[-1] - layout.ego_s
    seconds = min(scenario.expect.arrives_by, scenario.duration)
    limit = max(semantic_map.lanes[lane].speed_limits.max() for lane in set(route.lanes.tolist()))
    if way > seconds * max(limit, scenario.ego.speed):
        yield (
            f"expect.arrives_by: the goal is {way:.0f} m away, "
            f"too far for {seconds:g} s at the highest limit on the way, {limit / KMH:.0f} km/h"
        )
