"""From a world and a route's points to what the driver starts with."""

import carla
import numpy as np
from numpy.typing import ArrayLike

from agent.route import Route
from agent.routing import match_route, plan_route
from bridges.frames import from_carla, to_location
from bridges.map_reader import read_map
from ssc.arrays import Floats
from ssc.map_edits import crop
from ssc.semantic_map import SemanticMap


def map_and_route(world: carla.World, keypoints: ArrayLike, dense: bool = False) -> tuple[SemanticMap, Route]:
    """The route through `keypoints`, (n, 3) in CARLA's frame, and the map cropped around it.

    With `dense` the points are a whole plan, about 1 m apart, as the leaderboard gives it.
    """
    whole, points = read_map(world), from_carla(keypoints)
    route = match_route(whole, points) if dense else official_route(whole, world.get_map(), points)
    return cropped_to(whole, route)


def cropped_to(whole: SemanticMap, route: Route) -> tuple[SemanticMap, Route]:
    """The part of a map around a route, and the route with that part's lane numbers."""
    cropped, index = crop(whole, route.points)
    return cropped, Route(route.points, index[route.lanes])


def official_route(semantic_map: SemanticMap, carla_map: carla.Map, keypoints: Floats) -> Route:
    """The route of the leaderboard's interpolation, through `keypoints` (n, 3) in our frame.

    Where a junction's lanes overlap it takes whichever the client names, even at the price of a lap.
    """
    index = {lane.source: i for i, lane in enumerate(semantic_map.lanes)}
    lanes = []
    for point in keypoints if np.isfinite(keypoints).all() else ():
        found = carla_map.get_waypoint(to_location(*point))
        lanes.append(index.get((found.road_id, found.section_id, found.lane_id), -1) if found else -1)
    return plan_route(semantic_map, keypoints, lanes, any_branch=True)
