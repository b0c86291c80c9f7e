"""The library and the driver answer a caller's mistakes with `InputError`."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssc
from agent.config import Config
from agent.driver import Driver
from agent.practice import straight_road
from agent.route import Route
from ssc.optimizer import CorridorOptimizer
from ssc.scene import Actors, Ego, Scene

SEEDED = settings(max_examples=60, derandomize=True, database=None, deadline=None)
TIMES = np.arange(0.5, 6.1, 0.5)
PROBLEM = {
    "polyline": np.array([(0.0, 0.0), (100.0, 0.0), (200.0, 0.0)]),
    "edges": np.array([-1.75, 1.75]),
    "start": np.array(ssc.Start(20.0, speed=5.0)),
    "seeds": np.c_[TIMES, 20 + 5 * TIMES, 0 * TIMES],
    "poses": np.array([90.0, 0.0, 0.0]),
}
ACTORS = Actors(
    np.array([1, 2]),
    np.array([0, 3]),
    np.array([[40.0, 0, 0, 0], [60.0, 0, 0, 0]]),
    np.zeros((2, 2)),
    np.ones((2, 3)),
)
SCENE = Scene(0.0, Ego(10.0, 0, 0, 0, 5.0), ACTORS, np.zeros((0, 2), np.int64))
NO_NUMBERS = st.sampled_from([math.nan, math.inf, -math.inf, 1e300])


def plan(**changes):
    given = PROBLEM | changes
    box = ssc.Obstacle(4.0, 2.0, given.pop("poses"))
    return ssc.plan(**given, obstacles=[box])


def step(scene):
    return Driver(Config(), *straight_road(100, 1, 10.0), ssc.Body()).step(scene)


def spoiled(array, place, value):
    array = np.array(array, dtype=float)
    array.flat[place % array.size] = value
    return array


def test_what_the_mistakes_are_made_in_is_sound():
    assert plan().trajectory.motion(6.0)[0] == pytest.approx(30, abs=3)
    assert step(SCENE).fallback == ""


@SEEDED
@given(st.sampled_from(["polyline", "start", "seeds", "poses"]), st.integers(0, 99), NO_NUMBERS)
def test_any_value_of_a_problem_that_is_no_number_is_refused(name, place, value):
    with pytest.raises(ssc.InputError):
        plan(**{name: spoiled(PROBLEM[name], place, value)})


@SEEDED
@given(st.sampled_from(["poses", "velocities", "extents"]), st.integers(0, 99), NO_NUMBERS)
def test_any_value_of_an_actor_that_is_no_number_is_refused(name, place, value):
    with pytest.raises(ssc.InputError, match=name):
        step(SCENE._replace(actors=ACTORS._replace(**{name: spoiled(getattr(ACTORS, name), place, value)})))


@SEEDED
@given(st.sampled_from(Actors._fields), st.lists(st.integers(0, 5), min_size=1, max_size=3).map(tuple))
def test_any_other_shape_of_an_actors_array_is_refused(name, shape):
    if shape != getattr(ACTORS, name).shape:
        with pytest.raises(ssc.InputError, match="shape"):
            step(SCENE._replace(actors=ACTORS._replace(**{name: np.ones(shape, int)})))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"edges": np.tile([-1.75, 1.75], (3, 1))}, "edges"),
        ({"edges": (1.75, -1.75)}, "edges"),
        ({"edges": (math.nan, 1.75)}, "edges"),
        ({"seeds": PROBLEM["seeds"] * [1000, 1, 1]}, "seconds from now"),
        ({"seeds": PROBLEM["seeds"] + [1.7e9, 0, 0]}, "seconds from now"),
        ({"seeds": [(1, 25, 0), (2, 30)]}, "seeds"),
        ({"poses": [(1.7e9, 90, 0, 0), (1.7e9 + 1, 95, 0, 0)]}, "obstacle 0"),
        ({"poses": np.zeros((0, 4))}, "obstacle 0"),
        ({"limits": ssc.Limits(braking=-3.0)}, "limits"),
        ({"body": ssc.Body(half_width=-1.0)}, "body"),
        ({"planner": ssc.PlannerSettings(step=0.0)}, "planner.step"),
        ({"planner": ssc.PlannerSettings(solver="best")}, "planner.solver"),
        ({"elements": [(60.0,)]}, "render"),
    ],
)
def test_a_mistake_in_a_problem_is_named(changes, cause):
    with pytest.raises(ssc.InputError, match=cause):
        plan(**changes)


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (ssc.RedLight, [math.nan]),
        (ssc.RedLight, [60, 5, 2]),
        (ssc.SpeedLimit, [math.nan]),
        (ssc.SpeedLimit, [-1]),
        (ssc.SpeedLimit, [5, 80, 40]),
        (ssc.SolidLine, [1.75, 80, 40]),
        (ssc.StopSign, ["60"]),
        (ssc.LaneChange, [0, 3.5, -1]),
    ],
)
def test_an_element_that_would_be_ignored_is_refused(kind, values):
    with pytest.raises(ssc.InputError, match=kind.__name__):
        kind(*values)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"time": math.nan}, "time"),
        ({"ego": Ego(math.nan, 0, 0, 0, 0)}, "ego"),
        ({"lights": np.array([1, 0])}, "lights"),
        ({"lights": np.array([[1, 7]])}, "lights"),
        ({"actors": ACTORS._replace(kinds=np.array([0, 9]))}, "kinds"),
        ({"actors": ACTORS._replace(extents=-ACTORS.extents)}, "extents"),
    ],
)
def test_a_mistake_in_a_scene_is_named(changes, cause):
    with pytest.raises(ssc.InputError, match=cause):
        step(SCENE._replace(**changes))


@pytest.mark.parametrize("change", [{"widths": np.ones(3)}, {"successors": (4,)}, {"left": 1}])
def test_a_mistake_in_a_map_is_named(change):
    semantic_map, route = straight_road(100, 1, 10.0)
    with pytest.raises(ssc.InputError, match=r"lanes\[0\]"):
        Driver(
            Config(),
            replace(semantic_map, lanes=(replace(semantic_map.lanes[0], **change),)),
            route,
            ssc.Body(),
        )


def test_a_route_on_lanes_that_the_map_lacks_is_refused():
    semantic_map, route = straight_road(100, 1, 10.0)
    with pytest.raises(ssc.InputError, match=r"route\.lanes"):
        Driver(Config(), semantic_map, Route(route.points, route.lanes + 1), ssc.Body())


def test_whole_numbers_and_other_array_orders_change_no_decision():
    def decided(limit, order, speed):
        semantic_map, route = straight_road(100, 1, limit)
        lane = replace(semantic_map.lanes[0], points=order(semantic_map.lanes[0].points))
        config = Config(limits=ssc.Limits(speed=speed))
        return Driver(config, replace(semantic_map, lanes=(lane,)), route, ssc.Body()).step(SCENE)

    usual, other = decided(10.0, np.ascontiguousarray, 8.0), decided(10, np.asfortranarray, 8)
    assert (other.command, other.relaxations) == (usual.command, ())


def test_the_trajectory_of_another_optimizer_may_have_any_array_order():
    class Reordering(CorridorOptimizer):
        def optimize(self, request):
            outcome = super().optimize(request)
            trajectory = outcome.trajectory and ssc.Trajectory(*map(np.asfortranarray, outcome.trajectory))
            return outcome._replace(trajectory=trajectory)

    decision = Driver(Config(), *straight_road(100, 1, 10.0), ssc.Body(), Reordering).step(SCENE)
    assert (decision.command, decision.relaxations) == (step(SCENE).command, ())
