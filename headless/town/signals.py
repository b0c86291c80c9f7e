"""Traffic lights and signs, placed by the rules with which CARLA generates them from OpenDRIVE."""

from collections.abc import Iterable, Iterator

import carla

from headless.town.outline import PAINTED_STOP, MapOutline, RoadObject
from headless.town.record import PlacedSignal, Vector, Zone

LIGHT, STOP, YIELD, SPEED_LIMIT = "1000001", "206", "205", "274"
TYPE_IDS = {LIGHT: "traffic.traffic_light", STOP: "traffic.stop", YIELD: "traffic.yield"}
SETBACK = 3.0  # m upstream of its reference at which a light, a stop or a yield sign has its zone
SPEED_ZONE = 0.35  # half size of a speed limit's zone, in lane widths
PAINT_ZONE = (1.66, 0.49, 0.86)  # half sizes, as recorded in Town05: m along, lane widths across, m up
OFF_LANE = 0.1  # m from a lane's edge to a solid pole's axis, so that rounding puts none between two lanes
MOST_LANES = 30  # on one side of a road
# CARLA makes no actor of paint. Its towns have them placed by hand, where the paint stands in for a sign.
SAME_STOP = 7.5  # m from a sign's zone within which paint on its lane only repeats it


def vector(location: carla.Location) -> Vector:
    return location.x, location.y, location.z


def place_signals(roads: carla.Map, outline: MapOutline) -> list[PlacedSignal]:
    signals: dict[str, PlacedSignal] = {}
    for landmark in roads.get_all_landmarks():
        if landmark.type == SPEED_LIMIT and landmark.value > 0:
            type_id = f"traffic.speed_limit.{landmark.value:.0f}"
        # Release 0.9.15 also lists painted stops, often for the wrong lane.
        elif landmark.type in TYPE_IDS and not landmark.name.startswith(PAINTED_STOP):
            type_id = TYPE_IDS[landmark.type]
        else:
            continue
        pose = landmark.transform
        if landmark.id not in signals:
            place, foot = vector(pose.location), _foot(roads, pose.location)
            signals[landmark.id] = PlacedSignal(type_id, landmark.id, place, pose.rotation.yaw + 90, [], foot)
        signal = signals[landmark.id]
        for lane in _valid_lanes(roads, landmark):
            zone = _zone(roads, outline, lane, landmark.type)
            if zone not in signal.zones:
                signal.zones.append(zone)
    signed = [zone for s in signals.values() if s.type_id == TYPE_IDS[STOP] for zone in s.zones]
    painted = (_painted_stop(roads, outline, stop) for stop in outline.painted_stops)
    ordered = sorted(signals.values(), key=lambda signal: signal.opendrive_id)
    ordered += filter(None, (_speed_sign(roads, outline, *sign) for sign in outline.speed_signs))
    return ordered + [stop for stop in painted if stop and not _repeats(stop.zones[0], signed)]


def group_lights(signals: list[PlacedSignal], outline: MapOutline) -> tuple[list[list[list[str]]], list[str]]:
    """Groups of controllers that take turns, and the lights that have no controller."""
    free = {signal.opendrive_id for signal in signals if signal.type_id == TYPE_IDS[LIGHT]}
    groups = []
    for junction in [*outline.junctions, *([name] for name in outline.controllers)]:
        group = []
        for name in junction:
            lights = [light for light in dict.fromkeys(outline.controllers.get(name, ())) if light in free]
            if lights:
                free.difference_update(lights)
                group.append(lights)
        if group:
            groups.append(group)
    return groups, sorted(free)


def _foot(roads: carla.Map, place: carla.Location) -> float | None:
    """The height of the road beside a pole. None for one in a lane, whose collisions CARLA turns off."""
    lane = roads.get_waypoint(place)
    if lane is None or lane.transform.location.distance_2d(place) < lane.lane_width / 2 + OFF_LANE:
        return None
    return float(lane.transform.location.z)


def _driving_lanes(roads: carla.Map, road: int, lane_ids: Iterable[int], s: float) -> list[carla.Waypoint]:
    lanes = (roads.get_waypoint_xodr(road, lane_id, s) for lane_id in lane_ids if lane_id)
    return [lane for lane in lanes if lane is not None and lane.lane_type == carla.LaneType.Driving]


def _valid_lanes(roads: carla.Map, landmark: carla.Landmark) -> Iterator[carla.Waypoint]:
    for validity in landmark.get_lane_validities():
        lane_ids = range(max(min(validity), -MOST_LANES), min(max(validity), MOST_LANES) + 1)
        yield from _driving_lanes(roads, landmark.road_id, lane_ids, landmark.s)


def _upstream(roads: carla.Map, outline: MapOutline, lane: carla.Waypoint, distance: float) -> carla.Waypoint:
    """The point `distance` before `lane`, but no further back than its road begins."""
    s = lane.s - distance if lane.lane_id < 0 else lane.s + distance
    s = min(max(s, 1e-3), outline.road_lengths[lane.road_id] - 1e-3)
    return roads.get_waypoint_xodr(lane.road_id, lane.lane_id, s) or lane


def _zone(roads: carla.Map, outline: MapOutline, lane: carla.Waypoint, kind: str) -> Zone:
    if kind == SPEED_LIMIT:
        setback = max(SPEED_ZONE * lane.lane_width, 0.01)
        extent = (setback, setback, setback)
    else:
        lane = _junction_entry(lane)
        setback, extent = SETBACK, (1.5, max(lane.lane_width / 4, 0.01), 1.0)
    pose = _upstream(roads, outline, lane, setback).transform
    return Zone(vector(pose.location), pose.rotation.yaw, extent)


def _junction_entry(lane: carla.Waypoint) -> carla.Waypoint:
    """For a point inside a junction, the end of the single lane that leads to it."""
    entry = lane
    for _ in range(400):
        if not entry.is_junction:
            return entry
        before = entry.previous(0.25)
        if len(before) != 1 or (before[0].is_junction and before[0].road_id != lane.road_id):
            break
        entry = before[0]
    return lane


def _pose(roads: carla.Map, outline: MapOutline, thing: RoadObject) -> carla.Transform | None:
    """Where an object stands, facing along its road."""
    s = min(max(thing.s, 1e-3), outline.road_lengths[thing.road] - 1e-3)
    for side in (1, -1):
        if lane := roads.get_waypoint_xodr(thing.road, side, s):
            pose = lane.transform
            # A left lane faces backwards, so the right of either lane points away from the centre.
            location = pose.location + pose.get_right_vector() * (side * thing.t - lane.lane_width / 2)
            return carla.Transform(location, carla.Rotation(yaw=pose.rotation.yaw + 180 * (side > 0)))
    return None


def _painted_stop(roads: carla.Map, outline: MapOutline, stop: RoadObject) -> PlacedSignal | None:
    """On the lane under the paint, which is often not a lane of the road that lists it."""
    paint = _pose(roads, outline, stop)
    if paint is None or (lane := roads.get_waypoint(paint.location)) is None:
        return None
    if lane.transform.location.distance(paint.location) > lane.lane_width / 2:
        return None
    pose, (along, across, up) = lane.transform, PAINT_ZONE
    zone = Zone(vector(pose.location), pose.rotation.yaw, (along, across * lane.lane_width, up))
    return PlacedSignal(TYPE_IDS[STOP], stop.id, zone.centre, zone.yaw, [zone])


def _speed_sign(roads: carla.Map, outline: MapOutline, sign: RoadObject, limit: int) -> PlacedSignal | None:
    """For the lanes that the sign faces, by the convention of the `Speed_NN` objects."""
    pose, side = _pose(roads, outline, sign), 1 if sign.orientation == "+" else -1
    lanes = _driving_lanes(roads, sign.road, range(side, side * MOST_LANES, side), sign.s)
    zones = [_zone(roads, outline, lane, SPEED_LIMIT) for lane in lanes]
    if pose is None or not zones:
        return None
    place, foot = vector(pose.location), _foot(roads, pose.location)
    return PlacedSignal(f"traffic.speed_limit.{limit}", sign.id, place, zones[0].yaw + 90, zones, foot)


def _repeats(zone: Zone, others: list[Zone]) -> bool:
    frame = carla.Transform(carla.Location(*zone.centre), carla.Rotation(yaw=zone.yaw))
    ahead, right = frame.get_forward_vector(), frame.get_right_vector()
    for other in others:
        offset = carla.Vector3D(*(a - b for a, b in zip(other.centre, zone.centre, strict=True)))
        if abs(offset.dot(ahead)) < SAME_STOP and abs(offset.dot(right)) < 1.0 and abs(offset.z) < 2.0:
            return True
    return False
