"""Routes that begin wherever the car is: on along the road, or to places that it is given."""

import numpy as np
from numpy.typing import ArrayLike

from agent.route import Route
from agent.routing.hairpins import find_hairpins
from agent.routing.planning import plan_route
from agent.routing.rows import as_route, pose_misfit
from ssc.errors import InputError
from ssc.scene import Ego
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import distances_along

_REACH = 15.0  # m from the car within which its lane is looked for
_SPACING = 10.0  # m between the given places that are kept


def route_from(semantic_map: SemanticMap, ego: Ego, places: ArrayLike) -> Route:
    """The shortest route from the car's lane through `places` (n, 3), which may be dense."""
    table, row, points = semantic_map.table, _row_under(semantic_map, ego), np.asarray(places, dtype=float)
    firsts = np.unique(distances_along(points) // _SPACING, return_index=True)[1]
    keypoints = np.vstack([table.points[row], points[np.union1d(firsts, [len(points) - 1])]])
    return plan_route(semantic_map, keypoints, [int(table.lane[row])])


def road_ahead(semantic_map: SemanticMap, ego: Ego, length: float) -> Route:
    """At least `length` m along the car's lane, or as far as the road goes."""
    row = _row_under(semantic_map, ego)
    rows = _onward(semantic_map, row, length)
    return as_route(semantic_map, np.array(rows if len(rows) > 1 else [row - 1, row]))


def extended(semantic_map: SemanticMap, route: Route, length: float) -> Route:
    """A route, and then `length` m more of its last lane and those that follow."""
    table = semantic_map.table
    rows = [table.row_near(lane, point) for lane, point in zip(route.lanes, route.points, strict=True)]
    return as_route(semantic_map, np.array(rows[:-1] + _onward(semantic_map, rows[-1], length)))


def _row_under(semantic_map: SemanticMap, ego: Ego) -> int:
    table, point = semantic_map.table, np.array(ego[:3])
    rows = table.nearby(point, _REACH)
    if not len(rows):
        raise InputError(
            f"the car, at x={ego.x:.1f}, y={0.0 - ego.y:.1f}, is over {_REACH:g} m from any lane"
        )
    misfit = pose_misfit(table, rows, point, ego.yaw)
    # Where the branches of a junction still overlap, the straightest is meant.
    tied = rows[misfit < misfit.min() + 0.25].tolist()
    return int(min(tied, key=lambda row: _turn(semantic_map, int(table.lane[row]))))


def _turn(semantic_map: SemanticMap, lane: int) -> float:
    table = semantic_map.table
    return float(1 - np.cos(table.headings[table.last[lane]] - table.headings[table.first[lane]]))


def _onward(semantic_map: SemanticMap, row: int, length: float) -> list[int]:
    """The rows from `row` on: straight ahead at a fork, and into the next lane where one ends."""
    table, rows, hairpins = semantic_map.table, [row], find_hairpins(semantic_map)
    while length > 0:
        lane = int(table.lane[rows[-1]])
        length -= table.lengths[lane] - table.s[rows[-1]]
        rows += range(rows[-1] + 1, table.last[lane] + 1)
        own = semantic_map.lanes[lane]
        beside = [i for i in (own.left, own.right) if i >= 0 and semantic_map.lanes[i].successors]
        if onward := [i for i in own.successors if i not in hairpins]:
            rows += [int(table.first[min(onward, key=lambda i: _turn(semantic_map, i))])]
        elif beside and not own.successors:
            leaves_at = (
                max(row, int(table.first[lane])) if table.lane[row] == lane else int(table.first[lane])
            )
            del rows[len(rows) - (table.last[lane] - leaves_at) :]
            rows += [int(table.abreast(leaves_at, beside[0]))]
        else:
            break
    return rows
