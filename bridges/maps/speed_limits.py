"""Speed limits: from signs, carried along the lanes; else the road's own; else a default."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import carla
import numpy as np

from bridges.frames import KMH, from_location, yaw_from_carla
from bridges.maps.opendrive import SPEED_UNITS, RoadOutline
from ssc.arrays import Floats
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import turn

DEFAULT_LIMIT = 50 * KMH
SIGN_REACH = 15.0  # m from a sign to the nearest lane that it governs
SHARPEST_CARRY = math.radians(50)  # a sign holds through a junction unless one turns by more
_UNLISTED_SIGN = re.compile(r'name="speed_?limit_?(\d+)[^"]*"', re.IGNORECASE)


def road_speeds(road: RoadOutline, stations: Floats, lane: tuple[float, int] = (0.0, 0)) -> Floats:
    """The limit in m/s at each station: that of `lane`, a section's s and an id, or else the road's.

    CARLA's towns carry their editor's default, 55 mph, on side streets: where a road of the type
    "town" has its speed in mph, only a sign lifts it above the default.
    """
    limits = np.full(len(stations), DEFAULT_LIMIT)
    for start, speed, doubtful in sorted(road.speeds):
        if speed > 0:
            limits[stations >= start] = min(speed, DEFAULT_LIMIT) if doubtful else speed
    of_road = limits.copy()
    for start, speed in sorted(road.lane_speeds.get(lane, ())):
        limits[stations >= start] = speed if speed > 0 else of_road[stations >= start]
    return limits


def map_signs(carla_map: carla.Map, text: str) -> Floats:
    """The map's speed signs, (n, 5): x, y, z, the heading of the traffic that they govern, and m/s."""
    # The client makes landmarks of objects named Speed_60, but not of Town06's Speedlimit60Assembly.
    renamed, count = _UNLISTED_SIGN.subn(r'name="Speed_\1"', text)
    if count:
        carla_map = carla.Map("signs", renamed)
    signs = []
    for mark in carla_map.get_all_landmarks_of_type(carla.LandmarkType.MaximumSpeed):
        heading, unit = yaw_from_carla(mark.transform.rotation.yaw), KMH
        # An object faces along its traffic and is in km/h, though the client says mph. A signal tells both.
        if not (mark.name.lower().startswith("speed_") and mark.unit == "mph"):
            heading += math.pi * (mark.orientation == carla.LandmarkOrientation.Negative) - mark.h_offset
            unit = SPEED_UNITS.get(mark.unit.strip().lower(), KMH)
        if mark.value > 0:
            signs.append((*from_location(mark.transform.location), heading, mark.value * unit))
    return np.array(sorted(signs)).reshape(-1, 5)


def actor_signs(actors: Iterable[carla.Actor], known: Floats) -> Floats:
    """The speed-limit actors that are not among the `known` signs, in the same form."""
    signs = []
    for actor in actors:
        if named := re.fullmatch(r"traffic\.speed_limit\.([1-9]\d*)", actor.type_id):
            pose = actor.get_transform()
            place = from_location(pose.location)
            if not (np.hypot(*(known[:, :2] - place[:2]).T) < 5.0).any():
                signs.append((*place, yaw_from_carla(pose.rotation.yaw - 90), int(named[1]) * KMH))
    return np.array(sorted(signs)).reshape(-1, 5)


def with_signs(semantic_map: SemanticMap, signs: Floats) -> SemanticMap:
    """The map with each sign's limit on all the lanes of its carriageway, up to the next sign or turn."""
    posted = _posted(semantic_map, signs)
    entering = _carried(semantic_map, {lane: max(marks)[1] for lane, marks in posted.items()})
    lanes = list(semantic_map.lanes)
    for index in posted.keys() | entering.keys():
        limits = lanes[index].speed_limits.copy()
        if index in entering:
            limits[:] = entering[index]
        for point, limit in sorted(posted.get(index, ())):
            limits[point:] = limit
        lanes[index] = replace(lanes[index], speed_limits=limits)
    return replace(semantic_map, lanes=tuple(lanes))


def _posted(semantic_map: SemanticMap, signs: Floats) -> dict[int, list[tuple[int, float]]]:
    """For each lane with signs, the index of the point at which each stands, and its limit."""
    table = semantic_map.table
    posted = defaultdict(list)
    for sign in signs:
        rows = table.nearby(sign[:3], SIGN_REACH)
        rows = rows[
            (np.cos(table.headings[rows] - sign[3]) > 0.7) & (np.abs(table.points[rows, 2] - sign[2]) < 5)
        ]
        if not len(rows):
            continue
        level = {lane: int(table.abreast(rows[0], lane)) for lane in table.carriageway(table.lane[rows[0]])}
        if table.in_junction[table.lane[rows[0]]]:  # there, lanes side by side are not linked
            level = {table.lane[row]: row for row in rows if abs(table.offsets(row, sign)[0]) < 1.0} | level
        for lane, row in level.items():
            posted[int(lane)].append((row - table.first[lane], sign[4]))
    return dict(posted)


def _carried(semantic_map: SemanticMap, leaving: dict[int, float]) -> dict[int, float]:
    """The signed limit at the start of each lane that has one, from those at the end of lanes with signs.

    Where limits meet the higher holds: a slip road does not slow the highway that it joins.
    """
    table, lanes = semantic_map.table, semantic_map.lanes
    bends = turn(table.headings[table.first], table.headings[table.last]).tolist()
    entering: dict[int, float] = {}
    # Each entry: a limit that leaves a lane, and how far the way through this junction has turned.
    pending = sorted((limit, lane, 0.0) for lane, limit in leaving.items())
    seen = set()
    while pending:
        limit, lane, turned = pending.pop()
        for successor in lanes[lane].successors:
            inside = lanes[successor].junction >= 0
            if not inside and abs(turned) > SHARPEST_CARRY:
                continue
            for member in table.carriageway(successor):
                entering[member] = max(limit, entering.get(member, 0.0))
                if member not in leaving and member not in seen:
                    seen.add(member)
                    pending.append((limit, member, turned + bends[member] if inside else 0.0))
    return entering
