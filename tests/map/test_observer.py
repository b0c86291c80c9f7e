import math
import re

import carla
import numpy as np
import pytest

from agent.config import Config
from agent.decision import Command
from bridges.acting.actuator import to_control
from bridges.frames import to_transform
from bridges.map_reader import read_map
from bridges.observing.observer import Observer
from bridges.observing.scenery import Scenery
from bridges.observing.shapes import shape_of
from ssc.scene import Kind, Light

X, Y = 30.0, -1.75  # on the first lane of the avenue


class Stage:
    """An ego on a straight road, and its observer."""

    def __init__(self, session, x=X, y=Y, yaw=0.0):
        self.session = session
        self.ego = self.put("vehicle.lincoln.mkz_2020", x, y, yaw=yaw)
        for _ in range(10):
            session.tick()
        self.observer = Observer(session.world, self.ego, Config())

    def put(self, blueprint, x, y, z=0.1, yaw=0.0, **attributes):
        return self.session.spawn(blueprint, to_transform(x, y, z, yaw), **attributes)

    def look(self, ticks=1):
        return [self.observer.scene(self.session.tick()) for _ in range(ticks)][-1]


@pytest.fixture
def stage(open_town, track, tmp_path):
    """With no sign, whose pole would be in every scene."""
    bare = tmp_path / "avenue.xodr"
    bare.write_text(re.sub(r"<signals>.*?</signals>", "", track("avenue").read_text(), flags=re.DOTALL))
    return Stage(open_town(bare))


def box(centre=(0, 0, 0), extent=(0, 0, 0), yaw=0.0):
    made = carla.BoundingBox(carla.Location(*centre), carla.Vector3D(*extent))
    made.rotation = carla.Rotation(yaw=yaw)
    return made


def test_the_ego_is_its_rear_axle_and_its_body_comes_from_the_actor(open_town, track):
    stage = Stage(open_town(track("avenue")), yaw=0.3)
    ego, body = stage.look().ego, stage.observer.body
    assert (body.wheelbase, body.front + body.rear) == pytest.approx((2.86, 4.89), abs=0.01)
    assert body.max_steer == pytest.approx(math.radians(70), abs=1e-3)
    axle = (X - 1.389 * math.cos(0.3), Y - 1.389 * math.sin(0.3), 0.0, 0.3)
    assert ego[:4] == pytest.approx(axle, abs=0.05)


def test_steering_left_turns_left(stage):
    stage.ego.apply_control(to_control(Command(throttle=0.6, steer=0.2)))
    ego = stage.look(40).ego
    assert ego.speed > 1 and ego.yaw > 0.05 and ego.yaw_rate > 0.05 and ego.y > Y


def test_a_control_is_always_valid():
    assert to_control(Command(math.nan, 0.0, 0.0)).brake == 1.0
    control = to_control(Command(2.0, 3.0, -1.0))
    assert (control.throttle, control.steer, control.brake) == (1.0, -1.0, 0.0)


def test_actors_are_seen_by_kind_as_they_come_and_go(stage):
    assert len(stage.look().actors.ids) == 0
    made = [
        stage.put("vehicle.tesla.model3", 50, Y, yaw=0.5),
        stage.put("vehicle.diamondback.century", 60, Y),
        stage.put("walker.pedestrian.0001", 70, Y, z=1.0),
        stage.put("static.prop.constructioncone", 80, Y, z=0.0),
    ]
    stage.put("static.prop.dirtdebris01", 90, Y, z=0.0)
    stage.put("vehicle.tesla.model3", X + 110, Y)
    actors = stage.look(10).actors
    assert actors.ids.tolist() == [actor.id for actor in made]
    assert actors.kinds.tolist() == [Kind.VEHICLE, Kind.CYCLIST, Kind.WALKER, Kind.PROP]
    assert actors.poses[0] == pytest.approx((50, Y, 0, 0.5), abs=0.1)
    assert actors.poses[:, 2] == pytest.approx(0, abs=0.15)
    assert all(column.flags.c_contiguous for column in actors)
    made[0].destroy()
    swapped = stage.put("vehicle.tesla.model3", 100, Y)  # as many actors as before
    assert stage.look().actors.ids.tolist() == [actor.id for actor in (*made[1:], swapped)]


def test_a_crowd_that_appears_at_once_is_seen_at_once(stage):
    stage.look()
    for i in range(40):
        stage.put("static.prop.constructioncone", 40 + 2 * i, Y, z=0.0)
    assert len(stage.look().actors.ids) == 40


def test_an_actor_waiting_underground_is_unseen_and_rises_at_rest(stage):
    car = stage.put("vehicle.tesla.model3", 60, Y)
    car.set_simulate_physics(False)
    car.set_transform(to_transform(60, Y, -50, 0))
    assert len(stage.look(2).actors.ids) == 0
    car.set_transform(to_transform(62, Y, 0, 0))
    assert stage.look().actors.velocities.tolist() == [[0, 0]]
    car.set_transform(to_transform(63, Y, 0, 0))  # one step is a placement, not a speed
    assert stage.look().actors.velocities.tolist() == [[0, 0]]


def test_a_car_moved_with_its_physics_off_has_a_velocity(stage):
    car = stage.put("vehicle.tesla.model3", 60, Y)
    car.set_simulate_physics(False)
    for tick in range(5):
        car.set_transform(to_transform(60 + 0.4 * tick, Y + 0.05 * tick, 0, 0))
        actors = stage.look().actors
    assert actors.velocities[0] == pytest.approx((8, 1), abs=0.01)
    assert stage.look().actors.velocities[0] == pytest.approx((0, 0))


def test_an_emergency_vehicle_is_one_while_its_beacons_are_on(stage):
    police = stage.put("vehicle.dodge.charger_police_2020", 60, Y)
    assert stage.look().actors.kinds.tolist() == [Kind.VEHICLE]
    police.set_light_state(carla.VehicleLightState.Special1)
    assert stage.look(21).actors.kinds.tolist() == [Kind.EMERGENCY]


def test_a_destroyed_ego_is_an_error(stage):
    stage.ego.destroy()
    with pytest.raises(RuntimeError, match="no longer in the world"):
        stage.look()


def test_lights_are_named_as_in_the_stop_lines(open_town, track):
    session = open_town(track("crossroads-lights"))
    semantic_map = read_map(session.world)
    line = semantic_map.stop_lines[0]
    stage = Stage(session, *semantic_map.lanes[line.lane].points[-20, :2])
    session.world.freeze_all_traffic_lights(True)
    for light in session.world.get_actors().filter("traffic.traffic_light"):
        ours = int(light.get_opendrive_id()) == line.signal
        light.set_state(carla.TrafficLightState.Yellow if ours else carla.TrafficLightState.Red)
    expected = {stop.signal: Light.RED for stop in semantic_map.stop_lines} | {line.signal: Light.YELLOW}
    assert dict(stage.look().lights.tolist()) == expected


def test_a_two_wheeler_of_no_width_gets_one_and_stays_at_its_actor():
    shape = shape_of("vehicle.bh.crossbike", {"number_of_wheels": "2"}, box((0, 0.43, 0.7), (0.74, 0, 0.7)))
    assert (shape.kind, shape.x, shape.y) == (Kind.CYCLIST, 0, 0)
    assert shape.extents[1] >= 0.3


def test_a_box_keeps_its_offset_and_survives_nan():
    shape = shape_of("vehicle.any.bus", {}, box((-0.5, 0.25, 2), (5, 1.5, 2)))
    assert shape[1:5] == (-0.5, -0.25, 0, (5, 1.5, 2))
    assert np.isfinite(shape_of("vehicle.any.bus", {}, box((math.nan,) * 3, (math.nan,) * 3)).extents).all()


@pytest.mark.parametrize("yaw", range(-180, 180, 15))
def test_a_prop_whose_box_was_turned_with_it_is_not_turned_twice(yaw):
    def as_reported(length, width):
        cos, sin = math.cos(math.radians(yaw)), math.sin(math.radians(yaw))
        return box(extent=(abs(length * cos - width * sin), abs(length * sin + width * cos), 1), yaw=yaw)

    car = shape_of("static.prop.mesh", {}, as_reported(2.2, 0.9))
    assert car.extents[:2] == pytest.approx((2.2, 0.9), abs=1e-3)
    length, width, _ = shape_of("static.prop.streetbarrier", {}, as_reported(0.6, 0.2)).extents
    assert 0.599 < length < 0.64 and 0.199 < width < 0.64


def test_cars_baked_into_the_map_are_seen_and_actors_are_not_doubled(stage):
    car = stage.put("vehicle.tesla.model3", 60, Y)
    late = stage.put("vehicle.tesla.model3", 70, Y)
    stage.look()
    parked = box((80, 6, 0.7), (2.3, 0.9, 0.7), yaw=30)
    boxes = [box((x, -Y, 0.7), (2.4, 1.0, 0.7)) for x in (60, 70)] + [parked, parked]
    scenery = Scenery(stage.session.world)
    scenery.learn(boxes, [car])
    scenery.forget([late])
    ((first_id, *row),) = scenery.near(X, Y, 100)
    assert first_id < -1
    assert row == pytest.approx([Kind.PROP, 80, -6, 0, math.radians(-30), 0, 0, 2.3, 0.9, 0.7], abs=1e-6)
    assert len(scenery.near(X, Y, 20)) == 0
    scenery.learn([parked], [])
    assert scenery.near(X, Y, 100)[:, 0].tolist() == [first_id]
