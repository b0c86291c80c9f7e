"""Makes an actor from a client's description."""

import logging

from headless.catalog.blueprints import (
    BLUEPRINTS,
    CAMERA,
    FRICTION_TRIGGER,
    MESH,
    NOT_MODELLED,
    PARKED_MESHES,
    Blueprint,
)
from headless.catalog.mechanics import fit_chassis, fit_mechanics
from headless.errors import Refused
from headless.physics.body import OTHER, PROP, VEHICLE, WALKER
from headless.physics.boxes import touching
from headless.sim.actors import Actor
from headless.sim.sensors import BlackCamera, CollisionSensor, Gnss, Imu, Sensor
from headless.sim.world import World
from headless.wire import Description, Transform, Vector

log = logging.getLogger(__name__)


def spawn(world: World, description: Description, transform: Transform, parent: int = 0) -> Actor:
    blueprint = BLUEPRINTS.get(description.type_id)
    if blueprint is None:
        raise Refused(f"there is no blueprint {description.type_id!r}")
    if description.type_id in NOT_MODELLED:
        log.warning("refused to spawn %s, which is not modelled", description.type_id)
        raise Refused(f"the headless server does not model {description.type_id}")
    if parent and world.actor(parent).row < 0:
        raise Refused("nothing can be attached to a signal")
    actor = Actor(
        next(world.ids), description, blueprint.kind, tag=blueprint.tag, parent=parent, mount=transform
    )
    actor.centre, actor.extent = _box(actor, blueprint)
    sensor = _sensor(world, actor)
    _embody(world, actor, blueprint, transform)
    world.actors[actor.id] = actor
    if parent:
        world.mount(actor, transform)
        world.follow_parent(actor)
    if actor.kind == VEHICLE:
        world.vehicles[actor.id], world.vehicle_lights[actor.id] = actor, 0
    if description.type_id == FRICTION_TRIGGER:
        world.friction_triggers[actor.id] = actor
    if sensor:
        sensor.stream = world.streams.open()
        actor.token = sensor.stream.token
        world.sensors[actor.id] = sensor
    return actor


def _box(actor: Actor, blueprint: Blueprint) -> tuple[Vector, Vector]:
    if blueprint.type_id == FRICTION_TRIGGER:
        x, y, z = (abs(actor.number(f"extent_{axis}", 100)) / 100 for axis in "xyz")  # given in cm
        return blueprint.centre, (x, y, z)
    if blueprint.type_id != MESH:
        return blueprint.centre, blueprint.extent
    path, scale = actor.attributes.get("mesh_path", ""), abs(actor.number("scale", 1))
    for folder, extent in PARKED_MESHES.items():
        if f"/ParkedVehicles/{folder}/" in path:
            x, y, z = (scale * half for half in extent)
            return (0.0, 0.0, z), (x, y, z)
    log.warning("refused to spawn the mesh %r, whose size is not known", path)
    raise Refused(f"the headless server does not know the size of the mesh {path!r}")


def _embody(world: World, actor: Actor, blueprint: Blueprint, transform: Transform) -> None:
    mass = actor.number("mass") if blueprint.type_id == MESH else 0.0
    friction = max(actor.number("friction", 3.5), 0.0) if blueprint.type_id == FRICTION_TRIGGER else 0.0
    body = world.bodies.add(actor, transform, world.actors.get(actor.parent))
    moves = actor.kind in (VEHICLE, WALKER)
    body["mass"], body["friction"] = mass if mass > 1e-3 else blueprint.mass, friction
    body["solid"] = body["falls"] = actor.kind != OTHER and not actor.parent
    body["simulated"] = body["solid"] and (moves or mass > 0)
    body["stand_height"] = actor.extent[2] if actor.kind == WALKER else 0.0
    if blueprint.physics:
        actor.physics = blueprint.physics
        fit_chassis(body, blueprint.physics)
        fit_mechanics(body, blueprint.physics)
    bodies = world.bodies.live
    # A prop's box may be mostly air: scenarios start walkers inside bus shelters and under awnings.
    obstacles = bodies["solid"] & ((bodies["kind"] != PROP) | (actor.kind != WALKER))
    if moves and body["solid"] and (touching(bodies, actor.row) & obstacles).any():
        world.bodies.remove(actor)
        # CARLA's words: clients match them
        raise Refused("Spawn failed because of collision at spawn position")


def _sensor(world: World, actor: Actor) -> Sensor | None:
    type_id = actor.description.type_id
    if type_id == "sensor.other.collision":
        return CollisionSensor(actor)
    if type_id == "sensor.other.gnss":
        return Gnss(actor, world.town.survey.origin, world.options.north)
    if type_id == "sensor.other.imu":
        return Imu(actor)
    if type_id == CAMERA:
        log.warning("nothing is rendered: %s sends black frames", CAMERA)
        return BlackCamera(actor, world.sensors.values())
    return None
