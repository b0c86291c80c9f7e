"""What the driver chooses, and what it falls back on."""

import math

import numpy as np
import pytest

from agent.config import Config
from agent.driver import Driver
from agent.practice import straight_road
from agent.sensing import SensingSettings
from ssc.scene import Actors, Body, Kind, Light
from ssc.semantic_map import StopKind, StopLine
from ssc.settings import PlannerSettings

FRONT = Body().front


def behaviours(steps):
    return {decision.behavior.split("/")[0] for _, decision in steps}


def speeds(steps):
    return np.array([scene.ego.speed for scene, _ in steps])


def test_a_free_road_is_driven_at_its_limit_with_a_trajectory_for_every_behaviour(drive):
    steps = drive(8, lanes=3, speed=0.0)
    assert 9.7 < speeds(steps)[-1] <= speeds(steps).max() <= 10.0
    assert behaviours(steps) == {"keep"}
    assert not any(decision.fallback for _, decision in steps)
    candidates = steps[-1][1].candidates
    assert sorted(candidate.behavior for candidate in candidates) == ["keep/go", "left/go", "right/go"]
    assert all(candidate.trajectory is not None for candidate in candidates)


@pytest.mark.parametrize("futures", ["predictor", "rollouts"])
def test_a_slow_leader_is_overtaken_with_the_way_back_ready(drive, futures):
    config = Config(planner=PlannerSettings(futures=futures))
    steps = drive(20, lambda t: [(Kind.VEHICLE, 45 + 3 * t, 3.5, 3, 0)], lanes=3, config=config)
    end = steps[-1][0]
    assert end.ego.x > end.actors.poses[0, 0] + 20
    assert end.ego.y == pytest.approx(3.5, abs=0.2)
    changing = next(decision for scene, decision in steps if abs(scene.ego.y - 3.5) > 0.3)
    assert any(c.behavior.startswith("abort") and c.trajectory is not None for c in changing.candidates)


def test_a_leader_is_followed_at_a_safe_gap_where_there_is_one_lane(drive):
    scene = drive(20, lambda t: [(Kind.VEHICLE, 50 + 5 * t, 0, 5, 0)])[-1][0]
    assert scene.ego.speed == pytest.approx(5.0, abs=0.2)
    assert 5 < scene.actors.poses[0, 0] - 2.3 - scene.ego.x - FRONT < 12


def test_a_red_light_is_waited_for_and_named_as_the_reason(drive):
    stops = (StopLine(0, 70.0, StopKind.LIGHT, 7),)
    steps = drive(16, lights=lambda t: [(7, Light.RED if t < 12 else Light.GREEN)], stops=stops)
    scene, decision = steps[230]
    assert (scene.ego.speed, scene.ego.x + FRONT) == pytest.approx((0.0, 69.5), abs=0.3)
    assert decision.candidates[0].bound_by == "red light"
    assert steps[-1][0].ego.x > 75


@pytest.mark.parametrize(("line", "stops"), [(22.0, False), (45.0, True)])
def test_a_yellow_light_is_decided_once(drive, line, stops):
    lines = (StopLine(0, line, StopKind.LIGHT, 7),)
    steps = drive(8, lights=lambda t: [(7, Light.YELLOW if t < 3 else Light.RED)], stops=lines)
    assert speeds(steps)[-1] < 0.01 if stops else speeds(steps).min() > 9.5
    assert np.diff(speeds(steps)).max() < 0.02


def test_a_stop_sign_gets_exactly_one_stop(drive):
    steps = drive(14, stops=(StopLine(0, 60.0, StopKind.SIGN, 3),))
    resting = speeds(steps) < 0.05
    assert np.count_nonzero(resting[1:] & ~resting[:-1]) == 1
    assert steps[resting.argmax()][0].ego.x + FRONT == pytest.approx(59.5, abs=0.3)
    assert speeds(steps)[-1] > 5


def test_a_sudden_obstacle_is_met_with_emergency_bounds(drive):
    steps = drive(4, lambda t: [(Kind.VEHICLE, 36, 0, 0, 0)] if t >= 1 else [])
    assert "emergency-bounds" in {decision.fallback for _, decision in steps}
    assert speeds(steps)[-1] < 0.01
    assert steps[-1][0].ego.x + FRONT < 36 - 2.3


def test_an_obstacle_that_cannot_be_avoided_gets_the_hardest_braking(drive):
    _, decision = drive(0.5, lambda t: [(Kind.VEHICLE, 22, 0, 0, 0)] if t >= 0.2 else [])[-1]
    assert decision.fallback
    assert decision.command.throttle == 0 and decision.command.brake > 0.5


def test_the_car_stops_with_valid_commands_when_no_route_is_left(drive):
    steps = drive(40)
    assert 295 < steps[-1][0].ego.x < 400
    assert speeds(steps)[-1] < 0.01
    assert all(math.isfinite(sum(decision.command)) for _, decision in steps)


def test_noise_and_drop_outs_are_seeded_and_survived(drive):
    def run(seed):
        sensing = SensingSettings(
            position_noise=0.1, yaw_noise=0.02, velocity_noise=0.2, dropout=0.1, seed=seed
        )
        return drive(9, lambda t: [(Kind.VEHICLE, 60, 0, 0, 0)], config=Config(sensing=sensing))

    first, again, other = run(1), run(1), run(2)
    assert np.array_equal(speeds(first), speeds(again))
    assert not np.array_equal(speeds(first), speeds(other))
    assert all(steps[-1][0].ego.x + FRONT < 60 - 2.3 - 1 for steps in (first, other))


def test_scenes_may_hold_arrays_of_any_order_and_type(scene_of):
    scene = scene_of(0, [(Kind.VEHICLE, 24, 0, 2, 0), (Kind.WALKER, 12, -3, 0, 1)])
    ids, kinds, poses, *others = scene.actors
    odd = Actors(ids.astype(np.int32), kinds.astype(np.int8), np.asfortranarray(poses), *others)
    first, second = (
        Driver(Config(), *straight_road(100, 1, 10.0), Body()).step(scene._replace(actors=actors))
        for actors in (scene.actors, odd)
    )
    assert np.array_equal(first.forecast.poses, second.forecast.poses)
    assert first.command == second.command
