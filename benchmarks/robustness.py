"""The whole driver on perturbed physics: `python -m benchmarks.robustness [CASE ...] [--config FILE]`.

In each case the car starts from rest, stops at a red light, and on green turns right; then the same, turning
left. The exit status is 1 if a lateral error reaches 0.15 m RMS, a line is overrun or a drive does not end.
"""

import math
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import carla
import numpy as np

from agent.config import Config, load_config
from agent.decision import Command
from agent.driver import Driver
from agent.route import Route
from benchmarks.rows import Row, command_line, publish
from bridges.acting.actuator import to_control
from bridges.acting.traffic import EGO_MODEL
from bridges.frames import to_transform
from bridges.maps.routes import map_and_route
from bridges.observing.observer import Observer
from bridges.session import STEP, Session, open_session
from harness.bundled import ROUTES, find_config
from harness.driving.ride import Ride, measure_ride, pool_rides
from harness.system.server import start_server
from ssc.errors import InputError
from ssc.semantic_map import SemanticMap

START = (-125.0, 1.75)  # in CARLA's frame
GOALS = {"right": (-1.75, 70.0), "left": (1.75, -70.0)}
ARM = 130.0  # m: the length of each road of the crossroads
RED_WAIT = 2.0  # s at rest before the light turns green
TIME_LIMIT = 60.0  # s
ARRIVED = 15.0  # m from the goal
GREATEST_ERROR = 0.15  # m RMS


class Case(NamedTuple):
    """The server's options, the car, and the rise of the roads towards the crossing."""

    options: str = ""
    vehicle: str = EGO_MODEL
    grade: float = 0.0
    hold_gear: bool = True  # false overrides the driver's choice of gear, as the official evaluators do


CASES = {
    "nominal": Case(),
    **{
        f"{actuator}-{gain}": Case(f"--{actuator}-gain {gain}")
        for actuator in ("throttle", "brake", "steer")
        for gain in (0.7, 1.3)
    },
    **{f"slip-{factor}": Case(f"--tyre-slip {factor}") for factor in (0.5, 2)},
    "automatic": Case(hold_gear=False),
    "delay": Case("--control-delay 0.15"),
    "no-engine-braking": Case("--no-engine-braking"),
    "uphill": Case(grade=0.1),
    "downhill": Case(grade=-0.1),
    "tesla": Case(vehicle="vehicle.tesla.model3"),
    "audi": Case(vehicle="vehicle.audi.a2"),
    "van": Case(vehicle="vehicle.mercedes.sprinter"),
    "combined": Case(
        "--throttle-gain 1.3 --brake-gain 0.7 --steer-gain 1.3 --control-delay 0.15 --no-engine-braking"
    ),
}


class Outcome(NamedTuple):
    """What one drive measured."""

    arrived: bool
    lateral_rms: float  # m, while moving
    lateral_most: float  # m
    line_gap: float  # m from the front bumper to the stop line, at its least under red
    ride: Ride

    @property
    def passed(self) -> bool:
        """Whether the controller held."""
        return self.arrived and self.lateral_rms < GREATEST_ERROR and self.line_gap >= 0


def run_case(case: Case, config: Config, turns: Sequence[str] = tuple(GOALS)) -> list[Outcome]:
    """Drive each turn on a headless server of the case's own."""
    outcomes = []
    with tempfile.TemporaryDirectory() as folder, start_server(arguments=case.options.split()) as server:
        track = _write_track(Path(folder), case.grade)
        for turn in turns:
            with open_session(server.address, str(track)) as session:
                outcomes.append(_drive(session, case, config, GOALS[turn]))
    return outcomes


def _write_track(folder: Path, grade: float) -> Path:
    tree = ElementTree.parse(ROUTES / "tracks" / "crossroads-lights.xodr")
    for profile in tree.findall("road[@junction='-1']/elevationProfile"):
        profile.clear()
        ElementTree.SubElement(profile, "elevation", s="0", a=str(-grade * ARM), b=str(grade), c="0", d="0")
    tree.write(folder / "crossroads.xodr")
    return folder / "crossroads.xodr"


def _drive(session: Session, case: Case, config: Config, goal: tuple[float, float]) -> Outcome:
    world = session.world
    keypoints = np.array([(x, y, case.grade * (12 - math.hypot(x, y))) for x, y in (START, goal)])
    semantic_map, route = map_and_route(world, keypoints)
    x, y, z = route.points[0]
    car = session.spawn(case.vehicle, to_transform(x, y, z + 0.5, 0.0), role_name="hero")
    car.apply_control(to_control(Command(brake=1.0)))
    _set_lights(world, carla.TrafficLightState.Red)
    for _ in range(20):
        session.tick()
    observer = Observer(world, car, config)
    driver = Driver(config, semantic_map, route, observer.body)
    line = _stop_line(semantic_map, route)
    errors, speeds, yaws, line_gap, waited, arrived = [], [], [], math.inf, 0.0, False
    while not arrived and len(speeds) * STEP < TIME_LIMIT:
        scene = observer.scene(session.tick())
        ego, decision = scene.ego, driver.step(scene)
        car.apply_control(to_control(decision.command._replace(gear=decision.command.gear * case.hold_gear)))
        yaws.append(ego.yaw)
        speeds.append(ego.speed)
        errors += [decision.lateral_error] * (ego.speed > 0.1)
        if waited < RED_WAIT:
            line_gap = min(line_gap, line - ego.x - observer.body.front * math.cos(ego.pitch))
            waited += STEP * (abs(ego.speed) < 0.01 and line_gap < 5)
            if waited >= RED_WAIT:
                _set_lights(world, carla.TrafficLightState.Green)
        arrived = math.dist(ego[:2], route.points[-1, :2]) < ARRIVED
    sizes = np.abs(errors or [0.0])
    times = STEP * np.arange(len(speeds))
    ride = measure_ride(times, np.array(speeds), np.array(yaws))
    return Outcome(arrived, math.sqrt(np.mean(sizes**2)), sizes.max(), line_gap, ride)


def _set_lights(world: carla.World, state: carla.TrafficLightState) -> None:
    world.freeze_all_traffic_lights(True)
    for light in world.get_actors().filter("traffic.traffic_light"):
        light.set_state(state)


def _stop_line(semantic_map: SemanticMap, route: Route) -> float:
    """The x of the route's stop line; the road up to it runs along +x."""
    line = next(line for line in semantic_map.stop_lines if line.lane in route.lanes)
    points = semantic_map.lanes[line.lane].points
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T))]
    return float(np.interp(line.s, along, points[:, 0]))


def _row(name: str, outcomes: list[Outcome]) -> Row:
    """The worse of a case's drives."""
    return {
        "Case": name,
        "Lateral error: RMS (m)": round(max(each.lateral_rms for each in outcomes), 3),
        "Greatest (m)": round(float(max(each.lateral_most for each in outcomes)), 2),
        "Short of the line (m)": round(min(each.line_gap for each in outcomes), 2),
        "Comfortable": f"{pool_rides(each.ride for each in outcomes).comfortable or 0:.0%}",
        "Held": "yes" if all(each.passed for each in outcomes) else "no",
    }


def main() -> int:
    parser = command_line(__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; default: all")
    parser.add_argument("--config", metavar="FILE")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.cases if name not in CASES]:
        parser.error(f"no such case: {', '.join(unknown)}")
    try:
        config = load_config(find_config(arguments.config))
    except InputError as error:
        parser.error(str(error))
    rows = [_row(name, run_case(CASES[name], config)) for name in arguments.cases or CASES]
    publish(rows, arguments.json)
    return int(any(row["Held"] == "no" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
