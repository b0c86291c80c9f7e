"""Turns the world's snapshots into scenes. A normal step makes no call to the server."""

import math
from typing import NamedTuple

import carla
import numpy as np

from agent.config import Config
from bridges.frames import from_location
from bridges.shapes import Shape, baked_vehicles, read_body, shape_of
from bridges.stop_lines import signal_of
from ssc.arrays import Floats, Ints
from ssc.scene import Actors, Ego, Kind, Light, Scene

__all__ = ["Observer"]

FASTEST = 70.0  # m/s: an actor that moves faster than this between two ticks was put there
SWEEP_TICKS = 10  # an actor far out of range is looked at once in this many ticks
SWEEP_MARGIN = 60.0  # m beyond the range within which it is looked at in every tick
STEEPEST = 0.2  # the slope of the cone around the ego outside which an actor is on no road of ours
HEADROOM = 6.0  # m above or below the ego at the cone's tip
HIDDEN_DEPTH = 25.0  # m: scenarios keep actors at least 50 m underground until they are needed
BEACON_TICKS = 20  # between look-ups of the vehicles' lights, while one that has beacons is in range
_BEACONS = int(carla.VehicleLightState.Special1) | int(carla.VehicleLightState.Special2)
_LIGHTS = {
    carla.TrafficLightState.Red: Light.RED,
    carla.TrafficLightState.Yellow: Light.YELLOW,
    carla.TrafficLightState.Green: Light.GREEN,
}


class _Sighting(NamedTuple):
    time: float
    x: float
    y: float
    vx: float
    vy: float
    adrift: bool  # it moved, though it reported no velocity


class Observer:
    """Reads what a driver could see: poses, velocities, boxes, beacons and light states within range."""

    def __init__(self, world: carla.World, ego_actor: carla.Vehicle, config: Config) -> None:
        self._world, self._ego_id, self._range = world, ego_actor.id, config.sensing.range
        self.body, self._axle, self._ground = read_body(ego_actor)
        self._known = {self._ego_id}
        self._count = -1  # actors in the last snapshot
        self._newest = 0  # the highest actor id so far
        self._ticks = 0
        self._shapes: dict[int, Shape] = {}
        self._actors: dict[int, carla.Actor] = {}
        self._far: set[int] = set()
        self._seen: dict[int, _Sighting] = {}
        self._beacons: set[int] = set()
        self._beacons_due = 0
        self._lights: dict[int, tuple[int, carla.TrafficLight]] = {}
        self._light_ids: Ints = np.zeros(0, np.int64)
        self._light_places: Floats = np.zeros((0, 3))
        self._baked: Floats | None = None
        self._last: tuple[float, Ego] | None = None

    def scene(self, snapshot: carla.WorldSnapshot) -> Scene:
        """The scene of the world's latest snapshot. Raises RuntimeError if the ego is gone."""
        time = snapshot.timestamp.elapsed_seconds
        ego = self._ego(snapshot, time)
        jumped = self._last is not None and math.dist(ego[:2], self._last[1][:2]) > 10.0
        self._discover(snapshot)
        if jumped:
            self._far.clear()
        rows = self._rows(snapshot, ego, time)
        self._last = (time, ego)
        self._ticks += 1
        return Scene(
            time, ego, _as_actors(np.concatenate([self._baked_rows(ego), rows])), self._light_states(ego)
        )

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
        gone = [i for i in self._shapes if not snapshot.has_actor(i)]
        for i in gone:
            del self._shapes[i], self._actors[i]
            self._known.discard(i)
            self._far.discard(i)
        new = [i for i in range(self._newest + 1, self._newest + 17) if snapshot.has_actor(i)]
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
        lights = [actor for actor in actors if isinstance(actor, carla.TrafficLight)]
        if lights:
            self._lights |= {light.id: (signal_of(light), light) for light in lights}
            places = [from_location(a.get_transform().transform(a.trigger_volume.location)) for a in lights]
            self._light_ids = np.concatenate([self._light_ids, [light.id for light in lights]])
            self._light_places = np.concatenate([self._light_places, places])
        for actor in actors:
            if actor.id != self._ego_id and (shape := shape_of(actor)) is not None:
                self._shapes[actor.id], self._actors[actor.id] = shape, actor

    def _rows(self, snapshot: carla.WorldSnapshot, ego: Ego, time: float) -> Floats:
        """(n, 11) for the actors in range: id, kind, pose, velocity and extents."""
        rows, seen = [], {}
        for i, shape in self._shapes.items():
            if i in self._far and (i + self._ticks) % SWEEP_TICKS:
                continue
            state = snapshot.find(i)
            pose = state.get_transform()
            place = pose.location
            x, y, z = place.x, -place.y, place.z
            distance = math.hypot(x - ego.x, y - ego.y)
            if distance > self._range + SWEEP_MARGIN:
                self._far.add(i)
                continue
            self._far.discard(i)
            yaw = -math.radians(pose.rotation.yaw)
            in_view = distance <= self._range and abs(z - ego.z) < min(
                HEADROOM + STEEPEST * distance, HIDDEN_DEPTH
            )
            if not (in_view and math.isfinite(yaw)) or self._actors[i].is_dormant:
                continue
            seen[i] = sighting = self._sighting(i, time, x, y, state.get_velocity())
            cos, sin = math.cos(yaw), math.sin(yaw)
            x, y = x + shape.x * cos - shape.y * sin, y + shape.x * sin + shape.y * cos
            rows.append(
                (i, shape.kind, x, y, z + shape.z, yaw + shape.yaw, sighting.vx, sighting.vy, *shape.extents)
            )
        self._seen = seen
        table = np.array(rows, dtype=float).reshape(-1, 11)
        for i in self._flashing():
            table[table[:, 0] == i, 1] = Kind.EMERGENCY
        return table

    def _sighting(self, actor: int, time: float, x: float, y: float, reported: carla.Vector3D) -> _Sighting:
        """With the reported velocity, unless the actor keeps moving without one, as when its physics is off."""
        vx, vy, last = reported.x, -reported.y, self._seen.get(actor)
        if 0.01 < math.hypot(vx, vy) < 2 * FASTEST:
            return _Sighting(time, x, y, vx, vy, False)
        if last is not None and time <= last.time:
            return last
        if last is not None:
            vx, vy = (x - last.x) / (time - last.time), (y - last.y) / (time - last.time)
            if 0.05 < math.hypot(vx, vy) < FASTEST:
                # One step alone may be a scenario putting the actor in its place.
                believed = last.adrift or math.hypot(vx - last.vx, vy - last.vy) < 3.0
                return _Sighting(time, x, y, vx * believed, vy * believed, True)
        return _Sighting(time, x, y, 0.0, 0.0, False)

    def _flashing(self) -> set[int]:
        """The vehicles in view with their beacons on. Lights are not in the snapshot, so ask seldom."""
        fitted = {i for i in self._seen if self._shapes[i].has_beacons}
        if fitted and self._ticks >= self._beacons_due:
            states = self._world.get_vehicles_light_states()
            self._beacons = {i for i, state in states.items() if int(state) & _BEACONS}
            self._beacons_due = self._ticks + BEACON_TICKS
        return fitted & self._beacons

    def _baked_rows(self, ego: Ego) -> Floats:
        if self._baked is None:
            self._baked = baked_vehicles(self._world)
        near = np.hypot(self._baked[:, 2] - ego.x, self._baked[:, 3] - ego.y) <= self._range
        return self._baked[near]

    def _light_states(self, ego: Ego) -> Ints:
        near = np.hypot(self._light_places[:, 0] - ego.x, self._light_places[:, 1] - ego.y) <= self._range
        lights = (self._lights[i] for i in self._light_ids[near].tolist())
        rows = sorted(
            (signal, _LIGHTS.get(light.state, Light.OFF)) for signal, light in lights if light.is_alive
        )
        return np.array(rows, dtype=np.int64).reshape(-1, 2)


def _as_actors(rows: Floats) -> Actors:
    rows = rows[np.argsort(rows[:, 0])]
    ids, kinds = rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64)
    return Actors(ids, kinds, rows[:, 2:6].copy(), rows[:, 6:8].copy(), rows[:, 8:].copy())
