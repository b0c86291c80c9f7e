"""Batches of commands. Those that only steer seldom get here: see `short_cuts`."""

import logging
from typing import Any

import msgspec

from headless.calls.registry import HANDLERS, Replied, call, failure, value
from headless.errors import Refused
from headless.net.rpc import RpcRequest
from headless.physics.body import VEHICLE
from headless.physics.steering import CONTROL, WALKER_STATE
from headless.sim.simulator import Simulator
from headless.sim.spawning import spawn
from headless.wire import Description, Transform

log = logging.getLogger(__name__)

SPAWN, AUTOPILOT, VEHICLE_LIGHTS = 0, 16, 18
CALLS = {
    1: "destroy_actor",
    CONTROL: "apply_control_to_vehicle",
    4: "apply_control_to_walker",
    5: "apply_physics_control",
    6: "set_actor_transform",
    WALKER_STATE: "set_walker_state",
    8: "set_actor_target_velocity",
    9: "set_actor_target_angular_velocity",
    10: "add_actor_impulse",
    14: "set_actor_simulate_physics",
    15: "set_actor_enable_gravity",
    VEHICLE_LIGHTS: "set_vehicle_light_state",
    19: "set_actor_location",
    21: "set_traffic_light_state",
}


class Spawn(msgspec.Struct, array_like=True):
    description: Description
    transform: Transform
    parent: tuple[Any, ...]  # CARLA's optional: (False,) or (True, id)


@call
def apply_batch(simulator: Simulator, request: RpcRequest, commands: list[Any], then_tick: bool) -> Replied:
    vehicles, controls = simulator.world.vehicles, simulator.world.bodies.controls
    results = []
    for command in commands:
        # A control in a mixed batch, without the checks: `move` cleans every control that it reads.
        try:
            ((index, (actor_id, control)),) = command
            if index == CONTROL:
                actor = vehicles[actor_id]
                controls[actor.row] = control
                results.append(((1, actor.id),))
                continue
        except (ValueError, TypeError, KeyError):
            pass
        results.append(_run(simulator, request, command))
    if then_tick:
        simulator.tick()
    request.reply(results)
    return Replied()


def _run(simulator: Simulator, request: RpcRequest, command: Any, spawned: int | None = None) -> Any:
    """The result of one command. One that follows a spawn acts on the actor `spawned`."""
    try:
        match command:
            case [[int(index), [_, _, _, *_] as fields]] if index == SPAWN and spawned is None:
                return value(_spawn(simulator, request, fields))
            case [[int(index), [int(actor_id), *fields]]]:
                return value(_act(simulator, request, index, spawned or actor_id, fields))
            case [[int(index), _]]:
                raise _unsupported(index)
        raise Refused("not a command")
    except (Refused, msgspec.ValidationError) as refusal:
        return failure(str(refusal))


def _spawn(simulator: Simulator, request: RpcRequest, fields: list[Any]) -> int:
    order = msgspec.convert(fields, Spawn)
    parent = msgspec.convert(order.parent[1], int) if len(order.parent) == 2 else 0
    following = msgspec.convert(fields[-1], list) if len(fields) > 3 else []
    actor = spawn(simulator.world, order.description, order.transform, parent)
    for command in following:
        _run(simulator, request, command, actor.id)
    return actor.id


def _act(simulator: Simulator, request: RpcRequest, index: int, actor_id: int, fields: list[Any]) -> int:
    if index == AUTOPILOT:  # the client's Traffic Manager takes the vehicle; the server only vouches for it
        return simulator.world.actor(actor_id, VEHICLE).id
    if index not in CALLS:
        raise _unsupported(index)
    HANDLERS[CALLS[index]](
        simulator, request, [actor_id, fields] if index == VEHICLE_LIGHTS else [actor_id, *fields]
    )
    return actor_id


def _unsupported(index: int) -> Refused:
    log.warning("unsupported batch command %d", index)
    return Refused(f"the headless server does not support batch command {index}")
