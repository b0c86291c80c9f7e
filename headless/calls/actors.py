"""Calls that any actor takes."""

from typing import Any

import numpy as np

from headless.calls.registry import call
from headless.catalog.blueprints import BLUEPRINTS
from headless.physics.body import VEHICLE, WALKER
from headless.sim import frames
from headless.sim.spawning import spawn
from headless.sim.world import World
from headless.wire import ZERO, Description, Number, Transform, Vector, WalkerControl


@call
def get_actor_definitions() -> list[Any]:
    return [blueprint.definition(uid) for uid, blueprint in enumerate(BLUEPRINTS.values(), 1)]


@call
def get_spectator(world: World) -> list[Any]:
    return world.spectator.record()


@call
def get_actors_by_id(world: World, ids: list[int]) -> list[Any]:
    return [world.actors[actor_id].record() for actor_id in ids if actor_id in world.actors]


@call
def get_actor_bounding_box(world: World, actor_id: int) -> list[Any]:
    """Zero for an unknown actor, as scenarios look at vehicles that were destroyed in the same tick."""
    return world.actors[actor_id].box() if actor_id in world.actors else [ZERO, ZERO, ZERO, 0]


@call
def spawn_actor(world: World, description: Description, transform: Transform) -> list[Any]:
    return spawn(world, description, transform).record()


@call
def spawn_actor_with_parent(
    world: World, description: Description, mount: Transform, parent: int
) -> list[Any]:
    return spawn(world, description, mount, world.actor(parent).id).record()


@call
def destroy_actor(world: World, actor_id: int) -> bool:
    world.destroy(world.actor(actor_id))
    return True


@call
def set_actor_transform(world: World, actor_id: int, transform: Transform) -> None:
    actor = world.actor(actor_id)
    body = world.bodies[actor]
    body["location"], body["rotation"] = transform
    world.mount(actor, transform)


@call
def set_actor_location(world: World, actor_id: int, location: Vector) -> None:
    actor = world.actor(actor_id)
    world.bodies[actor]["location"] = location
    world.mount(actor, (location, actor.mount[1]))


@call
def set_actor_target_velocity(world: World, actor_id: int, velocity: Vector) -> None:
    body = world.bodies[world.actor(actor_id)]
    if body["simulated"]:
        body["velocity"] = velocity


@call
def set_actor_target_angular_velocity(world: World, actor_id: int, spin: Vector) -> None:
    body = world.bodies[world.actor(actor_id)]
    if body["simulated"] and body["kind"] == VEHICLE:
        body["spin"][2] = spin[2]


@call
def enable_actor_constant_velocity(world: World, actor_id: int, velocity: Vector) -> None:
    body = world.bodies[world.actor(actor_id, VEHICLE)]
    body["holds_velocity"], body["held_velocity"] = True, velocity
    set_actor_target_velocity(world, actor_id, frames.matrix(body["rotation"]) @ velocity)


@call
def disable_actor_constant_velocity(world: World, actor_id: int) -> None:
    world.bodies[world.actor(actor_id, VEHICLE)]["holds_velocity"] = False


@call
def add_actor_impulse(world: World, actor_id: int, impulse: Vector) -> None:
    body = world.bodies[world.actor(actor_id)]
    if body["simulated"]:
        body["velocity"] += np.divide(impulse, body["mass"])


@call
def set_actor_simulate_physics(world: World, actor_id: int, enabled: bool) -> None:
    actor = world.actor(actor_id)
    body = world.bodies[actor]
    body["simulated"] = enabled and bool(actor.kind) and not actor.parent
    if not enabled:
        body["velocity"] = body["spin"] = ZERO


@call
def set_actor_collisions(world: World, actor_id: int, enabled: bool) -> None:
    actor = world.actor(actor_id)
    world.bodies[actor]["solid"] = enabled and bool(actor.kind) and not actor.parent


@call
def set_actor_enable_gravity(world: World, actor_id: int, enabled: bool) -> None:
    world.bodies[world.actor(actor_id)]["falls"] = enabled


@call
def apply_control_to_walker(world: World, actor_id: int, control: WalkerControl) -> None:
    direction, speed, _jump = control
    world.bodies.controls[world.actor(actor_id, WALKER).row, :4] = *direction, speed


@call
def set_walker_state(world: World, actor_id: int, transform: Transform, speed: Number) -> None:
    """How a client moves the walkers that it steers. The location is that of the feet."""
    body = world.bodies[world.actor(actor_id, WALKER)]
    (x, y, z), rotation = transform
    body["location"], body["rotation"] = (x, y, z + body["stand_height"]), rotation
    body["control"][:4] = *frames.matrix(rotation)[:, 0], speed


@call
def set_actor_dead(world: World, actor_id: int) -> None:
    """A client says so of a walker that it steered and that a vehicle has hit."""
    world.kill(world.actor(actor_id, WALKER))
