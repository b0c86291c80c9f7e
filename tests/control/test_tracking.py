"""The controller in closed loop on scripted plans."""

import carla
import numpy as np
import pytest

from agent.control import ControlSettings
from bridges.acting.traffic import EGO_MODEL
from bridges.session import STEP
from harness.driving.ride import measure_ride, pool_rides
from tests.control.manoeuvres import MANOEUVRES, Manoeuvre, follow, rms, smooth_plan, speed_error, stop_errors

DEFAULTS = ControlSettings()
CRUISE = Manoeuvre([(4, 8), (10, 8)])


def ride_of(trace):
    return measure_ride(trace.time, trace.speed, trace.yaw)


# "town" and "hairpin" pull away from rest at 3 and 1.9 m/s2 within 2 s. The throttle and the engine take
# 0.3 s to answer, and "town" twice passes the speeds at which the tyres chatter and lose 0.4 m/s. Their plans
# leave no pull with which to catch up, so they cannot hold the 0.15 m/s that "fast" does.
@pytest.mark.parametrize(
    ("name", "model", "most"),
    [
        ("fast", EGO_MODEL, 0.15),
        ("hairpin", EGO_MODEL, 0.2),
        ("town", EGO_MODEL, 0.3),
        ("town", "vehicle.mercedes.sprinter", 0.3),
    ],
)
def test_tracks_the_plan_and_stops_on_it(new_car, name, model, most):
    trace = follow(new_car(model=model), MANOEUVRES[name], DEFAULTS)
    assert rms(trace.lateral_error) < 0.05
    assert speed_error(trace) < most
    # A clutch that closes within a tick is felt whatever the pedals do, so each change of gear may add one.
    changes = np.count_nonzero(np.diff(trace.gear))
    assert np.sum(np.abs(trace.acceleration) > 3.5) <= 0.01 * len(trace) + changes
    assert abs(stop_errors(trace)).max() < 0.3
    assert np.abs(trace.speed[-15:]).max() < 0.001
    assert not (trace.throttle * trace.brake).any()


@pytest.mark.parametrize(("name", "most"), [("bends", 0.1), ("swerve", 0.15)])
def test_keeps_to_its_path_on_slipping_tyres(new_car, name, most):
    assert np.abs(follow(new_car(), MANOEUVRES[name], DEFAULTS).lateral_error).max() < most


def test_learns_how_far_the_tyres_slip(new_car):
    unaware = DEFAULTS._replace(tyre_slip=0.0)
    fixed, learned = (
        follow(new_car(), MANOEUVRES["bends"], unaware._replace(adapt=adapt)) for adapt in (False, True)
    )
    assert np.abs(fixed.lateral_error).max() > 0.2
    assert np.abs(learned.lateral_error[learned.time > 16]).max() < 0.05


@pytest.mark.parametrize(("hold_gear", "least"), [(True, 0.98), (False, 0.95)])
def test_a_smooth_plan_gives_a_smooth_ride(new_car, hold_gear, least):
    """Two plans last about 90 s, so one rough change of gear costs 2 %. The benchmark drives 30."""
    traces = [follow(new_car(), smooth_plan(seed), DEFAULTS._replace(hold_gear=hold_gear)) for seed in (1, 2)]
    assert pool_rides(map(ride_of, traces)).comfortable >= least
    assert all(trace.gear.any() == hold_gear for trace in traces)


@pytest.mark.parametrize("hold_gear", [True, False])
def test_an_ordinary_stop_is_gentle_and_ends_on_its_point(new_car, hold_gear):
    stop = Manoeuvre([(8, 11), (1, 11), (7.5, 0), (1, 0)])  # at the planner's 2.2 m/s2
    trace = follow(new_car(), stop, DEFAULTS._replace(hold_gear=hold_gear))
    ride = ride_of(trace[trace.time > 8.5])
    assert ride.braking > -3.2
    assert ride.comfortable == 1
    assert -0.3 < stop_errors(trace)[0] < 0


def test_keeps_to_four_metres_a_second_then_rests_and_pulls_away(new_car):
    trace = follow(new_car(), MANOEUVRES["steady"], DEFAULTS)
    assert trace.speed.max() < 4.1
    rest = np.flatnonzero((trace.planned_speed == 0) & (trace.time > 1))[0]  # for 2 s
    assert np.abs(trace.speed[rest : rest + 34]).max() < 0.001  # the throttle goes down 0.3 s early
    assert trace.speed[rest + 52] == pytest.approx(trace.planned_speed[rest + 52], abs=0.1)


@pytest.mark.parametrize("grade", [0.12, -0.12])
def test_starts_and_stands_on_a_slope(new_car, grade):
    trace = follow(new_car(grade=grade), MANOEUVRES["steady"], DEFAULTS)
    assert trace.speed.max() < 4.2
    assert -np.minimum(trace.speed, 0).sum() * STEP < 0.1  # m rolled back in two starts
    assert abs(stop_errors(trace)).max() < 0.3
    assert np.abs(trace.speed[-15:]).max() < 0.001


def test_holds_at_speed_on_a_late_and_eager_car_without_engine_braking(new_car):
    car = new_car("--control-delay 0.15 --steer-gain 1.3 --throttle-gain 1.3 --no-engine-braking")
    trace = follow(car, MANOEUVRES["fast"], DEFAULTS)
    assert rms(trace.lateral_error) < 0.05
    assert speed_error(trace) < 0.3
    assert stop_errors(trace).max() < 0.3


def test_holds_with_the_automatic_gearbox(new_car):
    trace = follow(new_car(), MANOEUVRES["town"], DEFAULTS._replace(hold_gear=False))
    assert not trace.gear.any()
    assert rms(trace.lateral_error) < 0.05
    # First gear sticks at 5 m/s until it changes up. The jolt would make up for that, and is taken off.
    assert speed_error(trace) < 0.55
    assert stop_errors(trace).max() < 0.3


# Maps that promise too little make the car eager, which offsets its lag: there learning has no speed to gain.
@pytest.mark.parametrize(("factor", "gain"), [(0.6, 1.0), (1.6, 1.5)])
def test_learning_makes_up_for_wrong_maps(new_car, factor, gain):
    wrong = DEFAULTS._replace(
        throttle_map=tuple(tuple(factor * value for value in row) for row in DEFAULTS.throttle_map),
        steer_map=tuple(factor * value for value in DEFAULTS.steer_map),
    )
    fixed = follow(new_car(), MANOEUVRES["town"], wrong._replace(adapt=False))
    learned = follow(new_car(), MANOEUVRES["town"], wrong)
    assert rms(learned.lateral_error) < min(0.05, rms(fixed.lateral_error) / 3)
    assert speed_error(learned) < speed_error(fixed) / gain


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
