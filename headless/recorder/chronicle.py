"""Turns a world's snapshots into packets.

Events are found by comparing each snapshot with the last, so the world need not know of a recorder.
"""

import itertools
import time

import numpy as np

from headless.physics.body import BRAKE, STEER, THROTTLE, VEHICLE, WALK_SPEED, WALKER
from headless.physics.snapshot import STATE
from headless.recorder import packets
from headless.recorder.packets import CENTIMETRES, EULER, ActorType, Packet, listing, table
from headless.sim import frames
from headless.sim.actors import Actor
from headless.sim.signals import LIGHT
from headless.sim.world import World
from headless.wire import Physics

SIGNALS = (ActorType.LIGHT, ActorType.SIGN)
Arrival = tuple[Actor, np.void]  # an actor that is new in a snapshot, and its row of it


class Chronicle:
    def __init__(self, world: World, additional_data: bool) -> None:
        self._world, self._additional_data = world, additional_data
        self._started = time.monotonic()
        self._serials = itertools.count()  # of collisions
        # What the file has been told so far, by actor id.
        self._types: dict[int, ActorType] = {}
        self._physics: dict[int, Physics] = {}
        self._light_times: dict[int, list[float]] = {}

    def packets(self, snapshot: bytes) -> list[bytes]:
        """Those of one frame, in CARLA's order. `snapshot` is what `World.states` gave."""
        states = np.frombuffer(snapshot, STATE)
        ids, known, actors = states["id"].tolist(), self._types, self._world.actors
        arrivals = [(actors[i], states[row]) for row, i in enumerate(ids) if i not in known]
        self._types = {i: known[i] if i in known else _type_of(actors[i]) for i in ids}
        types = np.fromiter(self._types.values(), int, len(ids))
        found = self._events(arrivals, sorted(known.keys() - self._types.keys()))
        found += self._motion(states, types)
        return found + self._additions(states, types, arrivals) if self._additional_data else found

    def _events(self, arrivals: list[Arrival], gone: list[int]) -> list[bytes]:
        children = [actor for actor, _ in arrivals if actor.parent]
        return [
            listing(Packet.ADDED, [_added(*arrival) for arrival in arrivals]),
            table(Packet.REMOVED, id=gone),
            table(Packet.PARENTS, id=[a.id for a in children], parent=[a.parent for a in children]),
            self._collisions(),
        ]

    def _collisions(self) -> bytes:
        """Each pair once. A hero comes first, where CARLA's queries look for it."""
        hits = itertools.chain.from_iterable(self._world.hits.values())
        pairs = [(a, b) for a, b, _ in hits if (not _is_hero(a), a.id) < (not _is_hero(b), b.id)]
        return table(
            Packet.COLLISIONS,
            serial=[next(self._serials) for _ in pairs],
            ids=[(a.id, b.id) for a, b in pairs],
            heroes=[(_is_hero(a), _is_hero(b)) for a, b in pairs],
        )

    def _motion(self, states: np.ndarray, types: np.ndarray) -> list[bytes]:
        placed = states[types <= ActorType.WALKER]
        lights, cars, walkers = (
            states[types == kind] for kind in (ActorType.LIGHT, ActorType.VEHICLE, ActorType.WALKER)
        )
        lamps = [self._world.vehicle_lights[i] for i in cars["id"].tolist()]
        return [
            table(
                Packet.POSITIONS,
                id=placed["id"],
                location=CENTIMETRES * placed["location"],
                rotation=placed["rotation"][:, EULER],
            ),
            table(Packet.LIGHTS, **{name: lights[name] for name in ("id", "frozen", "elapsed", "color")}),
            table(
                Packet.CONTROLS,
                id=cars["id"],
                pedals=cars["pedals"][:, [STEER, THROTTLE, BRAKE]],
                hand_brake=cars["switches"][:, 0],
                gear=cars["gear"],
            ),
            table(Packet.WALKERS, id=walkers["id"], speed=CENTIMETRES * walkers["walk"][:, WALK_SPEED]),
            table(Packet.VEHICLE_LIGHTS, id=cars["id"], lights=lamps),
        ]

    def _additions(self, states: np.ndarray, types: np.ndarray, arrivals: list[Arrival]) -> list[bytes]:
        moving = states[(types == ActorType.VEHICLE) | (types == ActorType.WALKER)]
        return [
            table(Packet.KINEMATICS, id=moving["id"], velocity=moving["velocity"], spin=moving["spin"]),
            _boxes([actor for actor, _ in arrivals if self._types[actor.id] not in SIGNALS]),
            _triggers([(a, row) for a, row in arrivals if self._types[a.id] in SIGNALS and any(a.extent)]),
            packets.platform_time(time.monotonic() - self._started),
            self._changed_physics(),
            self._changed_light_times(states[types == ActorType.LIGHT]),
        ]

    def _changed_physics(self) -> bytes:
        told, world = self._physics, self._world
        self._physics = {i: actor.physics for i, actor in world.vehicles.items() if actor.physics}
        records = []
        for actor_id, physics in self._physics.items():
            if physics is not told.get(actor_id):
                body, offsets = world.bodies[world.actors[actor_id]], [w.position for w in physics.wheels]
                places = CENTIMETRES * body["location"] + offsets @ frames.matrix(body["rotation"]).T
                records.append(packets.physics_control(actor_id, physics, places))
        return listing(Packet.PHYSICS, records)

    def _changed_light_times(self, lights: np.ndarray) -> bytes:
        told = self._light_times
        self._light_times = dict(zip(lights["id"].tolist(), lights["times"].tolist(), strict=True))
        changed = {i: times for i, times in self._light_times.items() if times != told.get(i)}
        return table(Packet.LIGHT_TIMES, id=list(changed), times=list(changed.values()))


def _type_of(actor: Actor) -> ActorType:
    type_id = actor.description.type_id
    if type_id.startswith("traffic."):
        return ActorType.LIGHT if type_id == LIGHT else ActorType.SIGN
    if type_id.startswith("sensor."):
        return ActorType.SENSOR
    return {VEHICLE: ActorType.VEHICLE, WALKER: ActorType.WALKER}.get(actor.kind, ActorType.OTHER)


def _is_hero(actor: Actor) -> bool:
    return actor.attributes.get("role_name") == "hero"


def _added(actor: Actor, state: np.void) -> bytes:
    """An attached actor's pose is in its parent's frame."""
    location, rotation = np.array(actor.mount if actor.parent else (state["location"], state["rotation"]))
    pose = (*(CENTIMETRES * location), *rotation[EULER])
    return packets.added(actor.id, _type_of(actor), pose, actor.description)


def _boxes(actors: list[Actor]) -> bytes:
    boxes = CENTIMETRES * np.reshape([actor.box()[:2] for actor in actors], (-1, 2, 3))
    return table(Packet.BOXES, id=[actor.id for actor in actors], centre=boxes[:, 0], extent=boxes[:, 1])


def _triggers(signals: list[Arrival]) -> bytes:
    """A volume's centre is in the world, and its extent along the signal's axes."""
    centres = [state["location"] + frames.matrix(state["rotation"]) @ a.centre for a, state in signals]
    return table(
        Packet.TRIGGERS,
        id=[actor.id for actor, _ in signals],
        centre=CENTIMETRES * np.array(centres),
        extent=CENTIMETRES * np.array([actor.extent for actor, _ in signals]),
    )
