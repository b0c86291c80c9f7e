"""The driver as an agent of the CARLA leaderboard: 1.0, 2.0, 2.1 and Bench2Drive.

The evaluators call the constructor, `setup` and `set_global_plan` in different orders, and 1.0 has no world
until after `setup`. So those calls only take notes, and the first step puts the driver together.
"""

import argparse
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import carla
import numpy as np

from agent.config import Config, load_config
from agent.decision import Decision
from agent.driver import Driver, warm_up
from agent.route import Route
from bridges.acting.actuator import fault_in, to_control
from bridges.maps.routes import map_and_route
from bridges.observing.observer import Observer
from bridges.observing.roster import Roster
from ssc.errors import InputError
from ssc.scene import Body, Scene
from ssc.semantic_map import SemanticMap

# The 2.x evaluators call the results of an agent without any sensor invalid. This one costs least.
SENSORS = [{"type": "sensor.other.gnss", "x": 0.0, "y": 0.0, "z": 0.0, "id": "gnss"}]


class RouteSetup(NamedTuple):
    """All that the driver was built from."""

    config: Config
    semantic_map: SemanticMap
    route: Route
    body: Body


class Recorder(Protocol):
    """Keeps one route's drive. If it has a method `introduce`, that is first given the `Roster`."""

    def tick(self, scene: Scene, decision: Decision, step_ms: float) -> None: ...

    def error(self, scene: Scene | None, message: str) -> None: ...

    def close(self) -> None: ...


def introduce(roster: Roster, recorder: Recorder | None) -> None:
    """Tell a new recorder who is who, if it wants to know."""
    if recorder is not None and hasattr(recorder, "introduce"):
        recorder.introduce(roster)


class LeaderboardAdapter:
    """Goes before the evaluator's `AutonomousAgent` among a class's bases. One instance drives one route."""

    track: Any
    # These are set here because the constructor of 1.0 calls `setup`, and 2.x calls it after the plan.
    _keypoints: np.ndarray | None = None  # (n, 3) the dense route in CARLA's frame
    _driver: Driver | None = None
    _recorder: Recorder | None = None
    _unfit = False  # the driver could not be built
    _steer = 0.0
    _last_error = ""

    def find_hero(self) -> tuple[carla.World, carla.Vehicle]:
        """The evaluator's world, and the car to drive."""
        from srunner.scenariomanager.carla_data_provider import CarlaDataProvider

        return CarlaDataProvider.get_world(), CarlaDataProvider.get_hero_actor()

    def open_recorder(self, setup: RouteSetup) -> Recorder | None:
        """What keeps the drive, if anything."""
        return None

    def setup(self, path_to_conf_file: str | None, *_: object) -> None:
        """Read the configuration, and enter the track that the evaluator was asked for."""
        self._config = load_config(_config_path(path_to_conf_file or ""))
        if hasattr(self, "track"):  # ScenarioRunner has no tracks
            self.track = type(self.track)(_asked_track(sys.argv[1:]))
        warm_up()

    def sensors(self) -> list[dict[str, Any]]:
        """The sensors to mount. The driver reads none: it sees the simulator's state."""
        return [dict(sensor) for sensor in SENSORS]

    def set_global_plan(self, global_plan_gps: object, plan: Sequence[tuple[carla.Transform, Any]]) -> None:
        """Keep the route as dense as it comes; the base class would thin it."""
        places = [transform.location for transform, _ in plan]
        self._keypoints = np.array([(place.x, place.y, place.z) for place in places])

    def run_step(self, input_data: object, timestamp: float) -> carla.VehicleControl:
        """This tick's control. Whatever goes wrong in here is logged, and brakes the car."""
        scene = None
        try:
            if self._unfit:
                return self._brake()
            driver = self._driver or self._start()
            started = time.perf_counter()
            scene = self._observer.scene(self._world.get_snapshot())
            decision = driver.step(scene)
            if fault := fault_in(decision.command):
                raise ArithmeticError(fault)
            control = to_control(decision.command)
            step_ms = 1e3 * (time.perf_counter() - started)
        except Exception:
            message = traceback.format_exc()
            self._complain(message)
            self._record(lambda recorder: recorder.error(scene, message))
            return self._brake()
        self._record(lambda recorder: recorder.tick(scene, decision, step_ms))
        self._steer = control.steer
        return control

    def destroy(self, *_: object) -> None:
        """Close the route's files."""
        self._record(lambda recorder: recorder.close())
        self._recorder = self._driver = None

    def _start(self) -> Driver:
        self._unfit = True  # reading a map again at every tick would turn one fault into hours
        if self._keypoints is None:
            raise RuntimeError("the evaluator gave no route")
        self._world, hero = self.find_hero()
        semantic_map, route = map_and_route(self._world, self._keypoints, dense=True)
        self._observer = Observer(self._world, hero, self._config)
        setup = RouteSetup(self._config, semantic_map, route, self._observer.body)
        self._driver = Driver(*setup)
        self._unfit = False
        try:
            self._recorder = self.open_recorder(setup)
            introduce(self._observer.roster, self._recorder)
        except (OSError, RuntimeError, InputError) as error:
            self._complain(f"this route is not logged: {error}")
        return self._driver

    def _record(self, write: Callable[[Recorder], None]) -> None:
        if self._recorder is not None:
            try:
                write(self._recorder)
            except Exception:  # a full disk is no reason to stop driving
                self._recorder = None
                self._complain(f"the log ends here:\n{traceback.format_exc()}")

    def _brake(self) -> carla.VehicleControl:
        # Straightening the wheels would leave the lane in a bend.
        return carla.VehicleControl(throttle=0.0, steer=self._steer, brake=1.0)

    def _complain(self, message: str) -> None:
        if message != self._last_error:
            print(f"ssc-agent: {message}", file=sys.stderr, flush=True)
        self._last_error = message


def _config_path(text: str) -> str | None:
    """Bench2Drive appends "+" and a run's name for every route so far; a path may hold a "+" too."""
    return text.partition("+RouteScenario_")[0] or None


def _asked_track(arguments: list[str]) -> str:
    """The evaluator refuses an agent whose track differs from its own --track, yet does not pass that on."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--track", default="SENSORS")
    return str(parser.parse_known_args(arguments)[0].track)
