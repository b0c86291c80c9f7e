"""The ride's figures, against motions whose derivatives are known."""

import numpy as np
import pytest

from agent.route import Route
from harness.driving.ride import Ride, measure_ride, pool_rides
from harness.driving.ride_meter import RideMeter
from ssc.scene import Actors, Ego, Scene
from ssc.semantic_map import Lane, SemanticMap

STEPS = pytest.mark.parametrize("step", [0.05, 0.1, 0.2])


def clock(seconds, step=0.05):
    return 731.3 + step * np.arange(round(seconds / step) + 1), step * np.arange(round(seconds / step) + 1)


@STEPS
@pytest.mark.parametrize(("rate", "share"), [(2.3, 1), (2.5, 0), (-4.0, 1), (-4.1, 0)])
def test_a_steady_change_of_speed(step, rate, share):
    times, t = clock(5, step)
    ride = measure_ride(times, 25 + rate * t, 0 * t)
    assert ride[:-1] == pytest.approx((5, 5 * share, min(rate, 0), max(rate, 0), 0, 0, 0), abs=1e-6)
    assert ride.comfortable == share and ride.over_limit is None


@STEPS
@pytest.mark.parametrize(
    ("speed", "yaw_rate", "share"), [(10, 0.48, 1), (10, -0.5, 0), (3, -0.9, 1), (3, 1, 0)]
)
def test_a_circle_whose_yaw_wraps(step, speed, yaw_rate, share):
    times, t = clock(20, step)
    ride = measure_ride(times, speed + 0 * t, np.angle(np.exp(1j * yaw_rate * t)))
    assert (ride.lateral_acceleration, ride.yaw_rate) == pytest.approx((abs(speed * yaw_rate), abs(yaw_rate)))
    assert ride.comfortable == share


@STEPS
def test_surging_is_uncomfortable_by_its_jerk_alone(step):
    times, t = clock(12, step)
    ride = measure_ride(times, 10 + 0.7 * np.sin(np.pi * t), 0 * t)
    gain = np.sinc(0.45 / 2)  # of a mean over 0.45 s, at half a hertz
    assert ride.acceleration == pytest.approx(0.7 * np.pi * gain, rel=0.06)
    assert ride.jerk == pytest.approx(0.7 * np.pi**2 * gain**2, rel=0.12)
    assert ride.acceleration < 2.4 and ride.comfortable == 0


def test_one_jolt_spoils_its_second_and_standing_counts_for_nothing():
    times, t = clock(20)
    ride = measure_ride(times, np.interp(t, [0, 4.45, 4.55, 10], [5, 5, 4, 4]).clip(0, 14 - t).clip(0), 0 * t)
    assert (ride.moving_seconds, ride.comfortable_seconds) == (14, 13)
    assert ride.braking == pytest.approx(-1 / 0.45)


def test_a_single_tick_over_the_limit_shows():
    times, t = clock(3)
    limits = np.where(t < 1, np.inf, 12.0)
    assert measure_ride(times, 10 + 0 * t, 0 * t, limits).over_limit == 0
    limits[40] = 8.5
    assert measure_ride(times, 10 + 0 * t, 0 * t, limits).over_limit == 1.5
    assert measure_ride(times, 10 + 0 * t, 0 * t, np.inf + t).over_limit is None


def test_the_shortest_drives():
    assert measure_ride(*np.zeros((3, 0))) == Ride() and Ride().comfortable is None
    assert measure_ride(np.array([3.0]), np.array([5.0]), np.array([1.0])) == Ride(1, 1)
    two = measure_ride(np.array([0, 0.1]), np.array([5, 4.5]), np.zeros(2))
    assert two[:3] == pytest.approx((1, 0, -5))


def test_drives_pool_by_their_seconds():
    pooled = pool_rides([Ride(90, 90, -1, 2, 1, 3, 0.1, None), Ride(10, 0, -8, 1, 4, 2, 0.5, 1.5)])
    assert pooled == Ride(100, 90, -8, 2, 4, 3, 0.5, 1.5) and pooled.comfortable == 0.9


@pytest.mark.parametrize(
    ("x", "y", "z", "yaw", "limit"),
    [(0, 0, 0, 0, 10), (0, 0, 0, np.pi / 2, 20), (0, 0, 8, 0, 25), (-20, 3.5, 0, 0, 10)],
    ids=["along", "across", "on the bridge", "on a lane beside the route"],
)
def test_the_limit_is_that_of_the_routes_lane(x, y, z, yaw, limit):
    s = np.arange(-30.0, 31.0)
    lines = {10: (s, 0, 0), 20: (0, s, 0), 25: (s, 0, 8), 29: (-s, 3.5, 0)}
    lanes = tuple(
        Lane(np.stack(np.broadcast_arrays(*line), axis=1), 3.5 + 0 * s, speed + 0 * s, None, None)
        for speed, line in lines.items()
    )
    route = Route(np.concatenate([lane.points for lane in lanes[:3]]), np.repeat([0, 1, 2], len(s)))
    meter = RideMeter(SemanticMap("Cross", lanes), route)
    assert meter.ride() == Ride()
    meter.add(Scene(0.0, Ego(x, y, z, yaw, 30.0), Actors.none(), np.zeros((0, 2), int)))
    assert meter.ride().over_limit == 30 - limit
