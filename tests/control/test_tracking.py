"""The controller in closed loop on scripted plans."""

import carla
import numpy as np
import pytest

from agent.control import ControlSettings
from bridges.session import STEP
from tests.control.manoeuvres import MANOEUVRES, Manoeuvre, follow, rms, stop_error

DEFAULTS = ControlSettings()
CRUISE = Manoeuvre([(4, 8), (10, 8)])


@pytest.mark.parametrize("name", ["town", "hairpin"])
def test_tracks_the_plan_and_stops_on_it(new_car, name):
    trace = follow(new_car(), MANOEUVRES[name], DEFAULTS)
    assert rms(trace.lateral_error) < 0.05
    assert rms(trace.speed - trace.planned_speed) < 0.3
    assert np.mean(np.abs(trace.acceleration) <= 3.5) >= 0.985
    assert abs(stop_error(trace)) < 0.3
    assert np.abs(trace.speed[-15:]).max() < 0.001
    assert not (trace.throttle * trace.brake).any()


def test_keeps_to_four_metres_a_second_then_rests_and_pulls_away(new_car):
    trace = follow(new_car(), MANOEUVRES["steady"], DEFAULTS)
    assert trace.speed.max() < 4.1
    assert np.abs(trace.speed[(trace.time > 12.0) & (trace.time < 13.7)]).max() < 0.001
    assert trace.speed[trace.time >= 14.5][0] == pytest.approx(0.26, abs=0.1)


@pytest.mark.parametrize("grade", [0.12, -0.12])
def test_starts_and_stands_on_a_slope(new_car, grade):
    trace = follow(new_car(grade=grade), MANOEUVRES["steady"], DEFAULTS)
    assert trace.speed.max() < 4.2
    assert -np.minimum(trace.speed, 0).sum() * STEP < 0.1  # m rolled back in two starts
    assert abs(stop_error(trace)) < 0.3
    assert np.abs(trace.speed[-15:]).max() < 0.001


def test_holds_at_speed_on_a_late_and_eager_car_without_engine_braking(new_car):
    car = new_car("--control-delay 0.15 --steer-gain 1.3 --throttle-gain 1.3 --no-engine-braking")
    trace = follow(car, MANOEUVRES["fast"], DEFAULTS)
    assert rms(trace.lateral_error) < 0.05
    assert rms(trace.speed - trace.planned_speed) < 0.3
    assert stop_error(trace) < 0.3


def test_holds_with_the_automatic_gearbox(new_car):
    trace = follow(new_car(), MANOEUVRES["town"], DEFAULTS._replace(hold_gear=False))
    assert not trace.gear.any()
    assert rms(trace.lateral_error) < 0.05
    assert rms(trace.speed - trace.planned_speed) < 0.35
    assert stop_error(trace) < 0.3


@pytest.mark.parametrize("factor", [0.6, 1.6])
def test_learning_makes_up_for_wrong_maps(new_car, factor):
    wrong = DEFAULTS._replace(
        throttle_map=tuple(tuple(factor * value for value in row) for row in DEFAULTS.throttle_map),
        steer_map=tuple(factor * value for value in DEFAULTS.steer_map),
    )
    fixed = follow(new_car(), MANOEUVRES["town"], wrong._replace(adapt=False))
    learned = follow(new_car(), MANOEUVRES["town"], wrong)
    assert rms(learned.lateral_error) < min(0.05, rms(fixed.lateral_error) / 3)
    assert rms(learned.speed - learned.planned_speed) < rms(fixed.speed - fixed.planned_speed)


def test_recovers_from_steering_noise(new_car):
    noise = np.random.default_rng(0)

    def shake(time, command):
        return command._replace(steer=command.steer + noise.normal(0.05, 0.1)) if 5 < time < 8 else command

    trace = follow(new_car(), CRUISE, DEFAULTS, shake)
    assert 0.05 < np.abs(trace.lateral_error).max() < 0.6
    assert np.abs(trace.lateral_error[trace.time > 11]).max() < 0.05


def test_a_steering_bias_is_not_learned_as_a_weak_gain(new_car):
    def bias(time, command):
        return command._replace(steer=command.steer + 0.1 * ((8 < time < 8.5) - (10.5 < time < 11)))

    trace = follow(new_car(), Manoeuvre([(7, 14), (7, 14)]), DEFAULTS, bias)
    first, second = (
        np.abs(trace.lateral_error[part]).max() for part in (trace.time < 10.5, trace.time > 10.5)
    )
    assert first < 0.4
    assert second == pytest.approx(first, abs=0.05)


def test_recovers_from_a_push(new_car):
    car = new_car()

    def push(time, command):
        if round(time, 2) == 6:
            pose = car.actor.get_transform()
            pose.location += carla.Location(y=1.0)
            pose.rotation.yaw += 10
            car.actor.set_transform(pose)
        return command

    trace = follow(car, CRUISE, DEFAULTS, push)
    assert -1.4 < trace.lateral_error.min() < -0.7
    assert trace.lateral_error.max() < 0.15
    assert np.abs(trace.lateral_error[trace.time > 10]).max() < 0.05


def test_drives_on_after_being_held_fast(new_car):
    def block(time, command):
        return command._replace(throttle=0.0, brake=1.0) if 3 < time < 8 else command

    trace = follow(new_car(), Manoeuvre([(2, 4), (13, 4)]), DEFAULTS, block)
    assert trace.speed[trace.time > 8].max() < 4.3
    assert trace.speed[-1] == pytest.approx(4, abs=0.1)
