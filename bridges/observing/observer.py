"""Turns the world's snapshots into scenes. A normal step makes no call to the server."""

import math
import struct
from dataclasses import dataclass
from itertools import chain, filterfalse, starmap

import carla
import numpy as np

from agent.config import Config
from bridges.frames import yaw_from_carla
from bridges.maps.stop_lines import signal_of
from bridges.observing.nearby import Nearby, Spot
from bridges.observing.poles import Poles, Row
from bridges.observing.roster import Hero, Roster, Signal
from bridges.observing.scenery import Scenery
from bridges.observing.shapes import Shape, is_solid, member_of, read_body, shape_of
from ssc.arrays import Ints
from ssc.scene import Actors, Ego, Kind, Light, Scene

FASTEST = 70.0  # m/s: an actor that moves faster than this between two ticks was put there
SWEEP_TICKS = 4  # an actor far out of range is looked at once in this many ticks
SWEEP_MARGIN = 20.0  # m beyond the range within which it is looked at in every tick
STEEPEST = 0.2  # the slope of the cone around the ego outside which an actor is on no road of ours
HEADROOM = 6.0  # m above or below the ego at the cone's tip
HIDDEN_DEPTH = 25.0  # m: scenarios keep actors at least 50 m underground until they are needed
BEACON_TICKS = 20  # between look-ups of the vehicles' lights, while one that has beacons is in range
_BEACONS = int(carla.VehicleLightState.Special1) | int(carla.VehicleLightState.Special2)
_ROW = struct.Struct("2q9d")
_COLUMNS = np.dtype(list(zip(Actors._fields, ("i8", "i8", "4f8", "2f8", "3f8"), strict=True)))
_LIGHTS = {
    carla.TrafficLightState.Red: Light.RED,
    carla.TrafficLightState.Yellow: Light.YELLOW,
    carla.TrafficLightState.Green: Light.GREEN,
}


@dataclass(slots=True)
class _Sighting:
    time: float
    x: float
    y: float
    vx: float
    vy: float
    adrift: bool  # it did not move as its reported velocity says


class Observer:
    """Reads what a driver could see: poses, velocities, boxes, beacons and light states within range."""

    def __init__(self, world: carla.World, ego_actor: carla.Vehicle, config: Config) -> None:
        self._world, self._ego_id, self._range = world, ego_actor.id, config.sensing.range
        self.body, self._axle, self._ground = read_body(ego_actor)
        extent, anchor = ego_actor.bounding_box.extent, (self._axle, 0.0, self._ground)
        self.roster = Roster(Hero(self._ego_id, anchor, (extent.x, extent.y, extent.z)))
        self._known = {self._ego_id}
        self._count = -1  # actors in the last snapshot
        self._newest = 0  # the highest actor id so far
        self._ticks = 0
        self._shapes: dict[int, Shape] = {}
        self._actors: dict[int, carla.Actor] = {}
        self._far: set[int] = set()
        self._seen: dict[int, _Sighting] = {}
        self._fitted: set[int] = set()  # with beacons
        self._beacons: set[int] = set()  # with them on
        self._beacons_due = 0
        self._lights: dict[int, tuple[Spot, tuple[int, carla.TrafficLight]]] = {}  # with their signals
        self._near_lights = Nearby(self._lights.values(), self._range)
        self._scenery = Scenery(world)
        self._poles = Poles(world.get_map(), self._range)
        self._ego_actor = ego_actor
        self._last: tuple[float, Ego] | None = None

    def scene(self, snapshot: carla.WorldSnapshot, clock: float | None = None) -> Scene:
        """The scene of the world's latest snapshot. Raises RuntimeError if the ego is gone.

        Its time is `clock`, or else the world's age.
        """
        time = snapshot.timestamp.elapsed_seconds
        ego = self._ego(snapshot, time)
        jumped = self._last is not None and math.dist(ego[:2], self._last[1][:2]) > 10.0
        self._discover(snapshot)
        if jumped:
            self._far.clear()
        self._scenery.refresh(ego.x, ego.y, chain([self._ego_actor], self._actors.values()))
        rows = self._rows(snapshot, ego, time)
        rows += [
            (int(i), int(kind), *rest)
            for i, kind, *rest in self._scenery.near(ego.x, ego.y, self._range).tolist()
        ]
        rows += self._poles.nearby.around((ego.x, ego.y))
        self._last = (time, ego)
        self._ticks += 1
        gear = self._ego_actor.get_control().gear
        return Scene(time if clock is None else clock, ego, _as_actors(rows), self._light_states(ego), gear)

    def _ego(self, snapshot: carla.WorldSnapshot, time: float) -> Ego:
        state = snapshot.find(self._ego_id)
        if state is None:
            raise RuntimeError(f"the ego vehicle (actor {self._ego_id}) is no longer in the world")
        pose = state.get_transform()
        forward = pose.get_forward_vector()
        axle = pose.transform(carla.Location(self._axle, 0.0, self._ground))
        ego = Ego(
            x=axle.x,
            y=-axle.y,
            z=axle.z,
            yaw=-math.radians(pose.rotation.yaw),
            speed=state.get_velocity().dot(forward),
            acceleration=state.get_acceleration().dot(forward),
            yaw_rate=-math.radians(state.get_angular_velocity().z),
            pitch=math.radians(pose.rotation.pitch),
        )
        if all(map(math.isfinite, ego)):
            return ego
        if self._last is None or not all(map(math.isfinite, ego[:4])):
            raise RuntimeError(f"the ego vehicle (actor {self._ego_id}) has a state that is not a number")
        return Ego(*(new if math.isfinite(new) else old for new, old in zip(ego, self._last[1], strict=True)))

    def _discover(self, snapshot: carla.WorldSnapshot) -> None:
        """Describe the actors that are new, in one batch.

        Listing a snapshot is slow where it holds thousands of signs. Ids count up, so look for the next few,
        and list it only if the number of actors says that some were missed.
        """
        gone = list(filterfalse(snapshot.has_actor, self._actors))
        for i in gone:
            del self._actors[i]
            self._shapes.pop(i, None)
            self.roster.members.pop(i, None)
            self._known.discard(i)
            self._far.discard(i)
            self._fitted.discard(i)
        new = list(filter(snapshot.has_actor, range(self._newest + 1, self._newest + 17)))
        if len(snapshot) != self._count - len(gone) + len(new) or self._ticks % 100 == 0:
            present = {state.id for state in snapshot}
            self._known &= present
            new = sorted(present - self._known)
        self._count = len(snapshot)
        if new:
            self._known.update(new)
            self._newest = max(self._newest, *new)
            self._describe(list(self._world.get_actors(new)))

    def _describe(self, actors: list[carla.Actor]) -> None:
        if lights := [actor for actor in actors if isinstance(actor, carla.TrafficLight)]:
            for light in lights:
                entry = self.roster.signals[signal_of(light)] = _signal(light)
                self._lights[light.id] = entry.centre[:2], (signal_of(light), light)
            self._near_lights = Nearby(self._lights.values(), self._range)
        self.roster.signals |= {signal_of(a): _signal(a) for a in actors if a.type_id == "traffic.stop"}
        self._poles.learn(actor for actor in actors if isinstance(actor, carla.TrafficSign))
        solid = {actor.id: actor for actor in actors if actor.id != self._ego_id and is_solid(actor.type_id)}
        self._actors |= solid
        self._scenery.forget(solid.values())

    def _rows(self, snapshot: carla.WorldSnapshot, ego: Ego, time: float) -> list[Row]:
        """Those of the actors in range."""
        rows: list[Row] = []
        seen, far, reach, (ego_x, ego_y, ego_z) = {}, self._far, self._range, ego[:3]
        turn = -self._ticks % SWEEP_TICKS
        for i in [i for i in self._actors if i not in far or i % SWEEP_TICKS == turn]:
            state = snapshot.find(i)
            pose = state.get_transform()
            place = pose.location
            x, y = place.x, -place.y
            distance = math.hypot(x - ego_x, y - ego_y)
            if distance > reach + SWEEP_MARGIN:
                far.add(i)
                continue
            far.discard(i)
            if not distance <= reach:
                continue
            actor, z, yaw = self._actors[i], place.z, -math.radians(pose.rotation.yaw)
            on_our_level = abs(z - ego_z) < min(HEADROOM + STEEPEST * distance, HIDDEN_DEPTH)
            if not (on_our_level and math.isfinite(yaw)):
                continue
            last = self._seen.get(i)
            if (last is None or i % SWEEP_TICKS == turn) and actor.is_dormant:
                continue
            kind, ahead, left, up, extents, _ = self._shapes.get(i) or self._measure(actor)
            seen[i] = sighting = _sight(last, time, x, y, state.get_velocity())
            cos, sin = math.cos(yaw), math.sin(yaw)
            x, y = x + ahead * cos - left * sin, y + ahead * sin + left * cos
            rows.append((i, kind, x, y, z + up, yaw, sighting.vx, sighting.vy, *extents))
        self._seen = seen
        if flashing := self._flashing():
            rows = [(row[0], Kind.EMERGENCY, *row[2:]) if row[0] in flashing else row for row in rows]
        return rows

    def _measure(self, actor: carla.Actor) -> Shape:
        """Read the box once, at first sight: on 0.9.16 that is a call, and a dormant actor may have none."""
        try:
            box = actor.bounding_box
        except RuntimeError:  # destroyed since the snapshot
            return shape_of(
                actor.type_id, actor.attributes, carla.BoundingBox(carla.Location(), carla.Vector3D())
            )
        attributes = actor.attributes
        shape = self._shapes[actor.id] = shape_of(actor.type_id, attributes, box)
        if shape.has_beacons:
            self._fitted.add(actor.id)
        self.roster.members[actor.id] = member_of(actor.type_id, attributes, shape)
        return shape

    def _flashing(self) -> set[int]:
        """The vehicles in view with their beacons on. Lights are not in the snapshot, so ask seldom."""
        fitted = self._fitted & self._seen.keys()
        if fitted and self._ticks >= self._beacons_due:
            states = self._world.get_vehicles_light_states()
            self._beacons = {i for i, state in states.items() if int(state) & _BEACONS}
            self._beacons_due = self._ticks + BEACON_TICKS
        return fitted & self._beacons

    def _light_states(self, ego: Ego) -> Ints:
        lights = self._near_lights.around((ego.x, ego.y))
        rows = sorted(
            (signal, _LIGHTS.get(each.state, Light.OFF)) for signal, each in lights if each.is_alive
        )
        return np.fromiter(chain.from_iterable(rows), np.int64, 2 * len(rows)).reshape(-1, 2)


def _signal(actor: carla.TrafficSign) -> Signal:
    pose = actor.get_transform()
    centre, pole = pose.transform(actor.trigger_volume.location), pose.location
    yaw = yaw_from_carla(pose.rotation.yaw)
    return Signal(actor.id, (centre.x, -centre.y, centre.z), yaw, (pole.x, -pole.y, pole.z))


def _sight(last: _Sighting | None, time: float, x: float, y: float, reported: carla.Vector3D) -> _Sighting:
    """With the reported velocity, unless the actor keeps moving otherwise, as with its physics off."""
    vx, vy = reported.x, -reported.y
    speed = math.hypot(vx, vy)
    if not speed < 2 * FASTEST:  # or not a number
        vx = vy = speed = 0.0
    if last is None:
        return _Sighting(time, x, y, vx, vy, False)
    if time <= last.time:
        return last
    seen_x, seen_y = (x - last.x) / (time - last.time), (y - last.y) / (time - last.time)
    adrift = (
        math.hypot(seen_x - vx, seen_y - vy) > (1.0 if speed else 0.05)
        and math.hypot(seen_x, seen_y) < FASTEST
    )
    # One odd step alone may be a scenario putting the actor in its place.
    if adrift and (last.adrift or math.hypot(seen_x - last.vx, seen_y - last.vy) < 1.0):
        vx, vy = seen_x, seen_y
    return _Sighting(time, x, y, vx, vy, adrift)


def _as_actors(rows: list[Row]) -> Actors:
    table = np.frombuffer(b"".join(starmap(_ROW.pack, sorted(rows))), _COLUMNS)
    return Actors(*[table[field].copy() for field in Actors._fields])
