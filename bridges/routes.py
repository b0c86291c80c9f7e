"""From a world and a route's points to what the driver starts with."""

import carla
from numpy.typing import ArrayLike

from agent.route import Route
from agent.routing import match_route, plan_route
from bridges.frames import from_carla
from bridges.map_reader import read_map
from ssc.map_edits import crop
from ssc.semantic_map import SemanticMap

__all__ = ["map_and_route"]


def map_and_route(world: carla.World, keypoints: ArrayLike, dense: bool = False) -> tuple[SemanticMap, Route]:
    """The route through `keypoints`, (n, 3) in CARLA's frame, and the map cropped around it.

    With `dense` the points are a whole plan, about 1 m apart, as the leaderboard gives it.
    """
    whole = read_map(world)
    route = (match_route if dense else plan_route)(whole, from_carla(keypoints))
    cropped, index = crop(whole, route.points)
    return cropped, Route(route.points, index[route.lanes])
