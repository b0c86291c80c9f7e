"""Gives the evaluator the same answers for less work, where a profile showed that it matters."""

import gc
import math
import threading
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

from bridges.hosts.near_signals import show_signals_near
from harness.leaderboard.patching import around

COLLECTION_THRESHOLD = 100_000  # a large town is millions of objects, none of them garbage, to search
ROUTE_STRIDE = 50  # points of the dense route, a metre or so apart
STRAY = 150.0  # m that the ego may be from the nearest of those; a deviation of 30 m ends the route


def take_shortcuts(provider: Any) -> None:
    """Speed up ScenarioRunner's `CarlaDataProvider`, and CARLA's client under it."""
    carla = import_module("carla")
    for quantity in ("location", "transform", "velocity"):
        look_up = _indexed(provider, f"_actor_{quantity}_map", getattr(provider, f"get_{quantity}"))
        setattr(provider, f"get_{quantity}", staticmethod(look_up))
    _remember_boxes(carla)
    _remember_weather(carla)
    _plan_on_demand(import_module(provider.__module__))
    _read_header_only(import_module("leaderboard.utils.route_manipulation"))
    _stop_watchdogs_at_once(import_module("srunner.scenariomanager.watchdog"))
    _ask_for_parking_last(import_module("srunner.scenariomanager.scenarioatomics.atomic_criteria"), carla)
    _thin_far_parking(import_module("leaderboard.scenarios.route_scenario").RouteScenario)
    _read_lamps_together(provider, carla)
    gc.set_threshold(COLLECTION_THRESHOLD)


def hide_far_signals(scenario_module: Any, host: str, port: int) -> None:
    """Tell our headless server the dense route, as soon as a 2.x evaluator's `route_scenario` has it."""

    @around(scenario_module, "interpolate_trajectory")
    def interpolate_and_tell(interpolate: Any, keypoints: list[Any]) -> Any:
        gps_route, route = interpolate(keypoints)
        show_signals_near(host, port, [(pose.location.x, pose.location.y) for pose, _ in route])
        return gps_route, route


def _indexed(provider: Any, table_name: str, search: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The provider finds an actor by comparing its id with that of every actor there has ever been."""
    keys: dict[int, Any] = {}

    def look_up(actor: Any) -> Any:
        table = getattr(provider, table_name)
        key = keys.get(actor.id)
        if key not in table:
            key = keys[actor.id] = next((one for one in list(table) if one.id == actor.id), None)
        return search(actor) if key is None else table[key]

    return look_up


def _remember_boxes(carla: Any) -> None:
    """Each use of `bounding_box` is a round trip to the server, for a value that is fixed at the spawn."""
    boxes: dict[int, Any] = {}

    def remembered(ask: Callable[[Any], Any]) -> property:
        def bounding_box(actor: Any) -> Any:
            box = boxes.get(actor.id)
            if box is None:
                box = ask(actor)
                if box.extent.x == 0:  # the actor is gone, or not there yet
                    return box
                boxes[actor.id] = box
            copy = carla.BoundingBox(box.location, box.extent)  # callers write to it
            copy.rotation = box.rotation
            return copy

        return property(bounding_box)

    for kind in (carla.Actor, carla.Vehicle, carla.Walker):
        if "bounding_box" in vars(kind):
            kind.bounding_box = remembered(kind.bounding_box.fget)


def _remember_weather(carla: Any) -> None:
    """The evaluator asks the server at every tick for the weather that it has set itself."""
    names = [name for name, member in vars(carla.WeatherParameters).items() if isinstance(member, property)]
    known: dict[int, dict[str, float]] = {}  # by episode

    @around(carla.World, "get_weather")
    def get_weather(ask: Any, world: Any) -> Any:
        return carla.WeatherParameters(**known[world.id]) if world.id in known else ask(world)

    @around(carla.World, "set_weather")
    def set_weather(change: Any, world: Any, weather: Any) -> None:
        change(world, weather)
        known[world.id] = {name: getattr(weather, name) for name in names}


def _read_lamps_together(provider: Any, carla: Any) -> None:
    """At night the evaluator asks for each scenario vehicle's lamps, at every tick. One call gives all."""
    if not find_spec("srunner.scenariomanager.lights_sim"):  # 1.0
        return
    behaviour = import_module("srunner.scenariomanager.lights_sim").RouteLightsBehavior
    ask = carla.Vehicle.get_light_state

    @around(behaviour, "_turn_close_lights_on")
    def switch_on_with_one_call(switch_on: Any, *arguments: Any) -> None:
        lamps = provider.get_world().get_vehicles_light_states()
        carla.Vehicle.get_light_state = lambda car: lamps.pop(car.id) if car.id in lamps else ask(car)
        try:
            switch_on(*arguments)
        finally:
            carla.Vehicle.get_light_state = ask


def _plan_on_demand(provider_module: Any) -> None:
    """The provider builds a second route planner for the whole town, which few scenarios use."""
    if not hasattr(provider_module, "GlobalRoutePlanner"):  # 1.0
        return
    planner, lock = provider_module.GlobalRoutePlanner, threading.Lock()

    class DeferredPlanner(planner):  # type: ignore[misc, valid-type]
        def __init__(self, *arguments: Any) -> None:
            self._arguments = arguments

        def __getattr__(self, name: str) -> Any:
            with lock:
                if "_arguments" in vars(self):
                    self.__dict__.update(planner(*self._arguments).__dict__)
                    del self._arguments
            return object.__getattribute__(self, name)

    provider_module.GlobalRoutePlanner = DeferredPlanner


def _stop_watchdogs_at_once(watchdog_module: Any) -> None:
    """Stopping a watchdog waits for its thread to wake, a second for each of three. It ends by itself."""
    if hasattr(watchdog_module, "swt"):  # not in 1.0
        watchdog_module.swt.WDT.stop = lambda timer: setattr(timer, "poison_pill", True)


def _ask_for_parking_last(criteria: Any, carla: Any) -> None:
    """The lane criterion looks for the nearest parking lane at every tick, which may be kilometres off."""

    @around(criteria.OutsideRouteLanesTest, "_is_outside_driving_lanes")
    def is_outside(judge: Any, criterion: Any, location: Any) -> None:
        centre = criterion._map.get_waypoint(location, lane_type=carla.LaneType.Driving).transform.location
        if location.distance(centre) <= criterion.ALLOWED_OUT_DISTANCE:  # inside, whichever lane is nearest
            criterion._outside_lane_active = False
        else:
            judge(criterion, location)


def _thin_far_parking(scenario_class: Any) -> None:
    """Each second the evaluator tries thousands of parking slots that the ego will never come near."""
    if not hasattr(scenario_class, "_get_parking_slots"):  # 1.0
        return

    @around(scenario_class, "_get_parking_slots")
    def list_fewer(list_slots: Any, scenario: Any, *arguments: Any) -> None:
        list_slots(scenario, *arguments)
        route = [(pose.location.x, pose.location.y) for pose, _ in scenario.route[::ROUTE_STRIDE]]
        reach = scenario.PARKED_VEHICLES_INIT_THRESHOLD + STRAY
        slots = scenario.available_parking_locations
        near = [any(math.dist(slot["location"][:2], point) < reach for point in route) for slot in slots]
        # Its loop skips the slot after each one that it fills, so a far slot that follows a near one stays.
        slots[:] = [slot for i, slot in enumerate(slots) if near[i] or (i > 0 and near[i - 1])]


def _read_header_only(route_module: Any) -> None:
    """The evaluator parses a town's whole OpenDRIVE text, up to 89 MB, for two numbers in its header."""

    @around(route_module, "_get_latlon_ref")
    def read_header(read: Any, world: Any) -> Any:
        header, end, _ = world.get_map().to_opendrive().partition("</header>")
        text = f"{header}{end}</OpenDRIVE>" if end else header
        return read(SimpleNamespace(get_map=lambda: SimpleNamespace(to_opendrive=lambda: text)))
