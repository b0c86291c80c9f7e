"""`Planner.memory` and `Planner.stream`, which programs written against release 0.1.0 read and set."""

import math
from dataclasses import replace

import pytest

from agent.config import Config
from agent.course import build_course
from agent.practice import straight_road
from ssc.ground import prepare
from ssc.mpdm.situation import Goals
from ssc.planner import Planner, Settings, Task
from ssc.scene import Body, Kind
from ssc.state import Start


@pytest.fixture
def junction():
    """A planner, and the task of a car that stands at x = 1 in a junction."""
    semantic_map, route = straight_road(200, 1, 10.0)
    semantic_map = replace(semantic_map, lanes=(replace(semantic_map.lanes[0], junction=1),))
    leg = build_course(semantic_map, route, Body())[0]
    planner = Planner(semantic_map, Body(), Settings(*(getattr(Config(), name) for name in Settings._fields)))
    return planner, Task(prepare(leg.road, Body()), Start(leg.s_from + 1), Goals(*[math.inf] * 5))


def crossing(speed, seconds):
    return [(Kind.VEHICLE, 10, speed * seconds, 0, -speed)]


def test_the_memory_counts_the_wait_for_crossing_traffic(junction, scene_of):
    planner, task = junction
    assert planner.memory == (0, False, 0, 0, 0, 0, 0)
    for tick in range(4):
        planner.plan(scene_of(0.05 * tick, crossing(9, 3 - 0.05 * tick)), task, 0.05)
    assert planner.memory == (0, True, pytest.approx(0.2), 0, 0, 0, 0)


@pytest.mark.parametrize(("waited", "yields"), [(0.0, True), (60.0, False)])
def test_a_wait_that_is_put_into_the_memory_makes_the_car_take_a_shorter_gap(
    junction, scene_of, waited, yields
):
    planner, task = junction
    planner.memory = planner.memory._replace(waited=waited)
    assert planner.plan(scene_of(0, crossing(4, 3.6)), task, 0.05).chosen.yields == yields
    assert planner.memory.waited >= waited


def test_only_racing_traffic_is_a_stream(junction, scene_of):
    planner, task = junction
    planner.plan(scene_of(0.0, crossing(9, 3)), task, 0.05)
    assert planner.memory.yielding and planner.stream.joins_at == math.inf
    planner.plan(scene_of(0.05, crossing(20, 3)), task, 0.05)
    assert planner.stream.pace == 20
    assert planner.stream.joins_at - task.start.s == pytest.approx(9 - 0.95 - Body().front, abs=1)
