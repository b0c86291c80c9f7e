"""Calls to traffic lights."""

from typing import Annotated

import msgspec
import numpy as np

from headless import limits
from headless.calls.registry import call
from headless.errors import Refused
from headless.physics.body import GREEN, RED, UNKNOWN, YELLOW
from headless.sim.world import World
from headless.wire import Amount, Number

Color = Annotated[int, msgspec.Meta(ge=RED, le=UNKNOWN)]
Seconds = Annotated[float, msgspec.Meta(ge=0)]
Points = Annotated[list[tuple[Number, Number]], msgspec.Meta(max_length=limits.ROUTE_POINTS)]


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


@call
def show_signals_near(world: World, points: Points, reach: Amount) -> None:
    """Our own call, which CARLA lacks: leave the other lights and signs out of this world's snapshots."""
    world.signals.show_near(np.reshape(points, (-1, 2)), reach)
