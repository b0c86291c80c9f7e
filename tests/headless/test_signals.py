"""Traffic lights, signs and the zones in which they act."""

import csv
import math

import carla
import pytest

State = carla.TrafficLightState
PAINT = '<objects><object id="7" name="Stencil_STOP" s="50" t="{t}" hdg="0" orientation="+"/></objects>'


@pytest.fixture
def lights(rig):
    rig.load("crossroads-lights")
    rig.world.reset_all_traffic_lights()
    rig.run(0.05)
    return rig.world.get_actors().filter("traffic.traffic_light")[0].get_group_traffic_lights()


def test_controllers_take_turns(rig, lights):
    first = [light for light in lights if light.state == State.Green]
    others = [light for light in lights if light.state == State.Red]
    assert first and others and len(first + others) == 4
    for seconds, state in ((9.8, State.Green), (0.4, State.Yellow), (3, State.Red)):
        rig.run(seconds)
        assert {light.state for light in first} == {state}
        assert {light.state for light in others} == {State.Red}
    rig.run(2)
    assert State.Green in {light.state for light in others}


def test_a_frozen_light_keeps_a_forced_state_and_its_time(rig, lights):
    light = lights[0]
    light.set_green_time(0.2)
    light.set_state(State.Yellow)
    light.freeze(True)
    rig.run(1)
    assert (light.state, light.is_frozen(), light.get_green_time()) == (
        State.Yellow,
        True,
        pytest.approx(0.2),
    )
    light.freeze(False)
    rig.run(3.5)
    assert light.state == State.Red


def test_a_vehicle_knows_the_light_that_it_waits_at(rig, lights):
    light = lights[-1]
    (stop,) = light.get_stop_waypoints()
    assert not stop.is_junction and stop.next(3.5)[0].is_junction
    place = stop.transform
    car = rig.spawn(x=place.location.x, y=place.location.y, yaw=place.rotation.yaw)
    rig.run(0.05)
    assert (car.get_traffic_light().id, car.get_traffic_light_state()) == (light.id, State.Red)
    car.set_location(stop.previous(20)[0].transform.location)
    rig.run(0.05)
    assert (car.is_at_traffic_light(), car.get_traffic_light_state()) == (False, State.Green)


def test_a_speed_limit_holds_from_its_sign_on(rig, straight):
    sign = '<objects><object id="7" name="Speedlimit60Assembly" s="30" t="-5" orientation="-"/></objects>'
    rig.generate(straight.replace("</road>", sign + "</road>"))
    car, oncoming = rig.spawn(), rig.spawn(x=40, y=-1.75, yaw=180)
    for each in (car, oncoming):
        each.enable_constant_velocity(carla.Vector3D(20, 0, 0))
    rig.run(0.05)
    assert car.get_speed_limit() == 30
    rig.run(1)
    assert (car.get_speed_limit(), oncoming.get_speed_limit()) == (60, 30)


@pytest.mark.parametrize(
    ("offset", "t", "y", "yaw"), [(0, -1.75, 1.75, 0), (3.5, 1.75, -1.75, 0), (0, 1.7, -1.75, 180)]
)
def test_a_painted_stop_lies_on_the_lane_under_it(rig, straight, offset, t, y, yaw):
    text = straight.replace('<laneOffset s="0" a="0"', f'<laneOffset s="0" a="{offset}"')
    rig.generate(text.replace("</road>", PAINT.format(t=t) + "</road>"))
    (stop,) = rig.world.get_actors().filter("traffic.stop")
    pose = stop.get_transform()
    assert pose.transform(stop.trigger_volume.location).distance(carla.Location(50, y, 0)) < 0.01
    assert abs(pose.rotation.yaw) == pytest.approx(yaw)


def test_a_stop_sign_shows_red_for_two_seconds_and_longer_to_a_car_that_runs_it(rig, straight):
    rig.generate(straight.replace("</road>", PAINT.format(t=-1.75) + "</road>"))
    car, states = rig.spawn(), []
    for x, seconds in ((20, 0.5), (50, 1.8), (50, 0.4), (20, 0.5), (50, 0.5), (70, 3)):
        car.set_location(carla.Location(x, 1.75, 0))
        rig.run(seconds)
        states.append(car.get_traffic_light_state())
        assert not car.is_at_traffic_light()
    assert states == [State.Green, State.Red, State.Green, State.Green, State.Red, State.Red]


def test_town05_has_the_signs_of_a_real_server(start, town, shared_data):
    actors = start("--town", town("Town05")).world.get_actors()
    with (shared_data / "Town05_server_signs.csv").open() as file:
        real = [(row["type_id"], (float(row["x"]), float(row["y"]))) for row in csv.DictReader(file)]

    def misses(type_id):
        """The distance from each of our actors to the nearest real one."""
        places = [actor.get_location() for actor in actors.filter(type_id)]
        return [min(math.dist((at.x, at.y), xy) for kind, xy in real if kind == type_id) for at in places]

    assert len(misses("traffic.stop")) == 28  # of 33; the others have no trace in the OpenDRIVE file
    assert max(misses("traffic.stop")) < 1.2
    assert len(misses("traffic.traffic_light")) == 54
    assert max(misses("traffic.traffic_light")) < 0.3


def test_far_signals_can_be_left_out_of_snapshots(rig):
    def shown():
        rig.run(0.05)
        return {sign.id: sign for sign in rig.world.get_actors().filter("traffic.*")}

    rig.load("crossroads-lights")
    everything = shown()
    light = next(sign for sign in everything.values() if isinstance(sign, carla.TrafficLight))
    place, group = light.get_location(), {each.id for each in light.get_group_traffic_lights()}
    with rig.wire() as wire:
        wire.call("show_signals_near", [[place.x, place.y]], 0.5)
        assert shown().keys() == group
        wire.call("show_signals_near", [[9000.0, 0.0]], 500.0)
        assert not shown()
    rig.load("crossroads-lights")
    assert len(shown()) == len(everything)
