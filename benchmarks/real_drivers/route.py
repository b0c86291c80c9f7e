"""The route that a recorded driver took."""

from dataclasses import replace

import numpy as np

from agent.route import Route
from agent.routing import match_route
from benchmarks.real_drivers.recording import Track
from ssc.arrays import Floats
from ssc.errors import InputError
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import LaneTable, distances_along, turn

BEYOND = 200  # lane points by which a route outlasts the track, so that its goal slows nobody down
PLAINLY = 1.5  # m by which a point is nearer to one lane's centre than to any other's
MISFIT = 4.0  # m from the route, about a lane, at which it is no longer the human's


def route_along(semantic_map: SemanticMap, human: Track) -> Route | None:
    """The lanes that the human used, and then the straightest way on. None if they do not link up.

    Someone who drives along a line does not keep changing lane, so points between two lanes have a say
    only if the route would otherwise go astray, as at a fork.
    """
    path = _path(human)
    plain = [point for point in path[3:] if _plainly_in_a_lane(semantic_map.table, point)]
    keypoints = np.array([path[0], *(plain or path[1:4])])
    return _route_through(semantic_map, keypoints, path) or _route_through(semantic_map, path, path)


def _route_through(semantic_map: SemanticMap, keypoints: Floats, path: Floats) -> Route | None:
    # People change lanes inside junctions too, which the router otherwise rules out.
    open_map = replace(semantic_map, lanes=tuple(replace(lane, junction=-1) for lane in semantic_map.lanes))
    try:
        matched = match_route(open_map, keypoints)
    except InputError:
        return None
    route = _continued(semantic_map, matched, len(path) - len(matched.points) + BEYOND)
    apart = np.linalg.norm(path[:, None] - route.points, axis=2)
    detour = apart[:, : len(matched.points)].min(axis=0).max()
    return route if max(apart.min(axis=1).max(), detour) <= MISFIT else None


def _plainly_in_a_lane(table: LaneTable, point: Floats) -> bool:
    gaps = np.sort(table.gaps(table.nearby(point, 5.0), point))
    return len(gaps) == 1 or (len(gaps) > 1 and gaps[1] - gaps[0] > PLAINLY)


def _path(human: Track) -> Floats:
    """(n, 3) about 1 m apart, and a little past the track's end, so that a car that stands has one too."""
    x, y, yaw, _ = human.states[-1]
    points = np.r_[human.states[:, :2], [(x + 3 * np.cos(yaw), y + 3 * np.sin(yaw))]]
    along = distances_along(points)
    stations = np.linspace(0.0, along[-1], round(along[-1]) + 1)
    return np.stack([*(np.interp(stations, along, column) for column in points.T), 0 * stations], axis=1)


def _continued(semantic_map: SemanticMap, route: Route, count: int) -> Route:
    table, lane = semantic_map.table, int(route.lanes[-1])
    rows = list(range(table.row_near(lane, route.points[-1]) + 1, table.last[lane] + 1))
    while len(rows) < count and (successors := semantic_map.lanes[lane].successors):
        bends = turn(table.headings[table.last[lane]], table.headings[table.last[list(successors)]])
        lane = successors[np.abs(bends).argmin()]
        rows += table.rows(lane)[1:].tolist()
    rows = rows[:count]
    return Route(np.r_[route.points, table.points[rows]], np.r_[route.lanes, table.lane[rows]])
