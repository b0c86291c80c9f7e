"""The driver for a loop of your own, in the style of CARLA's `BasicAgent`."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import carla
import numpy as np

from agent.config import Config, load_config
from agent.driver import Driver, warm_up
from agent.route import Route
from agent.routing.roaming import extended, road_ahead, route_from
from bridges.acting.actuator import fault_in, to_control
from bridges.frames import from_location
from bridges.leaderboard import Recorder, RouteSetup, introduce
from bridges.map_reader import read_map
from bridges.maps.routes import cropped_to
from bridges.observing.observer import Observer
from ssc.errors import InputError
from ssc.scene import Ego, Scene
from ssc.semantic_map.table import distances_along

LONGEST_STEP = 0.1  # s
_ROAMING = 3000.0  # m of road that are planned at a time
_RENEWAL = 300.0  # m before their end at which more are planned, so that the car never slows for it
_NEAR, _AT_REST = 5.0, 0.1  # m from the goal, and m/s, within which the car has arrived
_JUMP = 10.0  # m in one step: the car was put somewhere else
_log = logging.getLogger(__name__)


class Pilot:
    """Drives one vehicle, along the road until it is given a destination. It never ticks the world.

    `config` is a `Config` or a file's path. `make_driver` is called like `Driver`, and `open_recorder` with
    a `RouteSetup`, for each route that is planned.
    """

    def __init__(
        self,
        vehicle: carla.Vehicle,
        config: Config | str | Path | None = None,
        *,
        make_driver: Callable[..., Any] = Driver,
        open_recorder: Callable[[RouteSetup], Recorder] | None = None,
    ) -> None:
        if not isinstance(vehicle, carla.Vehicle):
            raise InputError(f"the pilot drives a carla.Vehicle, not {vehicle}")
        self._vehicle, self._world = vehicle, vehicle.get_world()
        require_short_step(self._world)
        config = config if isinstance(config, Config) else load_config(config)
        self._config = config._replace(rules=config.rules._replace(stop_at_goal=True))
        self._make_driver, self._open_recorder = make_driver, open_recorder
        self._observer: Observer | None = None
        self._recorder: Recorder | None = None
        self._driver: Any = None
        self._last: Scene | None = None
        self._control = carla.VehicleControl(brake=1.0)
        self._fault = ""  # in the last command
        self._places: list[Any] = []
        self._stops = self._arrived = False
        warm_up()

    def set_destination(
        self, location: carla.Location, via: Sequence[carla.Location] = (), stop: bool = True
    ) -> None:
        """Take the shortest way there from the next step on. Unless it is to `stop`, the car then drives on.

        If no road leads there, that step raises `InputError`.
        """
        self._places, self._stops = [from_location(place) for place in (*via, location)], stop
        self._driver, self._arrived = None, False

    def done(self) -> bool:
        """Whether the car has reached its destination, or stands where the road ends."""
        return self._arrived

    def run_step(self) -> carla.VehicleControl:
        """The control for the world's latest frame. It brakes until the vehicle has been in one."""
        snapshot, started = self._world.get_snapshot(), time.perf_counter()
        if self._observer is None:
            if not snapshot.has_actor(self._vehicle.id):
                return self._control
            self._map, self._began = read_map(self._world), snapshot.timestamp.elapsed_seconds
            self._observer = Observer(self._world, self._vehicle, self._config)
        now = round(snapshot.timestamp.elapsed_seconds - self._began, 4)
        if self._last is not None and now <= self._last.time:
            return self._control
        scene = self._observer.scene(snapshot, now)
        self._note_progress(scene)
        if self._driver is None:
            self._plan(scene.ego, self._observer)
            started = time.perf_counter()
        decision = self._driver.step(scene)
        step_ms, fault = 1e3 * (time.perf_counter() - started), fault_in(decision.command)
        if fault and fault != self._fault:
            _log.warning("at %.2f s %s, so the car brakes", now, fault)
        if self._recorder and fault:
            self._recorder.error(scene, fault)
        elif self._recorder:
            self._recorder.tick(scene, decision, step_ms)
        self._control, self._fault = to_control(decision.command), fault
        return self._control

    def close(self) -> None:
        """Close the recorder, if there is one."""
        if self._recorder:
            self._recorder.close()
        self._recorder = None

    def _note_progress(self, scene: Scene) -> None:
        ego, last, self._last = scene.ego, self._last, scene
        if self._driver is None or last is None:
            return
        moved = math.dist(ego[:2], last.ego[:2])
        self._driven += moved
        # A route may pass close by its goal long before it ends there.
        is_near = self._driven > self._to_goal / 2 - _NEAR and math.dist(ego[:2], self._goal) < _NEAR
        if is_near and (abs(ego.speed) < _AT_REST or (self._places and not self._stops)):
            self._arrived, self._places = True, self._places if self._stops else []
        if moved > _JUMP or self._driven > self._renew_after:
            self._driver = None

    def _plan(self, ego: Ego, observer: Observer) -> None:
        route = (
            route_from(self._map, ego, self._places) if self._places else road_ahead(self._map, ego, _ROAMING)
        )
        self._goal, self._to_goal, self._driven = route.points[-1, :2], _length(route), 0.0
        if self._places and not self._stops:
            route = extended(self._map, route, _ROAMING)
        goes_on = _length(route) > _ROAMING - 1 and not self._stops
        self._renew_after = _length(route) - _RENEWAL if goes_on else math.inf
        near, route = cropped_to(self._map, route)
        setup = RouteSetup(self._config, near, route, observer.body)
        self.close()
        self._driver = self._make_driver(*setup)
        self._recorder = self._open_recorder(setup) if self._open_recorder else None
        introduce(observer.roster, self._recorder)


def require_short_step(world: carla.World) -> None:
    """Refuse a world whose step is too long for the controller."""
    step = world.get_settings().fixed_delta_seconds or 0.0
    if step > LONGEST_STEP + 1e-6:
        raise InputError(f"the world's step is {step:g} s: set fixed_delta_seconds to {LONGEST_STEP} or less")


def _length(route: Route) -> float:
    return float(np.asarray(distances_along(route.points))[-1])
