"""A plan names what it gives up. benchmarks/driver_guarantee.py judges thousands of scenes."""

from collections import Counter
from dataclasses import replace

import pytest

from agent.config import Config
from agent.driver import Driver
from agent.practice import straight_road
from benchmarks.driver_guarantee import judge_scene
from benchmarks.driver_oracle import DriverOracle
from ssc.scene import Body, Ego, Kind, Light
from ssc.semantic_map import StopKind, StopLine

NOSE = 10 + Body().front
RED, GREEN = [(1, Light.RED)], [(1, Light.GREEN)]


def line(ahead, kind=StopKind.LIGHT):
    return (StopLine(0, NOSE + ahead, kind, 1),)


@pytest.fixture
def first_step(scene_of):
    """The relaxations of a first step at x = 10, and what the oracle finds in it."""

    def step(speed, y=0.0, others=(), stops=(), lights=()):
        semantic_map, route = straight_road(300, 1, 10.0)
        setting = Config(), replace(semantic_map, stop_lines=stops), route, Body()
        scene = scene_of(0.0, others, lights)._replace(ego=Ego(10.0, y, 0.0, 0.0, speed))
        decision = Driver(*setting).step(scene)
        return decision.relaxations, DriverOracle(*setting).violations(scene, decision)

    return step


@pytest.mark.parametrize(
    "scene",
    [
        {},
        {"others": [(Kind.VEHICLE, 50, 0, 5, 0)]},
        {"others": [(Kind.VEHICLE, -12, 0, 14, 0)]},
        {"stops": line(40), "lights": RED},
        {"stops": line(2), "lights": GREEN},
        {"stops": line(40, StopKind.SIGN)},
    ],
)
def test_an_ordinary_plan_gives_nothing_up(first_step, scene):
    assert first_step(9.0, **scene) == ((), set())


@pytest.mark.parametrize(
    ("name", "speed", "scene"),
    [
        ("actor 1", 9.0, {"others": [(Kind.VEHICLE, 200, 0, 9, 0), (Kind.VEHICLE, 60, 0, -12, 0)]}),
        ("actor 0", 0.0, {"others": [(Kind.VEHICLE, 1, 0, 14, 0)]}),
        ("red light", 9.0, {"stops": line(2), "lights": RED}),
        ("stop sign", 9.0, {"stops": line(2, StopKind.SIGN)}),
        ("road edge", 5.0, {"y": -1.0}),
        ("speed limit", 12.0, {}),
        ("braking", 9.0, {"others": [(Kind.PROP, NOSE + 10, 0, 0, 0)]}),
    ],
)
def test_a_plan_names_what_the_oracle_finds(first_step, name, speed, scene):
    declared, found = first_step(speed, **scene)
    assert name in found and found <= set(declared)


def test_driving_on_after_a_stop_at_a_sign_gives_nothing_up(drive):
    steps = drive(12, stops=line(20, StopKind.SIGN), speed=6.0)
    assert min(scene.ego.speed for scene, _ in steps) < 0.05 and steps[-1][0].ego.x > NOSE + 25
    assert {decision.relaxations for _, decision in steps} == {()}


def test_no_violation_in_random_scenes_is_undeclared():
    verdicts = [judge_scene(number) for number in range(200)]
    assert [
        (number, verdict.undeclared) for number, verdict in enumerate(verdicts) if verdict.undeclared
    ] == []
    declared = sum((Counter(verdict.declared) for verdict in verdicts), Counter())
    assert {"actor", "red light"} <= set(declared)


def test_a_red_light_that_comfortable_braking_can_meet_is_not_overrun(first_step):
    """From 9.8 m/s, 18 m need 2.7 m/s2."""
    assert first_step(9.8, stops=line(18), lights=RED) == ((), set())
