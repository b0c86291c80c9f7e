"""Calls that only vehicles take."""

from typing import Annotated, Any

import msgspec
import numpy as np

from headless.calls.registry import call
from headless.catalog.mechanics import fit_mechanics, with_wheels_at
from headless.physics.body import VEHICLE
from headless.sim import frames
from headless.sim.world import World
from headless.wire import Physics, VehicleControl

LightBits = Annotated[int, msgspec.Meta(ge=0, lt=1 << 32)]
Door = Annotated[int, msgspec.Meta(ge=0, le=6)]
ALL_DOORS = 6


@call
def apply_control_to_vehicle(world: World, actor_id: int, control: VehicleControl) -> None:
    world.bodies.controls[world.actor(actor_id, VEHICLE).row] = control


@call
def get_physics_control(world: World, actor_id: int) -> Any:
    """With the wheels where CARLA reports them: in the world's frame, in centimetres."""
    actor = world.actor(actor_id, VEHICLE)
    assert actor.physics is not None
    body, offsets = world.bodies[actor], np.array([wheel.position for wheel in actor.physics.wheels])
    positions = 100 * body["location"] + offsets @ frames.matrix(body["rotation"]).T
    return msgspec.to_builtins(with_wheels_at(actor.physics, positions.tolist()))


@call
def apply_physics_control(world: World, actor_id: int, physics: Physics) -> None:
    actor = world.actor(actor_id, VEHICLE)
    assert actor.physics is not None
    fit_mechanics(world.bodies[actor], physics)
    actor.physics = with_wheels_at(physics, [wheel.position for wheel in actor.physics.wheels])


@call
def get_vehicle_light_states(world: World) -> list[tuple[int, int]]:
    return list(world.vehicle_lights.items())


@call
def get_vehicle_light_state(world: World, actor_id: int) -> list[int]:
    return [world.vehicle_lights[world.actor(actor_id, VEHICLE).id]]


@call
def set_vehicle_light_state(world: World, actor_id: int, state: tuple[LightBits]) -> None:
    world.vehicle_lights[world.actor(actor_id, VEHICLE).id] = state[0]


@call
def open_vehicle_door(world: World, actor_id: int, door: Door) -> None:
    actor = world.actor(actor_id, VEHICLE)
    if actor.attributes.get("has_dynamic_doors", "").lower() == "true":
        world.bodies[actor]["doors"] |= _door_bits(door)


@call
def close_vehicle_door(world: World, actor_id: int, door: Door) -> None:
    world.bodies[world.actor(actor_id, VEHICLE)]["doors"] &= 0b1111 ^ _door_bits(door)


def _door_bits(door: int) -> int:
    """Front left, front right, rear left, rear right; the bonnet and the boot stay within the box."""
    return 0b1111 if door == ALL_DOORS else (1 << door) & 0b1111
