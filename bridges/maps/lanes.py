"""Samples the driving lanes of CARLA's waypoint graph."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import carla
import numpy as np

from bridges.maps.opendrive import RoadOutline
from bridges.maps.speed_limits import road_speeds
from ssc.arrays import Floats, Ints
from ssc.semantic_map import Lane

Key = tuple[int, int, int]  # road, section, lane
SHORTEST = 0.05  # m: a shorter section is bridged, as single precision cannot tell its ends apart
WIDEST_GAP = 4.0  # m between a lane's end and its successor's start; beyond it the link is a fault of the map
LONG = 40.0  # m: on a longer section every other point is interpolated, as the client takes most of the time
SIDE_STRIDE = 6  # waypoints between look-ups of markings and verges, which are slow and change seldom
_VERGES = (
    carla.LaneType.Parking,
    carla.LaneType.Shoulder,
    carla.LaneType.Bidirectional,
    carla.LaneType.Biking,
)


def sample_lanes(carla_map: carla.Map, roads: dict[int, RoadOutline]) -> tuple[Lane, ...]:
    """Every driving lane, in the order of road, section and lane id, with the roads' own speed limits."""
    links: dict[Key, set[Key]] = {}
    for entry, following in carla_map.get_topology():
        links.setdefault(_key(entry), set()).add(_key(following))
    # The topology leaves out some dead ends, so the lanes themselves are listed from the text.
    sampled = {
        (road_id, section, lane_id): _sample(carla_map, road_id, road, lane_id, start, end)
        for road_id, road in sorted(roads.items())
        if road_id >= 0
        for section, ((start, ids), (end, _)) in enumerate(
            pairwise([*sorted(road.sections), (road.length, [])])
        )
        for lane_id in sorted(ids)
    }
    lanes = {key: lane for key, lane in sampled.items() if lane is not None}
    index = {key: i for i, key in enumerate(lanes)}
    linked = []
    for key, lane in lanes.items():
        following = [k for k in _successors(key, links, lanes) if _joins(lane, lanes[k])]
        right, left, oncoming = (index[k] if k else -1 for k in _neighbours(key, lanes))
        successors = tuple(index[k] for k in following)
        linked.append(
            replace(lane, successors=successors, right=right, left=left, oncoming=oncoming, source=key)
        )
    return _with_junction_speeds(linked, roads)


def _with_junction_speeds(lanes: list[Lane], roads: dict[int, RoadOutline]) -> tuple[Lane, ...]:
    """A junction's lane with no speed of its own keeps that of the lane that leads into it."""
    posted = {road_id for road_id, road in roads.items() if road.speeds or road.lane_speeds}
    unposted = {i for i, lane in enumerate(lanes) if lane.junction >= 0 and lane.source[0] not in posted}
    pending = [lane for i, lane in enumerate(lanes) if i not in unposted]
    for lane in pending:
        for successor in sorted(unposted.intersection(lane.successors)):
            unposted.remove(successor)
            lanes[successor].speed_limits[:] = lane.speed_limits[-1]
            pending.append(lanes[successor])
    return tuple(lanes)


def _key(waypoint: carla.Waypoint) -> Key:
    return waypoint.road_id, waypoint.section_id, waypoint.lane_id


def _sample(
    carla_map: carla.Map, road_id: int, road: RoadOutline, lane_id: int, start: float, end: float
) -> Lane | None:
    """Sample by road coordinates: `next` and `previous` may stray onto other roads, or go in circles."""
    if end - start < SHORTEST:
        return None
    inset = 1e-3 + 2e-7 * end  # the client takes s in single precision
    spacing = 2.0 if end - start > LONG else 1.0
    stations = np.linspace(start + inset, end - inset, math.ceil((end - start) / spacing) + 1)
    waypoints = [carla_map.get_waypoint_xodr(road_id, lane_id, s) for s in stations.tolist()]
    if any(waypoint is None for waypoint in waypoints):
        return None
    entry = waypoints[0]
    if (
        math.cos(_direction(_place(entry), _place(waypoints[1])) + math.radians(entry.transform.rotation.yaw))
        < 0
    ):
        stations, waypoints = stations[::-1], waypoints[::-1]
    rows = np.array([(*_place(waypoint), waypoint.lane_width) for waypoint in waypoints])
    sides = _stepwise(_sides, waypoints)
    if spacing > 1:
        rows, stations, sides = _halved(rows), _halved(stations), np.repeat(sides, 2, axis=0)[:-1]
    if not np.isfinite(rows).all() or len(distinct := _advancing(rows[:, :2])) < 2:
        return None
    return Lane(
        points=np.ascontiguousarray(rows[distinct, :3]),
        widths=np.maximum(rows[distinct, 3], 0.0),
        speed_limits=road_speeds(road, stations[distinct], (start, lane_id)),
        may_change=sides[distinct, :2] > 0,
        verges=np.ascontiguousarray(sides[distinct, 2:]),
        junction=entry.junction_id if entry.is_junction else -1,
    )


def _advancing(points: Floats) -> Ints:
    """The indices of the (n, 2) points that neither repeat nor step back, as on the inside of a kink."""
    kept = np.flatnonzero(np.concatenate([[True], np.diff(points, axis=0).any(axis=1)]))
    while len(kept) > 2:
        steps = np.diff(points[kept], axis=0)
        reversals = np.flatnonzero((steps[:-1] * steps[1:]).sum(axis=1) < 0)
        if not len(reversals):
            break
        kept = np.delete(kept, reversals[0] + 1)
    return kept


def _halved(values: Floats) -> Floats:
    """Evenly spaced rows, with the midpoints of the cubics through each four of them put in between."""
    before, after = 3 * (values[0] - values[1]) + values[2], 3 * (values[-1] - values[-2]) + values[-3]
    padded = np.concatenate([[before], values, [after]])
    halved = np.repeat(values, 2, axis=0)[:-1]
    halved[1::2] = (9 * (padded[1:-2] + padded[2:-1]) - padded[:-3] - padded[3:]) / 16
    return halved


def _place(waypoint: carla.Waypoint) -> tuple[float, float, float]:
    location = waypoint.transform.location
    return location.x, -location.y, location.z


def _stepwise(read: Callable[[carla.Waypoint], tuple[float, ...]], waypoints: list[carla.Waypoint]) -> Floats:
    """`read` at every waypoint, skipping the stretches at whose ends it gives the same."""
    values = [read(waypoints[0])]
    while len(values) < len(waypoints):
        ahead = waypoints[len(values) : len(values) + SIDE_STRIDE]
        last = read(ahead[-1])
        values += [last] * len(ahead) if last == values[-1] else [*map(read, ahead[:-1]), last]
    return np.array(values, dtype=float)


def _sides(waypoint: carla.Waypoint) -> tuple[float, ...]:
    """Whether one may cross to the right and to the left, and the verges' widths there."""
    change = int(waypoint.lane_change)
    right, left = change & int(carla.LaneChange.Right), change & int(carla.LaneChange.Left)
    return right, left, _verge(waypoint, "get_right_lane"), _verge(waypoint, "get_left_lane")


def _verge(waypoint: carla.Waypoint, step: str) -> float:
    width, side = 0.0, waypoint.lane_id > 0
    # Past the centre line the client's left and right swap, so the walk ends there.
    while (waypoint := getattr(waypoint, step)()) is not None and waypoint.lane_type in _VERGES:
        width += waypoint.lane_width
        if (waypoint.lane_id > 0) != side:
            break
    return round(width, 1)


def _successors(key: Key, links: dict[Key, set[Key]], lanes: dict[Key, Lane]) -> list[Key]:
    """The sampled lanes that follow, across any that were too short to sample."""
    reached = sorted(links.get(key, ()))
    for following in reached:
        if following not in lanes:
            reached += sorted(links.get(following, set()) - set(reached))
    return [following for following in reached if following in lanes and following != key]


def _direction(a: Floats | tuple[float, ...], b: Floats | tuple[float, ...]) -> float:
    return math.atan2(b[1] - a[1], b[0] - a[0])


def _joins(lane: Lane, successor: Lane) -> bool:
    bend = _direction(*lane.points[-2:]) - _direction(*successor.points[:2])
    return math.dist(lane.points[-1], successor.points[0]) < WIDEST_GAP and math.cos(bend) > -0.5


def _neighbours(key: Key, lanes: dict[Key, Lane]) -> list[Key | None]:
    """The lanes on the right and on the left that run the same way, and the oncoming one on the left."""
    road, section, lane_id = key
    found: list[Key | None] = [None, None, None]
    own = lanes[key].points
    for step in (-1, 1):
        other_key = (road, section, lane_id + step or lane_id + 2 * step)  # there is no lane 0
        if other_key in lanes:
            opposed = other_key[2] * lane_id < 0
            other = lanes[other_key].points[:: -1 if opposed else 1]
            across = _direction(own[0], other[0]) - _direction(own[0], own[1])
            across_at_end = _direction(own[-1], other[-1]) - _direction(own[-2], own[-1])
            on_left = math.sin(across) + math.sin(across_at_end) > 0
            if on_left or not opposed:
                found[2 if opposed else int(on_left)] = other_key
    return found
