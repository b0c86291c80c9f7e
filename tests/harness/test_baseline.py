"""The Werling baseline at walking pace, on a straight road of two lanes along x and with given seeds."""

import math

import numpy as np
import pytest

import ssc
from ssc import library

pytest.importorskip("fiss_planner")

from harness.werling.baseline import WerlingOptimizer

EDGES = (-1.75, 5.25)
TIMES = np.linspace(0, 6, 121)
X, Y, YAW, CURVATURE, SPEED, ACCELERATION = range(6)


@pytest.fixture
def plan(monkeypatch):
    """plan(start, seeds, ...): `ssc.plan` with the baseline in place of the corridor."""
    monkeypatch.setattr(library, "CorridorOptimizer", WerlingOptimizer)
    return lambda *arguments, **options: ssc.plan([(0, 0), (200, 0)], EDGES, *arguments, **options)


def steady(speed, offset):
    """Seeds from s = 20 that reach the offset within 2 s."""
    return [(t, 20 + speed * t, offset) for t in (2, 3, 4, 5, 6)]


def test_a_slow_lane_change_is_the_quintic_of_s(plan):
    motion = plan(ssc.Start(s=20, speed=3), steady(3, 3.5)).trajectory.sample(TIMES)
    u = np.minimum((motion[:, X] - 20) / 15, 1)  # the longest primitive: 5 s at 3 m/s
    assert motion[:, Y] == pytest.approx(3.5 * (10 * u**3 - 15 * u**4 + 6 * u**5), abs=0.01)
    assert motion[:, YAW].max() == pytest.approx(math.atan(15 / 8 * 3.5 / 15), abs=0.01)
    assert motion[:, SPEED] == pytest.approx(3, abs=0.01)


def test_a_car_that_slows_down_in_a_lane_change_does_not_turn_across_the_road(plan):
    start, limits = ssc.Start(s=20, speed=3, acceleration=-2), ssc.Limits()
    for _ in range(40):
        seeds = [(t, start.s + 0.6 * t, 3.5) for t in (2, 3, 4, 5, 6)]
        motion = plan(start, seeds).trajectory.sample(TIMES[:4])
        assert np.abs(motion[:, YAW]).max() <= limits.heading
        assert np.abs(motion[:, CURVATURE]).max() <= limits.curvature
        x, y, yaw, curvature, speed, acceleration = motion[-1, :6].tolist()
        start = ssc.Start(x, y, max(speed, 0), acceleration, math.tan(yaw), curvature / math.cos(yaw) ** 3)
    assert start.s > 23 and start.offset > 0.1


def test_a_car_that_stands_askew_over_the_edge_drives_back_onto_the_road(plan):
    motion = plan(ssc.Start(s=20, offset=-1, slope=0.7), steady(2, 0)).trajectory.sample(TIMES)
    assert motion[-1, X] > 26 and abs(motion[-1, Y]) < 0.6 and abs(motion[-1, YAW]) < 0.05


def test_a_car_that_brakes_to_rest_does_not_reverse(plan):
    motion = plan(ssc.Start(s=20, speed=0.5, acceleration=-2), [(6, 20.1, 0)]).trajectory.sample(TIMES)
    assert motion[:, SPEED].min() > -0.02 and motion[-1, SPEED] < 0.05


def test_it_stays_behind_an_obstacle_that_the_seeds_run_into(plan):
    wall = ssc.Obstacle(1, 8, (29.5, 1.75, 0))
    motion = plan(ssc.Start(s=20, speed=3), steady(3, 0), [wall]).trajectory.sample([2.0])
    assert motion[0, X] + ssc.Body().front < 29 - ssc.CorridorSettings().end_margin


def test_it_names_an_obstacle_that_it_cannot_avoid(plan):
    obstacles = [ssc.Obstacle(1, 1, (90, 0, 0)), ssc.Obstacle(1, 8, (25.5, 1.75, 0))]
    outcome = plan(ssc.Start(s=20, speed=4), steady(4, 0), obstacles)
    assert (outcome.trajectory, outcome.obstacle) == (None, 1)


def test_it_stays_behind_a_red_light_that_the_seeds_run(plan):
    class Closed:
        def render(self, space):
            space.block((25, 26))

    assert plan(ssc.Start(s=20, speed=3), steady(3, 0), [], [Closed()]).trajectory.sample([2.0])[0, X] <= 25


def test_a_standing_car_steers_round_an_obstacle_that_hides_the_target(plan):
    car = ssc.Obstacle(4.6, 1.94, (25.8, 3.5, 0))
    seeds = [(0.9, 20.6, 2.07), (1.8, 22.7, 1.88), (2.7, 25.4, 2.5), (3.4, 28.5, 3.5), (6, 46, 3.5)]
    motion = plan(ssc.Start(s=20, offset=2.23, slope=-0.34), seeds, [car]).trajectory.sample([6.0])
    assert motion[0, X] - ssc.Body().rear > 25.8 + 2.3
