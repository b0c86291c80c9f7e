"""The class for a user's own loop."""

import re
from contextlib import closing
from pathlib import Path

import carla
import numpy as np
import pytest

from agent.driver import Driver
from agent.practice import straight_road
from agent.routing.roaming import extended, road_ahead, route_from
from bridges.acting.traffic import spawn_ego
from bridges.map_reader import read_map
from bridges.pilot import Pilot
from harness.driving.recording import Parts
from harness.log import read_log
from harness.replay.rerun import first_difference
from ssc.errors import InputError
from ssc.scene import Ego
from ssc.semantic_map.table import distances_along

START, ALONG, ROUND_THE_CORNER = (-3.6, 150.0, 0.0), (-3.6, 120.0, 0.0), (30.0, 109.4, 0.0)


@pytest.fixture
def car(session):
    return spawn_ego(session, START, -90.0)


def run(session, car, pilot, seconds):
    """The time until the pilot is done, or all of it."""
    step = session.world.get_settings().fixed_delta_seconds
    for tick in range(1, round(seconds / step) + 1):
        car.apply_control(pilot.run_step())
        session.tick()
        if pilot.done():
            return tick * step
    return seconds


@pytest.mark.parametrize("step", [0.02, 0.05, 0.1])
def test_the_car_stops_at_its_destination_at_any_step(session, car, step):
    session.world.apply_settings(carla.WorldSettings(True, False, step))
    pilot, goal = Pilot(car), carla.Location(*ROUND_THE_CORNER)
    pilot.set_destination(goal)
    assert run(session, car, pilot, 30) < 20
    assert car.get_location().distance(goal) < 1.0
    assert car.get_velocity().length() < 0.1


def test_without_a_destination_it_follows_the_road_and_is_never_done(session, car):
    pilot = Pilot(car)
    assert run(session, car, pilot, 12) == 12
    lane = session.world.get_map().get_waypoint(car.get_location()).transform.location
    assert car.get_location().distance(carla.Location(*START)) > 40
    assert car.get_location().distance(lane) < 0.5


def test_a_new_destination_begins_a_log_of_its_own_and_both_can_be_verified(session, car, tmp_path):
    pilot = Pilot(car, open_recorder=Parts(tmp_path, {}, car))
    pilot.set_destination(carla.Location(*ALONG), stop=False)
    run(session, car, pilot, 20)
    assert pilot.done() and car.get_velocity().length() > 3
    pilot.set_destination(carla.Location(*ROUND_THE_CORNER))
    assert not pilot.done()
    run(session, car, pilot, 20)
    pilot.close()
    assert car.get_location().distance(carla.Location(*ROUND_THE_CORNER)) < 1.0
    for log in (tmp_path / "run.mcap", tmp_path / "part-2" / "run.mcap"):
        assert len(read_log(log).ticks) > 50 and first_difference(read_log(log)) is None


def test_a_command_that_is_not_finite_brakes_the_car_and_is_told(session, car, tmp_path, caplog):
    class Dizzy(Driver):
        def step(self, scene):
            decision = super().step(scene)
            spoilt = decision._replace(command=decision.command._replace(steer=np.nan))
            return spoilt if scene.time > 0.47 else decision

    with closing(Parts(tmp_path, {}, car)) as parts:
        pilot = Pilot(car, make_driver=Dizzy, open_recorder=parts)
        run(session, car, pilot, 1)
    fault, log = "the driver's command is not finite in steer", read_log(tmp_path / "run.mcap")
    assert (car.get_control().brake, car.get_control().throttle) == (1, 0)
    assert caplog.messages == [f"at 0.50 s {fault}, so the car brakes"]
    assert [event[:3] for event in log.events] == [(0.5, "error", fault)]
    assert log.record["meta"]["error_ticks"] == 10


def test_a_car_that_is_put_elsewhere_drives_on_from_there(session, car):
    pilot = Pilot(car)
    run(session, car, pilot, 1)
    car.set_transform(carla.Transform(carla.Location(60.0, 109.4, 0.3), carla.Rotation()))
    run(session, car, pilot, 6)
    assert car.get_location().x > 75 and car.get_location().y == pytest.approx(109.4, abs=0.5)


def test_it_brakes_before_the_first_frame_and_repeats_itself_within_one(session):
    car = session.spawn(
        "vehicle.audi.tt", carla.Transform(carla.Location(*START[:2], 0.5), carla.Rotation(yaw=-90))
    )
    pilot = Pilot(car)
    assert pilot.run_step().brake == 1
    run(session, car, pilot, 2)
    assert pilot.run_step() is pilot.run_step()
    assert car.get_velocity().length() > 1


def test_what_cannot_be_driven_is_refused(session, car):
    with pytest.raises(InputError, match=r"drives a carla\.Vehicle"):
        Pilot(session.world.get_spectator())
    pilot = Pilot(car)
    pilot.set_destination(carla.Location(5000, 0, 0))
    with pytest.raises(InputError, match="from any lane"):
        pilot.run_step()
    session.world.apply_settings(carla.WorldSettings(True, False, 0.2, max_substep_delta_time=0.02))
    with pytest.raises(InputError, match=r"step is 0\.2 s"):
        Pilot(car)


def test_the_road_ahead_is_unbroken_from_every_spawn_point(world):
    semantic_map = read_map(world)
    for pose in world.get_map().get_spawn_points()[::5]:
        ego = Ego(pose.location.x, -pose.location.y, 0.0, -np.radians(pose.rotation.yaw), 0.0)
        points = road_ahead(semantic_map, ego, 1000.0).points
        assert distances_along(points)[-1] > 990
        assert np.hypot(*np.diff(points[:, :2], axis=0).T).max() < 1.6
        assert (points[3, :2] - ego[:2]) @ (np.cos(ego.yaw), np.sin(ego.yaw)) > 1.5


def test_a_route_is_extended_to_where_the_road_ends():
    semantic_map, _ = straight_road(100, 2, 10.0)
    route = route_from(semantic_map, Ego(10.0, 0.2, 0.0, 0.0, 0.0), [(60.0, 3.5, 0.0)])
    assert extended(semantic_map, route, 500.0).points[[0, -1]].tolist() == [[10, 0, 0], [100, 3.5, 0]]


def test_the_loop_in_the_readme(session, server):
    text = (Path(__file__).parents[2] / "README.md").read_text()
    (block,) = re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    names = {"client": session.client}
    exec(block.replace('carla.Client("localhost", 2000)', "client"), names)
    assert names["car"].get_location().distance(names["goal"].location) < 3
    assert len([line for line in block.splitlines() if line]) <= 12
