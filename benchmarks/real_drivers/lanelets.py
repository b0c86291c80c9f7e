"""Turns a CommonRoad lanelet network into a semantic map."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ssc.arrays import Floats
from ssc.errors import InputError
from ssc.semantic_map import Lane, SemanticMap, StopKind, StopLine
from ssc.semantic_map.table import LaneTable, distances_along, turn

SOLID = ("solid", "broad_solid")
CROSSING = math.radians(45)  # between two lanes at one place, which makes it a junction
RUN_OUT = 300  # m of straight road added where the map is cut off


def build_map(name: str, network: Any, unposted_limit: float) -> SemanticMap:
    """A lane for each lanelet, in their order, and then the run-outs. The limit is in m/s."""
    lanelets = network.lanelets
    index = {lanelet.lanelet_id: i for i, lanelet in enumerate(lanelets)}
    lanes = [_linked(_lane(each, _limit(network, each) or unposted_limit), each, index) for each in lanelets]
    stops = [
        StopLine(i, _stop_distance(lanelet, lanes[i]), StopKind.LIGHT, light)
        for i, lanelet in enumerate(lanelets)
        for light in sorted(lanelet.traffic_lights)
    ]
    return SemanticMap(name, tuple(with_run_outs(_with_junctions(lanes))), tuple(stops))


def _lane(lanelet: Any, limit: float) -> Lane:
    along = distances_along(lanelet.center_vertices)
    if not 0 < along[-1] < math.inf:
        raise InputError(f"lanelet {lanelet.lanelet_id} has no length")
    stations = np.linspace(0.0, along[-1], max(round(along[-1]), 1) + 1)
    x, y = (np.interp(stations, along, column) for column in lanelet.center_vertices.T)
    # Not from pairs of vertices: in MONA the two of a pair lie up to 50 m apart along the road.
    borders = (lanelet.left_vertices, lanelet.right_vertices)
    widths = sum(shapely.distance(shapely.points(x, y), shapely.LineString(border)) for border in borders)
    markings = (lanelet.line_marking_right_vertices, lanelet.line_marking_left_vertices)
    count = len(stations)
    may_change = np.tile([marking.value not in SOLID for marking in markings], (count, 1))
    return Lane(np.c_[x, y, np.zeros(count)], widths, np.full(count, limit), may_change, np.zeros((count, 2)))


def _linked(lane: Lane, lanelet: Any, index: dict[int, int]) -> Lane:
    """Links to lanelets that were cut from the file are dropped."""
    right = index.get(lanelet.adj_right, -1) if lanelet.adj_right_same_direction else -1
    left = index.get(lanelet.adj_left, -1)
    left, oncoming = (left, -1) if lanelet.adj_left_same_direction else (-1, left)
    return replace(
        lane,
        may_change=lane.may_change & (right >= 0, max(left, oncoming) >= 0),
        successors=tuple(index[other] for other in lanelet.successor if other in index),
        right=right,
        left=left,
        oncoming=oncoming,
    )


def _limit(network: Any, lanelet: Any) -> float | None:
    """The lowest posted limit in m/s, if there is one."""
    signs = [network.find_traffic_sign_by_id(sign) for sign in lanelet.traffic_signs]
    elements = [element for sign in signs if sign for element in sign.traffic_sign_elements]
    posted = [each.additional_values for each in elements if each.traffic_sign_element_id.name == "MAX_SPEED"]
    try:
        return min((float(values[0]) for values in posted), default=None)
    except (IndexError, ValueError):
        raise InputError(f"lanelet {lanelet.lanelet_id} has a speed limit that is no number") from None


def _stop_distance(lanelet: Any, lane: Lane) -> float:
    """Metres along the lane to its stop line, which is at its end unless one is drawn."""
    along, line = distances_along(lane.points), lanelet.stop_line
    middle = lane.points[-1, :2] if line is None else (line.start + line.end) / 2
    return float(along[np.linalg.norm(lane.points[:, :2] - middle, axis=1).argmin()])


def _with_junctions(lanes: list[Lane]) -> list[Lane]:
    """Mark the lanes that another crosses.

    The files' own intersections will not do: they name only the first lanelet of a way through, and
    include the forks of a motorway.
    """
    table = LaneTable(lanes)
    pairs = table.tree.query_pairs(1.0, output_type="ndarray")
    owners = table.lane[pairs]
    crossed = np.abs(np.sin(turn(*table.headings[pairs].T))) > math.sin(CROSSING)
    inside = set(owners[crossed & (owners[:, 0] != owners[:, 1])].ravel().tolist())
    return [replace(lane, junction=0) if i in inside else lane for i, lane in enumerate(lanes)]


def with_run_outs(lanes: list[Lane]) -> list[Lane]:
    """Continue each road that ends in all of its lanes, or the driver would brake for the map's edge."""
    table = LaneTable(lanes)
    cut = [i for i in range(len(lanes)) if not any(lanes[j].successors for j in table.carriageway(i))]
    added = {lane: len(lanes) + count for count, lane in enumerate(cut)}
    run_outs = []
    for i in cut:
        lane, way = lanes[i], sum(_last_metres(lanes[j]) for j in table.carriageway(i))
        ends = (lane.widths, lane.speed_limits, lane.may_change, lane.verges)
        run_outs.append(
            Lane(
                lane.points[-1] + np.arange(RUN_OUT + 1.0)[:, None] * way / np.linalg.norm(way),
                *(np.repeat(column[-1:], RUN_OUT + 1, axis=0) for column in ends),
                right=added.get(lane.right, -1),
                left=added.get(lane.left, -1),
            )
        )
    linked = [replace(lane, successors=(added[i],)) if i in added else lane for i, lane in enumerate(lanes)]
    return linked + run_outs


def _last_metres(lane: Lane) -> Floats:
    return lane.points[-1] - lane.points[-6:][0]
