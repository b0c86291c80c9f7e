"""How vehicles respond, against the figures of real recordings, and what happens when bodies meet."""

import math
import runpy
from pathlib import Path

import carla
import numpy as np
import pytest

Control = carla.VehicleControl


def speed(actor):
    return actor.get_velocity().dot(actor.get_transform().get_forward_vector())


def after(rig, car, seconds, **control):
    car.apply_control(Control(**control))
    rig.run(seconds)
    return speed(car)


def test_throttle_coasting_and_braking_match_the_recordings(rig):
    car = rig.spawn()
    assert after(rig, car, 0.3, throttle=0.85) < 0.1  # it takes a moment to leave neutral
    assert after(rig, car, 1.2, throttle=0.85) == pytest.approx(4.5, abs=0.8)
    after(rig, car, 0.6, throttle=0.85)  # into second gear
    assert after(rig, car, 5, throttle=0.45) == pytest.approx(8, abs=1.5)
    fast = after(rig, car, 2, throttle=1.0)
    assert 2.0 < (fast - after(rig, car, 2)) / 2 < 4.3
    assert after(rig, car, 1.5, brake=1.0) == 0


def test_reverse(rig):
    assert after(rig, rig.spawn(), 2, throttle=0.5, reverse=True) < -1


def test_steer_sets_the_inner_wheel(rig):
    car = rig.spawn()
    pace = after(rig, car, 6, throttle=0.5, steer=0.3)
    radius = 2.8605 / math.tan(math.radians(0.3 * 70 * (1 - 0.1 * pace * 3.6 / 20))) + 1.593 / 2
    assert 2 < pace < 20 / 3.6
    assert math.radians(car.get_angular_velocity().z) == pytest.approx(1.02 * pace / radius, rel=0.02)


def test_the_rear_axle_slips_as_physx_tyres_do(rig):
    car = rig.spawn()
    after(rig, car, 5, throttle=0.6)
    pace = after(rig, car, 2, throttle=0.6, steer=0.03)
    yaw_rate = math.radians(car.get_angular_velocity().z)
    sideways = car.get_velocity().dot(car.get_transform().get_right_vector()) - yaw_rate * (1.389 + 0.3)
    assert -sideways / (pace + 1) / (pace * yaw_rate) == pytest.approx(0.0072, rel=0.06)


def test_a_nan_control_counts_as_zero_and_a_nan_pose_is_ignored(rig):
    car = rig.spawn()
    car.set_location(carla.Location(math.nan, 0, 0))
    assert after(rig, car, 1.5, throttle=0.8, brake=math.nan, steer=math.inf) > 2
    assert car.get_location().y == 1.75


def test_a_slope_lifts_pitches_and_slows_a_car(rig, straight):
    level = after(rig, rig.spawn(), 3, throttle=0.6)
    rig.generate(straight.replace('<elevation s="0" a="0" b="0"', '<elevation s="0" a="0" b="0.1"'))
    up, down, held = rig.spawn(z=2), rig.spawn(x=200, y=-1.75, z=20, yaw=180), rig.spawn(x=400, z=40)
    down.apply_control(Control(throttle=0.6))
    held.apply_control(Control(hand_brake=True))
    assert after(rig, up, 3, throttle=0.6) < level - 0.3 < speed(down) - 0.6
    for car, pitch in ((up, 5.71), (down, -5.71)):
        assert car.get_location().z == pytest.approx(car.get_location().x / 10, abs=0.01)
        assert car.get_transform().rotation.pitch == pytest.approx(pitch, abs=0.01)
    assert held.get_location().x == pytest.approx(400, abs=0.01)
    assert rig.world.ground_projection(carla.Location(51, 5, 6), 2).location.z == pytest.approx(5.1, abs=0.01)
    assert rig.world.ground_projection(carla.Location(51, 5, 9), 2) is None


def test_a_car_stays_on_its_level_at_a_bridge(rig, straight):
    road = straight[straight.index("<road ") : straight.index("</OpenDRIVE>")]
    bridge = road.replace('id="1" junction', 'id="2" junction').replace(
        '<elevation s="0" a="0"', '<elevation s="0" a="6"'
    )
    rig.generate(
        straight.replace(road, road + bridge.replace('x="0" y="0" hdg="0"', 'x="50" y="-500" hdg="1.5708"'))
    )
    # The upper one is off its lane.
    under, over = rig.spawn(x=35, z=0.5), rig.spawn(x=57, y=15, z=6.5, yaw=-90)
    for car in (under, over):
        car.enable_constant_velocity(carla.Vector3D(10, 0, 0))
    rig.run(3)
    assert (under.get_location().z, over.get_location().z) == pytest.approx((0, 6))


def test_a_friction_trigger_lengthens_a_stop(rig):
    rig.spawn("static.trigger.friction", x=200, friction=0.2, extent_x=10000, extent_y=500, extent_z=500)
    dry, icy = rig.spawn(), rig.spawn(x=150)
    for car in (dry, icy):
        car.set_target_velocity(carla.Vector3D(10, 0, 0))
        car.apply_control(Control(brake=1.0))
    rig.run(2)
    assert speed(dry) == 0
    assert speed(icy) > 6


def test_physics_control_is_applied(rig):
    car = rig.spawn()
    physics = car.get_physics_control()
    physics.torque_curve = [carla.Vector2D(0, 0)]
    car.apply_physics_control(physics)
    assert after(rig, car, 1.5, throttle=1.0) == 0
    assert len(car.get_physics_control().torque_curve) == 1


def test_the_perturbations_act(rig, start):
    def manoeuvre(rig):
        car, turner, stopper = rig.spawn(), rig.spawn(x=300), rig.spawn(x=600)
        turner.enable_constant_velocity(carla.Vector3D(5, 0, 0))
        turner.apply_control(Control(steer=0.1))
        stopper.set_target_velocity(carla.Vector3D(25, 0, 0))
        rig.run(0.15)
        stopper.apply_control(Control(brake=1.0))
        early = turner.get_angular_velocity().z
        rig.run(0.35)
        braking = speed(stopper)
        rig.run(0.5)
        braking -= speed(stopper)
        pace = after(rig, car, 4, throttle=0.7)
        return early, turner.get_angular_velocity().z, braking, pace, pace - after(rig, car, 2)

    gains = ("--throttle-gain", 0.7, "--brake-gain", 0.7, "--steer-gain", 1.3)
    usual = manoeuvre(rig)
    early, turn, braking, pace, coasting = manoeuvre(
        start(*gains, "--control-delay", 0.15, "--no-engine-braking")
    )
    assert early == 0 < usual[0]
    assert turn / usual[1] == pytest.approx(1.3, abs=0.03)
    assert braking / usual[2] == pytest.approx(0.7, abs=0.06)
    assert pace < 0.85 * usual[3]
    assert coasting < 1 < 4 < usual[4]


@pytest.mark.parametrize("pace", [3, 30, 70])
def test_cars_that_meet_head_on_stop_each_other(rig, pace):
    left, right = rig.spawn(x=100 - 3 - pace / 4), rig.spawn(x=100 + 3 + pace / 4, y=2.5, yaw=180)
    hits = rig.listen("sensor.other.collision", left)
    left.set_target_velocity(carla.Vector3D(pace, 0, 0))
    right.set_target_velocity(carla.Vector3D(-pace, 0, 0))
    rig.run(1)
    assert right.get_location().x - left.get_location().x > 4.87
    assert left.get_location().y == pytest.approx(1.75)
    hit = hits.get(timeout=60)
    assert (hit.actor.id, hit.other_actor.id) == (left.id, right.id)
    assert hit.normal_impulse.x == pytest.approx(-1.1 * 1696 * pace, rel=0.3)


@pytest.mark.parametrize(("prop", "stops"), [("container", True), ("dirtdebris02", False)])
def test_a_fixed_prop_stops_a_car_unless_it_is_flat(rig, prop, stops):
    car = rig.spawn()
    rig.spawn(f"static.prop.{prop}", x=28)
    after(rig, car, 4, throttle=0.7)
    assert (car.get_location().x < 24.7) == stops


def test_a_loose_cone_is_pushed_along(rig):
    car, cone = rig.spawn(), rig.spawn("static.prop.constructioncone", x=25)
    cone.set_simulate_physics(True)
    assert after(rig, car, 3, throttle=0.7) > 5
    assert cone.get_location().x > car.get_location().x + 2.5


@pytest.mark.parametrize(("door", "hit"), [(carla.VehicleDoor.FL, True), (carla.VehicleDoor.FR, False)])
def test_an_open_door_is_solid(rig, door, hit):
    car, parked = rig.spawn(), rig.spawn(x=30, y=4.0)
    parked.set_simulate_physics(False)
    parked.open_door(door)
    after(rig, car, 4, throttle=0.7)
    assert (car.get_location().x < 30) == hit


def test_a_walker_leaves_a_shelter_but_cannot_pass_or_shove_a_car(rig):
    rig.spawn("static.prop.busstoplb", y=7)
    car, walker = rig.spawn(), rig.spawn("walker.pedestrian.0001", y=7, z=1)
    walker.apply_control(carla.WalkerControl(carla.Vector3D(0, -1, 0), 2))
    rig.run(4)
    assert walker.get_location().y == pytest.approx(1.75 + 0.918 + 0.188, abs=0.01)
    assert car.get_location().y == 1.75


def test_held_out_recordings_are_followed(shared_data):
    validation = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "physics_validation.py"))
    recordings = validation["read_recordings"](shared_data / "dynamics")
    held_out = [each for each in recordings if not each.fitted and "mkz" in each.model]
    errors = np.concatenate([validation["errors"](each, validation["CarTuning"]()) for each in held_out])
    assert len(errors) > 200
    assert (np.median(errors, axis=0) < (0.3, 0.3, 0.1)).all()
