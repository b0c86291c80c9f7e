"""Single decisions of the controller, with no server."""

import math

import numpy as np
import pytest

from agent.config import config_from_dict
from agent.control import Controller, ControlSettings
from agent.control.maps import curvature_of, wheel_angle
from agent.control.response import Gain, Response
from agent.control.travel import STEERING, Travel
from ssc.errors import InputError
from ssc.scene import Body, Ego
from tests.control.manoeuvres import lay_path, plan

DT = 0.05
BODY = Body(gear=2, gear_step=0.645)


def car(speed, y=0.0, yaw=0.0):
    return Ego(0.0, y, 0.0, yaw, speed)


def steady(speed, acceleration=0.0, curvature=0.0, yaw=0.0):
    path = lay_path(((0, curvature),), car(speed, yaw=yaw), length=10)
    return plan(path, speed + acceleration * DT * np.arange(20), np.full(20, acceleration))


def decide(ego, trajectory):
    return Controller(ControlSettings(), BODY).update(ego, trajectory, DT)


def test_steers_towards_the_path_and_reports_the_offset():
    command, error = decide(car(5, y=0.3), steady(5))
    assert command.steer < 0
    assert error == pytest.approx(0.3)


def test_on_a_curved_path_only_the_feed_forward_steers():
    # A radius of 5 m needs atan(2.86 / (5 - 1.59 / 2)) at the inner wheel, of 1.02 * 70 degrees.
    assert decide(car(0), steady(0, curvature=0.2))[0].steer == pytest.approx(0.479, abs=0.001)


def test_a_whole_turn_of_yaw_is_no_heading_error():
    assert decide(car(5, yaw=-3.0), steady(5, yaw=2 * math.tau - 3.0))[0].steer == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("speed", [4, 7])
def test_brakes_fully_when_the_plan_asks_for_more_than_the_car_has(speed):
    command, _ = decide(car(speed), steady(speed, -8))
    assert (command.throttle, command.brake) == (0, 1)


def test_holds_the_brake_at_rest_and_lets_go_at_once():
    controller = Controller(ControlSettings(), BODY)
    assert controller.update(car(0), steady(0), DT)[0][:3] == (0, 0, 1)
    command, _ = controller.update(car(0), steady(0, 2), DT)
    assert command.throttle > 0.5
    assert command.brake == 0


def test_changes_gear_only_at_high_speed_and_again_in_town():
    controller = Controller(ControlSettings(), BODY)
    gears = [controller.update(car(speed), steady(speed), DT)[0].gear for speed in (0, 20, 21, 10, 2, 10)]
    assert gears == [2, 2, 3, 3, 2, 2]


def test_a_state_that_is_not_a_number_brakes_and_leaves_no_trace():
    hit, spared = Controller(ControlSettings(), BODY), Controller(ControlSettings(), BODY)
    for controller in (hit, spared):
        controller.update(car(5), steady(5), DT)
    assert hit.update(car(math.nan), steady(5), DT)[0].brake == 1
    assert hit.update(car(5), steady(math.nan), DT)[0].brake == 1
    assert hit.update(car(5), steady(5), DT) == spared.update(car(5), steady(5), DT)


def test_commands_stay_in_range_whatever_the_state():
    random, controller = np.random.default_rng(0), Controller(ControlSettings(), BODY)
    for _ in range(500):
        ego = Ego(*random.uniform((-3, -3, 0, -4, -5, -30, -2, -0.4), (3, 3, 1, 4, 45, 30, 2, 0.4)))
        trajectory = steady(*random.uniform((0, -8, -0.5), (30, 5, 0.5)))
        throttle, steer, brake, _ = controller.update(ego, trajectory, DT)[0]
        assert 0 <= throttle <= 1 and -1 <= steer <= 1 and 0 <= brake <= 1


@pytest.mark.parametrize("curvature", [-0.4, -0.01, 0.0, 0.33])
def test_wheel_angle_and_curvature_are_inverses(curvature):
    assert curvature_of(wheel_angle(curvature, BODY), BODY) == pytest.approx(curvature)


def test_a_response_learns_its_gain_and_delay_despite_outliers():
    response = Response([Gain(1.0, 0.3, 0.001, 0.2, 3.0)], lag=0.0, delay=0.0, adapt=True)
    inputs = np.r_[np.zeros(3), np.sin(0.3 * np.arange(100))]
    for tick in range(3, len(inputs)):
        response.record((inputs[tick],), DT)
        response.learn(1.4 * inputs[tick - 3] + 15 * (tick % 20 == 0), 0.1, DT)
    assert response.delay(DT) == 3
    assert response.gains(DT) == pytest.approx([1.4], abs=0.02)
    assert response.outputs(DT) == pytest.approx(1.4 * inputs[-4:], abs=0.02)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"steer_speeds": [0, 5, 5, 9]}, "each above the last"),
        ({"steer_map": [1.0]}, "a value for each of steer_speeds"),
        ({"throttle_levels": [0.1, 0.3, 0.5, 0.7, 1]}, "from 0 to 1"),
        ({"throttle_levels": [0, 0.3, 0.5, 0.7, 0.9]}, "from 0 to 1"),
        ({"throttle_map": [[0, 1]]}, "a row for each of pedal_speeds"),
        ({"throttle_map": [[0, 1, 2, 2, 3]] * 8}, "must rise"),
    ],
)
def test_maps_that_do_not_fit_together_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        config_from_dict({"control": values})


def test_leaves_the_brake_alone_where_it_would_lock_the_wheels():
    assert decide(car(3.0), steady(3.0, -2.5))[0].brake > 0
    assert decide(car(1.5), steady(1.5, -1.4))[0][:3] == (0, 0, 0)
    assert decide(car(1.8), steady(1.1))[0].brake > 0


def test_a_car_that_stands_near_its_stop_point_stays_braked():
    def creep(metres):
        angle = np.pi * np.minimum(np.arange(40) * DT, 1.0)
        motion = metres * 2 * np.sin(angle) ** 2, metres * 2 * np.pi * np.sin(2 * angle)
        return plan(steady(0).path, *motion)

    controller = Controller(ControlSettings(), BODY)
    assert [controller.update(car(0), creep(m), DT)[0].brake for m in (0.0, 0.3, 0.6)] == [1, 1, 0]


def test_cuts_the_throttle_for_a_change_up_and_opens_it_for_a_change_down():
    def pedal_in_neutral(speed, gear):
        controller = Controller(ControlSettings(hold_gear=False), BODY)
        return [controller.update(car(speed), steady(speed), DT, each)[0].throttle for each in (gear, 0)]

    (cruising, up), (_, down) = pedal_in_neutral(11, 2), pedal_in_neutral(7, 2)
    assert up == 0 < cruising < down == 1


@pytest.mark.parametrize(
    ("commands", "position", "mean"),
    [([1.0], 0.125, 0.0625), ([0.05], 0.05, 0.04), ([1.0, -1.0], -0.0625, 0.015625)],
)
def test_the_steering_travels_at_unreals_rates(commands, position, mean):
    travel = Travel(STEERING)
    assert [travel.move(command, DT) for command in commands][-1] == pytest.approx(mean)
    assert travel.position == pytest.approx(position)
