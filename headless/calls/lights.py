"""Calls to traffic lights."""

from typing import Annotated

import msgspec

from headless.calls.registry import call
from headless.errors import Refused
from headless.physics.body import GREEN, RED, UNKNOWN, YELLOW
from headless.sim.world import World

Color = Annotated[int, msgspec.Meta(ge=RED, le=UNKNOWN)]
Seconds = Annotated[float, msgspec.Meta(ge=0)]


def _row(world: World, actor_id: int) -> int:
    if actor_id not in world.signals.light_rows:
        raise Refused(f"actor {actor_id} is not a traffic light")
    return world.signals.light_rows[actor_id]


@call
def set_traffic_light_state(world: World, actor_id: int, color: Color) -> None:
    world.signals.lights.force(_row(world, actor_id), color)


@call
def set_traffic_light_green_time(world: World, actor_id: int, seconds: Seconds) -> None:
    world.signals.lights.set_time(_row(world, actor_id), GREEN, seconds)


@call
def set_traffic_light_yellow_time(world: World, actor_id: int, seconds: Seconds) -> None:
    world.signals.lights.set_time(_row(world, actor_id), YELLOW, seconds)


@call
def set_traffic_light_red_time(world: World, actor_id: int, seconds: Seconds) -> None:
    world.signals.lights.set_time(_row(world, actor_id), RED, seconds)


@call
def freeze_all_traffic_lights(world: World, frozen: bool) -> None:
    world.signals.lights.freeze(frozen)


@call
def reset_all_traffic_lights(world: World) -> None:
    world.signals.lights.reset_all()


@call
def reset_traffic_light_group(world: World, actor_id: int) -> None:
    lights = world.signals.lights
    lights.reset(lights.group_of[_row(world, actor_id)])


@call
def get_group_traffic_lights(world: World, actor_id: int) -> list[int]:
    signals = world.signals
    return [signals.actors[row].id for row in signals.lights.group_of[_row(world, actor_id)].rows]
