"""Calls about what surrounds the actors. There is ground and weather, and nothing else."""

from typing import Any

from headless.calls.registry import call
from headless.catalog.blueprints import ROAD_TAG
from headless.errors import Refused
from headless.sim.world import World
from headless.wire import ZERO, Amount, Vector, Weather


@call
def get_weather_parameters(world: World) -> list[float]:
    return world.weather


@call
def set_weather_parameters(world: World, weather: Weather) -> None:
    world.weather = weather


@call
def project_point(world: World, start: Vector, direction: Vector, distance: Amount) -> list[Any]:
    if direction[0] or direction[1] or direction[2] >= 0:
        raise Refused("the headless server projects only straight down, onto the road")
    x, y, z = start
    height = world.town.ground.height(x, y, z)
    if height is None or not -1e-3 <= z - height <= distance:
        return [False, [ZERO, 0]]
    return [True, [(x, y, height), ROAD_TAG]]


@call
def get_all_level_BBs() -> list[Any]:
    """The level holds no building, no plant and no car that is not an actor."""
    return []


@call
def get_environment_objects() -> list[Any]:
    return []


@call
def query_lights_state() -> list[Any]:
    """There are no street lamps."""
    return []


@call
def update_day_night_cycle() -> None:
    """It would switch the street lamps."""


@call
def draw_debug_shape() -> None:
    """It would change only what is rendered."""


@call
def update_lights_state() -> None:
    """A client's light manager sends its street lamps, here none, when it closes."""
