"""The simulator's own account of a drive, for judging it. All is in CARLA's frame, with yaw in degrees.

It shares nothing with the driver's map and observer, so that their mistakes cannot excuse themselves.
"""

import math
import time
from abc import ABC, abstractmethod
from collections import deque
from contextlib import suppress
from typing import NamedTuple

import carla
import numpy as np

Point = tuple[float, float, float]
LINE_STEP = 0.5  # m between the samples of which the last one before a junction is a light's line
LATE_CONTACTS = 0.05  # s of wall time that the collision sensor is given at the end
NO_ROOM = 2.0  # m: no car is in a narrower lane
LINE_SEARCH = 400  # samples, so that a ring road without a junction ends the search
# The evaluator keeps background traffic only around the ego: along the road for 45 m and 1.7 s of its speed,
# and at a junction within that reach, some 15 m across, for 40 m up each arm.
SURROUNDINGS, SURROUNDINGS_GROWTH = 100.0, 1.7  # m, s


class EgoLost(RuntimeError):
    """The ego was destroyed, or its state is not a number."""


class TrueState(NamedTuple):
    """The ego in one frame."""

    frame: int
    location: Point
    yaw: float
    speed: float  # m/s over the ground
    forward_speed: float


class LanePoint(NamedTuple):
    """A point on a lane's centre line."""

    location: Point
    yaw: float
    lane: tuple[int, int]  # OpenDRIVE's road and lane ids
    width: float
    in_junction: bool


class Sign(NamedTuple):
    """A traffic light or a stop sign, with its trigger volume."""

    id: int
    location: Point
    centre: Point
    extent: Point
    yaw: float


class Contact(NamedTuple):
    """One report of the collision sensor."""

    frame: int
    other_id: int
    other_type: str


class Truth(ABC):
    """What the criteria ask about one vehicle's drive, be it live or recorded."""

    half_length: float  # the ego's
    lights: list[Sign]
    stops: list[Sign]
    _map: carla.Map
    _nearest: tuple[Point, carla.Waypoint] | None = None  # the last that was looked up

    @abstractmethod
    def contacts(self) -> list[Contact]:
        """The contacts since the last call. They may be a few frames late."""

    @abstractmethod
    def await_contacts(self) -> None:
        """Give those of the last frame the time to arrive."""

    @abstractmethod
    def is_red(self, light: Sign) -> bool:
        """Whether a light shows red now."""

    def lane_at(self, point: Point) -> LanePoint:
        """The nearest point of a driving lane."""
        found = self._waypoint_at(point)
        if found.lane_width < NO_ROOM:  # beside a lane that tapers away, the client may name the wrong one
            place = carla.Location(*point)
            beside = filter(None, (found, found.get_left_lane(), found.get_right_lane()))
            lanes = (lane for lane in beside if lane.lane_type == carla.LaneType.Driving)
            found = min(lanes, key=lambda lane: lane.transform.location.distance(place) - lane.lane_width / 2)
        return _lane_point(found)

    def parking_at(self, point: Point) -> LanePoint | None:
        """The nearest point of a parking lane, if the map has one."""
        waypoint = self._map.get_waypoint(carla.Location(*point), lane_type=carla.LaneType.Parking)
        return None if waypoint is None else _lane_point(waypoint)

    def lane_ahead(self, point: Point, step: float, count: int) -> list[Point]:
        """The nearest point of a driving lane, and up to `count` more along its first branch."""
        waypoints = [self._waypoint_at(point)]
        while len(waypoints) <= count and (following := waypoints[-1].next(step)):
            waypoints.append(following[0])
        return [_point(waypoint.transform.location) for waypoint in waypoints]

    def lines(self, light: Sign) -> list[LanePoint]:
        """Where each lane under a light's trigger volume meets the junction."""
        (x, y, z), yaw = light.centre, math.radians(light.yaw)
        lanes: dict[tuple[int, int], carla.Waypoint] = {}
        for offset in np.arange(-0.9 * light.extent[0], 0.9 * light.extent[0], 1.0).tolist():
            sample = carla.Location(x + offset * math.cos(yaw), y + offset * math.sin(yaw), z)
            waypoint = self._map.get_waypoint(sample)
            lanes.setdefault((waypoint.road_id, waypoint.lane_id), waypoint)
        return [_lane_point(_last_before_junction(waypoint)) for waypoint in lanes.values()]

    def _waypoint_at(self, point: Point) -> carla.Waypoint:
        """The search is slow, and is often repeated: by several criteria, and for a car that stands."""
        if self._nearest is None or self._nearest[0] != point:
            self._nearest = point, self._map.get_waypoint(carla.Location(*point))
        return self._nearest[1]


class GroundTruth(Truth):
    """Watches one vehicle in a world that has ticked since it was spawned. Call `close` at the end."""

    def __init__(self, world: carla.World, ego: carla.Vehicle) -> None:
        self._map, self._ego = world.get_map(), ego
        self.half_length = ego.bounding_box.extent.x
        actors = world.get_actors()
        self._lights = {light.id: light for light in actors.filter("*traffic_light*")}
        self.lights = [_sign(light) for light in self._lights.values()]
        self.stops = [_sign(stop) for stop in actors.filter("traffic.stop*")]
        self._world = world
        self._is_background: dict[int, bool] = {}
        self._background: list[int] = []
        self._known_actors = 0
        self._contacts: deque[Contact] = deque()
        blueprint = world.get_blueprint_library().find("sensor.other.collision")
        self._sensor = world.spawn_actor(blueprint, carla.Transform(), attach_to=ego)
        self._sensor.listen(self._note_contact)
        self._closed = False

    @property
    def sensor_id(self) -> int:
        """The collision sensor, which is the only actor that this adds to the world."""
        return int(self._sensor.id)

    def close(self, destroy: bool = True) -> None:
        """Stop the collision sensor and, unless someone else will, destroy it."""
        if self._closed:
            return
        self._closed = True
        with suppress(RuntimeError):
            self._sensor.stop()
            if destroy:
                self._sensor.destroy()

    def state(self, snapshot: carla.WorldSnapshot) -> TrueState:
        """The ego's state."""
        ego = snapshot.find(self._ego.id)
        if ego is None:
            raise EgoLost("the ego vehicle was destroyed")
        pose, velocity = ego.get_transform(), ego.get_velocity()
        location, yaw, speed = _point(pose.location), pose.rotation.yaw, math.hypot(velocity.x, velocity.y)
        if not math.isfinite(sum(location) + yaw + speed):
            raise EgoLost("the ego vehicle's state is not a number")
        return TrueState(snapshot.frame, location, yaw, speed, velocity.dot(pose.get_forward_vector()))

    def speed_limit(self) -> float:
        """The limit that the server holds the ego to, in m/s."""
        return float(self._ego.get_speed_limit()) / 3.6

    def contacts(self) -> list[Contact]:
        """They come on another thread."""
        return [self._contacts.popleft() for _ in range(len(self._contacts))]

    def await_contacts(self) -> None:
        """A sensor does not report a frame without any, so there is nothing to wait for but the clock."""
        time.sleep(LATE_CONTACTS)

    def is_red(self, light: Sign) -> bool:
        """Whether a light shows red now."""
        return bool(self._lights[light.id].state == carla.TrafficLightState.Red)

    def background_speed(self, snapshot: carla.WorldSnapshot, ego: TrueState) -> float | None:
        """The mean speed of the `background` vehicles around the ego, or None without any."""
        actors = list(map(snapshot.find, self._background))
        if len(snapshot) != self._known_actors or not all(actors):
            self._find_background(snapshot)
            actors = list(map(snapshot.find, self._background))
        here, reach = carla.Location(*ego.location), SURROUNDINGS + SURROUNDINGS_GROWTH * ego.speed
        distances = map(here.distance, [actor.get_transform().location for actor in actors])
        velocities = [a.get_velocity() for a, gap in zip(actors, distances, strict=True) if gap <= reach]
        speeds = [speed for v in velocities if math.isfinite(speed := math.hypot(v.x, v.y))]
        return sum(speeds) / len(speeds) if speeds else None

    def _note_contact(self, event: carla.CollisionEvent) -> None:
        self._contacts.append(Contact(event.frame, event.other_actor.id, event.other_actor.type_id))

    def _find_background(self, snapshot: carla.WorldSnapshot) -> None:
        ids = sorted(actor.id for actor in snapshot)
        roles = {i: self._is_background.get(i, False) for i in ids}
        for actor in self._world.get_actors([i for i in ids if i not in self._is_background]).filter(
            "vehicle*"
        ):
            roles[actor.id] = actor.attributes.get("role_name") == "background"
        self._is_background, self._known_actors = roles, len(ids)
        self._background = [i for i in ids if roles[i]]


def _last_before_junction(waypoint: carla.Waypoint) -> carla.Waypoint:
    for _ in range(LINE_SEARCH):
        following = waypoint.next(LINE_STEP)
        if waypoint.is_junction or not following or following[0].is_junction:
            break
        waypoint = following[0]
    return waypoint


def _point(vector: carla.Vector3D) -> Point:
    return vector.x, vector.y, vector.z


def _lane_point(waypoint: carla.Waypoint) -> LanePoint:
    pose, lane = waypoint.transform, (waypoint.road_id, waypoint.lane_id)
    return LanePoint(
        _point(pose.location), pose.rotation.yaw, lane, waypoint.lane_width, waypoint.is_junction
    )


def _sign(actor: carla.TrafficSign) -> Sign:
    pose, volume = actor.get_transform(), actor.trigger_volume
    centre = pose.transform(carla.Location(volume.location))
    return Sign(actor.id, _point(pose.location), _point(centre), _point(volume.extent), pose.rotation.yaw)
