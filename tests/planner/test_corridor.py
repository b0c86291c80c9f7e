"""The corridor and the curve inside it, through the library's entry."""

import re
from pathlib import Path

import numpy as np
import pytest

import ssc
from ssc.corridor.cubes import HIGH_FROM, HIGH_TO, L_BOUNDS, LOW_FROM, LOW_TO, SPEED_CAP, T_FROM, T_TO
from ssc.qp import solver

ROAD, LANE = [(0, 0), (250, 0)], (-1.75, 1.75)
TIMES = np.linspace(0, 6, 41)
FINE = np.linspace(0, 6, 1201)
UPRIGHT = ssc.CorridorSettings(sloped=False)


def seeds(start, times, speeds, offsets=0.0):
    speed = np.interp(TIMES, times, speeds)
    s = start + np.r_[0, np.cumsum((speed[1:] + speed[:-1]) / 2 * np.diff(TIMES))]
    return np.c_[TIMES, s, np.broadcast_to(offsets, TIMES.shape)]


def car(x, speed, y=0.0):
    return ssc.Obstacle(4.5, 2.0, [(0, x, y, 0), (6, x + 6 * speed, y, 0)])


def inside(outcome):
    s = outcome.trajectory.sample(FINE)[:, 6]
    for cube in outcome.cubes:
        during = (cube[T_FROM] <= FINE) & (cube[T_TO] >= FINE)
        low, high = (np.interp(FINE[during], cube[:2], cube[i : i + 2]) for i in (LOW_FROM, HIGH_FROM))
        if (s[during] < low - 2e-3).any() or (s[during] > high + 2e-3).any():
            return False
    return True


@pytest.fixture(scope="module")
def toy():
    """The paper's toy example: between two moving obstacles, through a 6 m/s zone from s = 40 to 55."""
    elements = [ssc.SpeedLimit(6.0, 40, 55)]
    rough = seeds(20, [0, 0.6, 2.2, 5.2, 6], [9, 9, 5.7, 5.7, 6.8])
    obstacles = [car(34, 7.0), car(10, 6.0)]
    return ssc.plan(ROAD, LANE, ssc.Start(20, speed=9), rough, obstacles, elements, corridor=UPRIGHT), rough


def test_toy_cubes_follow_each_other_in_time_and_hold_their_seeds(toy):
    outcome, rough = toy
    cubes = outcome.cubes
    assert (cubes[0, T_FROM], cubes[-1, T_TO]) == (0, pytest.approx(6))
    assert cubes[1:, T_FROM] == pytest.approx(cubes[:-1, T_TO])
    for cube in cubes:
        s = rough[(cube[T_FROM] - 1e-9 <= TIMES) & (cube[T_TO] + 1e-9 >= TIMES), 1]
        assert cube[LOW_FROM] == cube[LOW_TO] <= s.min() + 1e-9 <= s.max() - 1e-9 <= cube[HIGH_FROM]


def test_toy_cubes_stay_between_the_obstacles(toy):
    body, cubes = ssc.Body(), toy[0].cubes
    assert (cubes[:, HIGH_FROM] + body.front < 34 - 2.25 + 7 * cubes[:, T_FROM]).all()
    assert (cubes[:, LOW_TO] - body.rear > 10 + 2.25 + 6 * cubes[:, T_TO]).all()


def test_toy_cubes_stop_at_the_boundary_and_take_its_constraint(toy):
    cubes = toy[0].cubes
    fast, slow = cubes[cubes[:, SPEED_CAP] > 6], cubes[cubes[:, SPEED_CAP] <= 6]
    assert ((fast[:, HIGH_TO] <= 40) | (fast[:, LOW_FROM] >= 55)).all()
    assert fast[fast[:, HIGH_TO] <= 40, HIGH_TO].max() >= 39  # within two stations
    # Relaxation lets a slow cube reach back over the boundary, where its lower cap breaks no rule.
    assert slow[:, LOW_FROM].min() < 38


def test_toy_trajectory_keeps_the_corridor_and_the_limit(toy):
    rows = toy[0].trajectory.sample(FINE)
    assert inside(toy[0])
    assert rows[(rows[:, 6] >= 40) & (rows[:, 6] <= 55), 4].max() <= 6.001


def test_sloped_cubes_give_up_less_road_behind_a_leader():
    arguments = ROAD, LANE, ssc.Start(20, speed=20), seeds(20, [0], [20]), [car(33, 20.0)]
    sloped, upright = ssc.plan(*arguments), ssc.plan(*arguments, corridor=UPRIGHT)
    assert inside(sloped)
    assert inside(upright)
    assert len(sloped.cubes) < len(upright.cubes) / 1.5


def test_the_curve_is_continuous_through_jerk_and_stops_exactly():
    rough = seeds(20, [0, 0.5, 4.5], [10, 10, 0])
    trajectory = ssc.plan(ROAD, LANE, ssc.Start(20, speed=10), rough).trajectory
    points, spans = trajectory.points, np.diff(trajectory.times)[:, None]
    for degree in (5, 4, 3, 2):
        assert points[1:, 0] == pytest.approx(points[:-1, -1], abs=1e-4)
        points = degree * np.diff(points) / spans
    assert trajectory.sample([6])[0, 4:7] == pytest.approx([0, 0, rough[-1, 1]], abs=1e-4)


def test_a_red_light_binds_only_over_its_time_span():
    arguments = ROAD, LANE, ssc.Start(20, speed=10), seeds(20, [0], [10]), []
    assert ssc.plan(*arguments, [ssc.RedLight(60, t_to=3)]).trajectory
    assert ssc.plan(*arguments, [ssc.RedLight(60, t_from=5)]).trajectory
    assert ssc.plan(*arguments, [ssc.RedLight(60, t_to=4)]).rejection == "the seeds break a rule"


def test_a_stop_sign_refuses_seeds_that_run_it():
    arguments = ROAD, LANE, ssc.Start(20, speed=10), seeds(20, [0], [10]), []
    assert ssc.plan(*arguments, [ssc.StopSign(60)]).trajectory is None


def lane_change(*elements):
    u = np.clip(TIMES / 4, 0, 1)
    rough = seeds(20, [0], [10], 3.5 * u**3 * (10 - 15 * u + 6 * u**2))
    return ssc.plan(ROAD, (-1.75, 5.25), ssc.Start(20, speed=10), rough, [], elements)


def test_a_solid_line_bars_a_lane_change():
    assert lane_change().trajectory.sample([6])[0, 1] == pytest.approx(3.5, abs=0.01)
    assert lane_change(ssc.SolidLine(1.75)).rejection == "the seeds leave the road"
    assert lane_change(ssc.SolidLine(1.75, s_to=15)).trajectory


def test_lane_change_boundaries_bound_the_cubes_with_room_for_fluctuation():
    free, bounded = lane_change().cubes, lane_change(ssc.LaneChange(0, 3.5, 4.0)).cubes
    # The boundaries lie at 0.875 and 2.625 m, and one second at 0.875 m/s relaxes them.
    assert bounded[0, L_BOUNDS + 1] == pytest.approx(1.75, abs=0.01)
    assert bounded[-1, L_BOUNDS] == pytest.approx(1.75, abs=0.01)
    assert free[0, L_BOUNDS + 1] > 4


def test_a_start_over_the_limit_recovers():
    rough = seeds(20, [0, 2.4], [14, 7.8])
    outcome = ssc.plan(ROAD, LANE, ssc.Start(20, speed=14), rough, [], [ssc.SpeedLimit(8.0)])
    speeds = outcome.trajectory.sample(FINE)[:, 4]
    assert speeds.max() <= 14.001
    assert speeds[FINE > 3].max() < 8.05


def test_a_car_at_rest_does_not_slide():
    outcome = ssc.plan(ROAD, (-3, 3), ssc.Start(20), np.c_[TIMES, np.full(41, 20.0), TIMES / 6])
    assert np.ptp(outcome.trajectory.sample(FINE)[:, :3], axis=0) == pytest.approx(0)


def test_a_car_that_creeps_by_nanometres_is_at_rest():
    outcome = ssc.plan(ROAD, LANE, ssc.Start(20, speed=2e-7), [(6, 20 + 2e-8, 0)])
    assert outcome.trajectory.sample(FINE)[:, [4, 6]] == pytest.approx(np.tile([0, 20], (len(FINE), 1)))


def test_an_obstacle_at_the_centre_of_a_hairpin_is_still_an_obstacle():
    angles = np.linspace(0, np.pi, 30)
    road = np.r_[[(-30, 0)], np.c_[5 * np.sin(angles), 5 - 5 * np.cos(angles)], [(-40, 10)]]
    arguments = road, (-3.5, 3.5), ssc.Start(22, speed=3), seeds(22, [0], [3])
    assert ssc.plan(*arguments, [ssc.Obstacle(2, 2, (0, 5, 0))]).trajectory
    assert ssc.plan(*arguments, [ssc.Obstacle(9, 2, (0, 5, 0))]).trajectory is None


@pytest.mark.parametrize("answer", ["raises", "lies"])
def test_the_other_solver_steps_in_when_one_fails(monkeypatch, answer):
    def faulty(matrix, low, high):
        if answer == "raises":
            raise RuntimeError("out of order")
        return np.full(matrix.shape[1], 100.0)

    arguments = ROAD, LANE, ssc.Start(20, speed=10), seeds(20, [0, 0.5, 4.5], [10, 10, 0])
    expected = ssc.plan(*arguments).trajectory.sample(TIMES)
    monkeypatch.setitem(solver.SOLVERS, "daqp", faulty)
    assert ssc.plan(*arguments).trajectory.sample(TIMES) == pytest.approx(expected, abs=5e-3)
    monkeypatch.setitem(solver.SOLVERS, "osqp", faulty)
    assert ssc.plan(*arguments).rejection == "no speed profile fits the corridor"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"polyline": [(0, 0), (np.nan, 1)]}, "finite numbers"),
        ({"polyline": [(0, 0), (0, 0)]}, "at least 2 m"),
        ({"seeds": [(1, 30, 0), (2, 25, 0)]}, "cannot reverse"),
        ({"seeds": [(1, 300, 0)]}, "on the polyline"),
        ({"seeds": [1, 2, 3]}, "rows of finite t, s, l"),
        ({"start": ssc.Start(20, speed=np.inf)}, "finite"),
        ({"obstacles": [ssc.Obstacle(1, 1, (3, 4))]}, "obstacle 0"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {"polyline": ROAD, "edges": LANE, "start": ssc.Start(20, speed=5), "seeds": [(2, 30, 0)]}
    with pytest.raises(ssc.InputError, match=message):
        ssc.plan(**good | change)


def test_the_example_in_the_manual_runs():
    manual = (Path(__file__).parents[2] / "docs" / "library.md").read_text()
    example, names = re.search(r"```python\n(.*?)```", manual, re.S)[1], {}
    exec(example, names)
    assert len(example.splitlines()) <= 20
    assert names["rows"][:, 7].max() > 3
    assert names["rows"][-1, 4] < 8
