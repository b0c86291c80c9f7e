"""Hypotheses about other road users, and their trajectories."""

from dataclasses import replace

import numpy as np
import pytest
from numba import njit
from scipy.spatial import cKDTree

from agent.config import Config
from agent.course import build_course
from agent.practice import straight_road
from ssc.behavior import Settings, Task
from ssc.ground import prepare
from ssc.mpdm.situation import Goals
from ssc.planner import Planner
from ssc.prediction.nearby import REACH, grid_of, nearest
from ssc.prediction.predictor import Predictor
from ssc.scene import Body, Kind, Light
from ssc.semantic_map import SemanticMap, StopKind, StopLine
from ssc.settings import PlannerSettings, PredictionSettings
from ssc.state import Start


def predictor_on(semantic_map):
    return Predictor(semantic_map, PlannerSettings(), PredictionSettings())


def ends(prediction):
    """(h, 2): where each future ends, the most probable first."""
    return prediction.futures.poses[np.argsort(-prediction.probabilities), -1, :2]


@pytest.fixture
def fork():
    """A lane that ends at x = 40, where one goes on and another turns left on a radius of 15 m."""
    lane = straight_road(40, 1, 10.0)[0].lanes[0]
    angles = np.linspace(0, np.pi / 2, 41)
    turn = np.c_[40 + 15 * np.sin(angles), 15 - 15 * np.cos(angles), np.zeros(41)]
    branches = [
        replace(lane, points=points, junction=1) for points in (lane.points + np.array([40, 0, 0]), turn)
    ]
    return SemanticMap("fork", (replace(lane, successors=(1, 2)), *branches))


def test_a_car_keeps_its_lane_and_its_speed(scene_of):
    prediction = predictor_on(straight_road(200, 2, 10.0)[0]).predict(
        scene_of(0, [(Kind.VEHICLE, 20, 0, 8, 0)]), 0.05
    )
    assert ends(prediction) == pytest.approx(np.array([[68, 0]]), abs=0.05)


def test_a_drifting_car_is_changing_lane(scene_of):
    prediction = predictor_on(straight_road(200, 2, 10.0)[0]).predict(
        scene_of(0, [(Kind.VEHICLE, 20, 0.7, 8, 0.9)]), 0.05
    )
    assert ends(prediction)[0, 1] == pytest.approx(3.5, abs=0.1)


def test_each_branch_is_a_hypothesis_until_the_car_shows_its_choice(scene_of, fork):
    predictor = predictor_on(fork)
    before = predictor.predict(scene_of(0, [(Kind.VEHICLE, 30, 0, 5, 0)]), 0.05)
    assert sorted(ends(before)[:, 1] > 5) == [False, True]
    assert before.probabilities.sum() == pytest.approx(1)
    for angle in np.arange(0, 0.5, 0.05 * 5 / 15):
        car = (
            Kind.VEHICLE,
            40 + 15 * np.sin(angle),
            15 - 15 * np.cos(angle),
            5 * np.cos(angle),
            5 * np.sin(angle),
        )
        after = predictor.predict(scene_of(0, [car]), 0.05)
    assert after.probabilities.max() > 0.9
    assert ends(after)[0, 1] > 15


@pytest.mark.parametrize(("x", "speed", "stops"), [(20, 8, True), (50, 14, False)])
def test_a_car_stops_at_a_red_light_unless_it_is_too_fast_to(scene_of, x, speed, stops):
    road = replace(straight_road(200, 1, 10.0)[0], stop_lines=(StopLine(0, 60.0, StopKind.LIGHT, 1),))
    scene = scene_of(0, [(Kind.VEHICLE, x, 0, speed, 0)], [(1, Light.RED)])
    assert (ends(predictor_on(road).predict(scene, 0.05))[0, 0] < 60) == stops


def test_a_walker_carries_on_with_a_growing_outline_and_is_remembered_through_a_drop_out(scene_of):
    predictor = predictor_on(straight_road(200, 1, 10.0)[0])
    prediction = predictor.predict(scene_of(0, [(Kind.WALKER, 20, -4, 0, 1.5)]), 0.05)
    assert ends(prediction) == pytest.approx(np.array([[20, 5]]), abs=0.01)
    assert prediction.futures.sizes[0, 2:].min() > 0
    assert [len(predictor.predict(scene_of(0, []), 0.05).rows) for _ in range(4)] == [1, 1, 1, 0]


@pytest.mark.parametrize(("futures", "responds"), [("predictor", False), ("rollouts", True)])
def test_only_in_rollouts_does_a_neighbour_slow_for_a_change_into_its_lane(scene_of, futures, responds):
    semantic_map, route = straight_road(300, 2, 10.0)
    leg = build_course(semantic_map, route, Body())[0]
    config = Config(planner=PlannerSettings(futures=futures))
    planner = Planner(semantic_map, Body(), Settings(*(getattr(config, name) for name in Settings._fields)))
    task = Task(prepare(leg.road, Body()), Start(leg.s_from + 60, 0.0, 10.0), Goals(*[np.inf] * 5))
    plan = planner.plan(scene_of(0, [(Kind.VEHICLE, 20, 0, 15, 0)]), task, 0.05)
    reached = {option.behavior.lane: option.request.space.futures.poses[0, -1, 0] for option in plan.options}
    assert reached[0] == pytest.approx(110, abs=0.1)
    assert (reached[-1] < 108) == responds


def test_a_car_is_expected_to_go_the_way_of_the_stream_before_it(scene_of, fork):
    predictor, approaching = predictor_on(fork), [(Kind.VEHICLE, 25, 0, 8, 0)]
    assert ends(predictor.predict(scene_of(0, approaching), 0.05))[0, 1] < 1
    for angle in np.tile(np.arange(0.0, 1.5, 0.4 / 15), 6):
        x, y = 40 + 15 * np.sin(angle), 15 - 15 * np.cos(angle)
        predictor.predict(scene_of(0, [(Kind.VEHICLE, x, y, 8 * np.cos(angle), 8 * np.sin(angle))]), 0.05)
    assert ends(predictor.predict(scene_of(0, approaching), 0.05))[0, 1] > 10
    predictor.predict(scene_of(0, []), 120.0)
    assert ends(predictor.predict(scene_of(0, approaching), 0.05))[0, 1] < 1


def test_a_cyclist_who_crosses_a_junction_beside_its_lanes_carries_straight_on(scene_of, fork):
    prediction = predictor_on(fork).predict(scene_of(0, [(Kind.CYCLIST, 54, 5.5, 0, 6)]), 0.05)
    assert ends(prediction) == pytest.approx(np.array([[54, 41.5]]), abs=0.1)


def test_the_grid_finds_the_points_that_a_tree_finds():
    @njit
    def search(grid, place):
        found = np.empty(14, np.int64)
        nearest(grid, place, found, np.empty(14))
        return found

    random = np.random.default_rng(0)
    points = random.uniform((-30, -30, 0), (30, 30, 4), (1500, 3))
    grid, tree = grid_of(points), cKDTree(points)
    for place in random.uniform((-35, -35, 0), (35, 35, 4), (300, 3)):
        assert search(grid, place).tolist() == tree.query(place, 14, distance_upper_bound=REACH)[1].tolist()
