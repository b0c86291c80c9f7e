"""One episode: a town, its actors, and the step that advances them."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from headless.catalog.blueprints import STRING
from headless.errors import Refused
from headless.net.streams import Streams
from headless.physics.body import VEHICLE
from headless.physics.boxes import touching
from headless.physics.collisions import collide
from headless.physics.motion import end_step, move
from headless.physics.snapshot import body_states
from headless.physics.steering import steer
from headless.sim import frames
from headless.sim.actors import Actor, Bodies
from headless.sim.options import Options
from headless.sim.sensors import Hits, Sensor
from headless.sim.signals import Signals
from headless.town.loading import Town
from headless.wire import ZERO, Description, Transform

CLEAR_NOON = (5.0, 0.0, 0.0, 10.0, -1.0, 45.0, 2.0, 0.75, 0.1, 0.0, 1.0, 0.03, 0.0331, 0.0)
AFTERLIFE = 10.0  # s for which a dead walker stays, as in CARLA
MOST_HITS = 4096  # reported in one step; further collisions still take effect


class World:
    def __init__(self, town: Town, options: Options, ids: Iterator[int], streams: Streams) -> None:
        self.town, self.options, self.ids, self.streams = town, options, ids, streams
        self.elapsed = 0.0
        self.weather = list(CLEAR_NOON)
        self.bodies = Bodies()
        # The attribute lets results say which kind of server they came from.
        self.spectator = Actor(next(ids), Description(0, "spectator", [("server", STRING, "headless")]))
        self.bodies.add(self.spectator, (ZERO, ZERO))
        self.signals = Signals(town.survey, ids)
        self.actors = {actor.id: actor for actor in (self.spectator, *self.signals.actors)}
        # Views of `actors` by role, each in the order of spawning.
        self.vehicles: dict[int, Actor] = {}
        self.vehicle_lights: dict[int, int] = {}  # the bits of `VehicleLightState`
        self._offset: dict[int, Actor] = {}  # attached, and not simply where a free body is
        self.friction_triggers: dict[int, Actor] = {}
        self.sensors: dict[int, Sensor] = {}
        self._dead: dict[int, float] = {}  # walkers, and when each is removed
        self.hits: Hits = {}  # of the last step
        self._hit_rows = np.zeros((MOST_HITS, 4))
        self._sent: deque[tuple[float, np.ndarray, np.ndarray]] = deque()  # time, ids, controls

    def load_kernels(self) -> None:
        """Those that a tick does not call, so that no client waits for them."""
        touching(self.bodies.live, 0)
        steer(self.bodies.live, b"", 0, np.empty((0, 8), np.uint8))

    def actor(self, actor_id: int, kind: int | None = None) -> Actor:
        actor = self.actors.get(actor_id)
        if actor is None:
            raise Refused(f"actor {actor_id} not found")
        if kind is not None and actor.kind != kind:
            raise Refused(f"actor {actor_id} is a {actor.description.type_id}, which does not take this call")
        return actor

    def destroy(self, actor: Actor) -> None:
        if actor.row < 0 or actor is self.spectator:
            raise Refused(f"actor {actor.id} is part of the map and cannot be destroyed")
        self.bodies.remove(actor)
        if sensor := self.sensors.pop(actor.id, None):
            self.streams.close(sensor.stream)
        self.vehicle_lights.pop(actor.id, None)
        for view in (self.actors, self.vehicles, self._offset, self.friction_triggers, self._dead):
            view.pop(actor.id, None)

    def kill(self, walker: Actor) -> None:
        """It stops walking, gives way to what hits it, and is removed after a while."""
        body = self.bodies[walker]
        body["control"], body["simulated"] = 0.0, not walker.parent
        self._dead.setdefault(walker.id, self.elapsed + AFTERLIFE)

    def close(self) -> None:
        for sensor in self.sensors.values():
            self.streams.close(sensor.stream)

    def step(self, dt: float) -> None:
        for walker in [walker for walker, end in self._dead.items() if end <= self.elapsed]:
            self.destroy(self.actors[walker])
        bodies = self.bodies.live
        for trigger in self.friction_triggers.values():
            bodies["patch_friction"][touching(bodies, trigger.row)] = bodies["friction"][trigger.row]
        move(bodies, self._acting_controls(bodies), self.options.tuning, dt)
        self._collide(bodies)
        self.town.ground.settle(bodies, dt)
        end_step(bodies, dt)
        for actor in self._offset.values():
            self.follow_parent(actor)
        self.signals.lights.advance(dt)
        self.signals.instruct(bodies, dt)
        self.elapsed += dt

    def states(self) -> bytes:
        return self.signals.states() + body_states(self.bodies.live)

    def report_sensors(self, frame: int, dt: float) -> None:
        for sensor in self.sensors.values():
            sensor.report(self.bodies[sensor.actor], self.hits, frame, self.elapsed, dt)

    def mount(self, actor: Actor, transform: Transform) -> None:
        """Note where an actor was put: in its parent's frame, if it has one."""
        actor.mount, parent = transform, self.actors.get(actor.parent)
        if parent and (parent.parent or transform != (ZERO, ZERO)):  # `end_step` does the others
            self._offset[actor.id] = actor

    def follow_parent(self, actor: Actor) -> None:
        if actor.parent not in self.actors:
            return
        body, parent = self.bodies[actor], self.bodies[self.actors[actor.parent]]
        axes, (offset, rotation) = frames.matrix(parent["rotation"]), actor.mount
        body["location"] = parent["location"] + axes @ offset
        body["rotation"] = (
            frames.angles(axes @ frames.matrix(rotation)) if any(rotation) else parent["rotation"]
        )
        for name in ("velocity", "spin", "acceleration"):
            body[name] = parent[name]

    def _acting_controls(self, bodies: np.ndarray) -> np.ndarray:
        """(n, 7): the latest controls, or for vehicles those of `control_delay` ago."""
        controls = bodies["control"].copy()
        if not self.options.control_delay:
            return controls
        self._sent.append((self.elapsed, bodies["id"].copy(), controls.copy()))
        due = self.elapsed - self.options.control_delay + 1e-6
        while len(self._sent) > 1 and self._sent[1][0] <= due:
            self._sent.popleft()
        time, ids, old = self._sent[0]
        delayed = np.zeros_like(controls)
        if time <= due:
            _, rows, old_rows = np.intersect1d(bodies["id"], ids, assume_unique=True, return_indices=True)
            delayed[rows] = old[old_rows]
        return np.where(bodies["kind"][:, None] == VEHICLE, delayed, controls)

    def _collide(self, bodies: np.ndarray) -> None:
        count = collide(bodies, bodies["location"][:, 0].argsort(kind="stable"), self._hit_rows)
        count += self.signals.collide(bodies, self._hit_rows[count:])
        self.hits = {}
        impulses: dict[tuple[int, int], complex] = {}
        for first, second, x, y in self._hit_rows[:count].tolist() if count else ():
            pair = int(first), int(second)
            impulses[pair] = impulses.get(pair, 0) + complex(x, y)
        for (first, second), impulse in impulses.items():
            for own, other, push in ((first, second, impulse), (second, first, -impulse)):
                hit = self.actors[own], self.actors[other], (push.real, push.imag, 0.0)
                self.hits.setdefault(own, []).append(hit)
