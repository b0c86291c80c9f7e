"""Poles and stop signs on a straight road, as the server makes them and as the agent meets them."""

from pathlib import Path

import carla
import numpy as np
import pytest

from agent.config import Config
from agent.driver import Driver
from bridges.acting.actuator import to_control
from bridges.maps.routes import map_and_route
from bridges.observing.observer import Observer
from harness.criteria.judge import Judge
from harness.criteria.plan import Plan
from headless import __file__ as server_package
from ssc.scene import Kind

SIGN = """<signal id="{i}" s="{s}" t="{t}" name="Sign_STATIC" type="206" subtype="-1" dynamic="no"
orientation="+" zOffset="2.2" country="OpenDRIVE"><validity fromLane="-1" toLane="-1"/></signal>"""
PAINT = '<object id="{i}" name="Stencil_STOP" s="{s}" t="-1.75" hdg="0" orientation="+"/>'


@pytest.fixture
def road(open_town, tmp_path):
    """road(signs, paints, y) is a session and a car at x = 35. A sign is its s and t, and a paint its s."""

    def build(signs=(), paints=(), y=1.75):
        signals = "".join(SIGN.format(i=10 + i, s=s, t=t) for i, (s, t) in enumerate(signs))
        objects = "".join(PAINT.format(i=20 + i, s=s) for i, s in enumerate(paints))
        text = (Path(server_package).parent / "town" / "Straight.xodr").read_text()
        path = tmp_path / "signed.xodr"
        path.write_text(
            text.replace("</road>", f"<objects>{objects}</objects><signals>{signals}</signals></road>")
        )
        session = open_town(path)
        car = session.spawn("vehicle.lincoln.mkz_2020", carla.Transform(carla.Location(35, y, 0.1)))
        for _ in range(5):
            session.tick()
        return session, car

    return build


def judged(session, car, rules=("2.1",)):
    """The map, a route past the signs, and a judge for each of the rules."""
    semantic_map, route = map_and_route(session.world, np.array([[35, 1.75, 0], [62, 1.75, 0]]))
    return semantic_map, route, [Judge(session.world, car, Plan.from_route(route), each) for each in rules]


def infractions(judge):
    judge.finish()
    judge.truth.close()
    return [infraction.kind for infraction in judge.infractions]


def test_a_generated_stop_volume_is_short_narrow_and_three_metres_upstream(road):
    session, _ = road(signs=[(53, -5)], paints=[51.5])
    (sign,) = session.world.get_actors().filter("traffic.stop")  # the paint only repeats it
    box = sign.trigger_volume
    assert (box.extent.x, box.extent.y, box.extent.z) == pytest.approx((0.875, 1.5, 1.0))
    assert sign.get_transform().transform(box.location).distance(carla.Location(50, 1.75, 0)) < 0.01


@pytest.mark.parametrize(("t", "solid"), [(-3.8, True), (-3.2, False)])
def test_a_pole_is_seen_and_stops_a_car_unless_it_is_in_a_lane(road, t, solid):
    session, car = road(signs=[(45, t)], paints=[80], y=3.0)
    actors = Observer(session.world, car, Config()).scene(session.tick()).actors
    assert actors.kinds.tolist() == [Kind.PROP] * solid
    assert actors.poses[:, :3] == pytest.approx(np.tile([45, t, 0], (solid, 1)), abs=0.3)
    _, _, (judge,) = judged(session, car)
    car.apply_control(carla.VehicleControl(throttle=0.7))
    for _ in range(80):
        judge.update(session.tick())
    assert (car.get_location().x < 43) == solid
    assert ("collisions_layout" in infractions(judge)) == solid


@pytest.mark.parametrize(("paints", "stops"), [((50, 50, 50.1), 1), ((50, 52), 2), ((50, 54), 2)])
def test_stop_lines_in_a_row_get_the_fewest_stops_that_count(road, paints, stops):
    session, car = road(paints=paints)
    semantic_map, route, judges = judged(session, car, ("1.0", "2.1"))
    observer = Observer(session.world, car, Config())
    driver, speeds = Driver(Config(), semantic_map, route, observer.body), []
    while len(speeds) < 400 and not judges[0].done:
        snapshot = session.tick()
        for judge in judges:
            judge.update(snapshot)
        scene = observer.scene(snapshot)
        car.apply_control(to_control(driver.step(scene).command))
        speeds.append(scene.ego.speed)
    resting = np.array(speeds) < 0.1
    assert judges[0].completion == 100
    assert np.count_nonzero(resting[1:] & ~resting[:-1]) == stops
    assert not any("stop_infraction" in infractions(judge) for judge in judges)
