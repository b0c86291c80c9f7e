"""The way back onto a route, as after a lane change that could not be made."""

import math

import numpy as np

from agent.route import Route
from agent.routing.graph import LaneGraph
from agent.routing.rows import as_route, pose_misfit
from ssc.arrays import Ints
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import distances_along

CHANGE_ROOM = 15  # points of open road that each lane change needs before the first junction
TARGETS = np.arange(10.0, 400.0, 15.0)  # m along the rest of the route at which to try to rejoin it


def reroute(
    semantic_map: SemanticMap, route: Route, x: float, y: float, z: float, yaw: float, passed_index: int
) -> Route | None:
    """A route from the lane at this pose onto the part of `route` after `passed_index`, and on to its goal.

    A metre of the route that is left out weighs as much as a metre driven. None if there is no such way.
    """
    table, graph = semantic_map.table, LaneGraph(semantic_map)
    point = np.array([x, y, z])
    rows = table.nearby(point, 6.0)
    misfit = pose_misfit(table, rows, point, yaw)
    starts = rows[misfit < min(misfit.min(initial=math.inf) + 0.5, 6.0)].tolist()
    along = distances_along(route.points)
    along -= along[min(max(passed_index, 0), len(along) - 1)]
    options = []
    for target in np.unique(np.searchsorted(along, TARGETS).clip(max=len(along) - 1)).tolist():
        goal = table.row_near(route.lanes[target], route.points[target])
        for way in filter(None, (graph.way(start, goal) for start in starts)):
            if graph.hairpin_among(rows := graph.rows(way)) is None and _has_room(semantic_map, rows):
                options.append((way.cost + along[target], target, way))
    if not options:
        return None
    _, target, way = min(options)
    rest = [table.row_near(route.lanes[i], route.points[i]) for i in range(target + 1, len(along))]
    return as_route(semantic_map, np.concatenate([graph.rows(way), np.array(rest, dtype=np.int64)]))


def _has_room(semantic_map: SemanticMap, rows: Ints) -> bool:
    """False for a way that must change lane at once, like the change that was just missed."""
    lanes = semantic_map.table.lane[rows]
    junctions = np.flatnonzero(semantic_map.table.in_junction[lanes])
    changes = 0
    for i in np.flatnonzero(np.diff(lanes)):
        if lanes[i + 1] not in semantic_map.lanes[lanes[i]].successors:
            changes += 1
            if junctions[junctions > i].min(initial=len(rows)) < CHANGE_ROOM * changes:
                return False
    return True
