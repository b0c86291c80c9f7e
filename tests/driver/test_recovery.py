"""When the car backs, and when it must not. The scenarios `boxed-in` and `gap-closes` drive it."""

import re
from dataclasses import replace

import numpy as np
import pytest

from agent.config import Config, config_from_dict
from agent.course import build_course
from agent.driver import Driver
from agent.practice import straight_road
from agent.rules import Rules
from agent.swing import swings_into
from harness.log import read_log
from harness.scenario.files import SHIPPED
from ssc.scene import Body, Ego, Kind, Light
from ssc.semantic_map import StopKind, StopLine
from tests.driver.conftest import actors_of

AHEAD = (Kind.VEHICLE, 16.8, 3.5, 0, 0)


def first_backing(steps):
    return next((scene.time for scene, decision in steps if decision.command.gear < 0), None)


def test_it_backs_once_it_has_been_boxed_in_for_long_enough(drive):
    steps = drive(8.5, lambda t: [AHEAD], speed=0.0, lanes=2)
    assert first_backing(steps) == pytest.approx(8, abs=0.3)
    assert (steps[-1][1].fallback, steps[-1][1].command.throttle > 0) == ("backing", True)


@pytest.mark.parametrize(
    "others",
    [
        lambda t: [AHEAD, (Kind.VEHICLE, 5, 3.5, 0, 0)],
        lambda t: [AHEAD, (Kind.WALKER, 8, t - 6.5, 0, 1)],
        lambda t: [(Kind.VEHICLE, 22, 3.5, 0, 0)],
        lambda t: [AHEAD, (Kind.VEHICLE, 16.8, 0, 0, 0)],
    ],
    ids=["a car behind", "a walker about to pass behind", "room to steer out", "no way on from farther back"],
)
def test_it_stays_where_it_is(drive, others):
    assert first_backing(drive(8.5, others, speed=0.0, lanes=2)) is None


@pytest.mark.parametrize(("blockage", "backs"), [(22, False), (18, True)])
def test_it_does_not_back_while_it_can_take_a_coming_gap(scene_of, blockage, backs):
    """The last car of a stream is about to pass. A car at x = 18 leaves no room to steer out."""
    driver, steps = Driver(Config(), *straight_road(300, 2, 10.0), Body()), []
    for time in np.arange(0.0, 8.6, 0.05).tolist():
        stream = [(Kind.VEHICLE, 10 + 8 * (time - 9.5) + 9 * row, 0, 8, 0) for row in range(10)]
        scene = scene_of(time, [(Kind.VEHICLE, blockage, 3.5, 0, 0), *stream])
        steps.append((scene, driver.step(scene._replace(ego=Ego(10.0, 3.5, 0, 0, 0)))))
    assert (first_backing(steps) is not None) == backs


def test_backing_can_be_switched_off(drive):
    config = config_from_dict({"behavior": {"backing_wait": 0}})
    assert first_backing(drive(8.5, lambda t: [AHEAD], speed=0.0, lanes=2, config=config)) is None


def test_it_never_backs_over_the_line_of_a_light():
    config, road = Config(), build_course(*straight_road(300, 1, 10.0), Body())[0].road
    rules = Rules(config.rules, config.limits, config.emergency, Body())
    light = np.array([[150.0, StopKind.LIGHT, 1]])
    assert rules.room_to_back(road, light, 152.0) < 0
    assert 0 < rules.room_to_back(road, light, 158.0) < 158 - Body().rear - 153


def test_it_never_backs_behind_the_place_where_it_stopped_for_a_sign():
    config, road = Config(), build_course(*straight_road(300, 1, 10.0), Body())[0].road
    rules = Rules(config.rules, config.limits, config.emergency, Body())
    stopped_at = 150 - config.rules.stop_gap - Body().front
    room = rules.room_to_back(road, np.array([[150.0, StopKind.SIGN, 1]]), stopped_at + 6)
    assert room == pytest.approx(6, abs=0.75)


def test_backing_ends_when_the_light_turns_red(scene_of):
    semantic_map, route = straight_road(200, 1, 10.0)
    stops = (StopLine(0, 42.0, StopKind.LIGHT, 1),)
    driver = Driver(Config(), replace(semantic_map, stop_lines=stops), route, Body())

    def step(tick, speed, light):
        scene = scene_of(0.05 * tick, [], [(1, light)])
        return driver.step(scene._replace(ego=Ego(47.0, 0, 0, 0, speed))).command

    tick = next(tick for tick in range(80) if step(tick, 0.0, Light.GREEN).gear < 0)
    assert step(tick + 1, -0.3, Light.GREEN).brake == 0
    assert step(tick + 2, -0.3, Light.RED).brake == 1


def test_at_a_green_light_it_backs_until_its_middle_would_leave_the_junction():
    config, road, body = Config(), build_course(*straight_road(300, 1, 10.0), Body())[0].road, Body()
    road.junctions[308:350] = True  # from s = 154
    rules, light = (
        Rules(config.rules, config.limits, config.emergency, body),
        np.array([[150.0, StopKind.LIGHT, 1]]),
    )
    green, red = (
        rules.room_to_back(road, light, 157.0, np.array([[1, state]])) for state in (Light.GREEN, Light.RED)
    )
    assert 157 - green + (body.front - body.rear) / 2 == pytest.approx(154.6)
    assert red == rules.room_to_back(road, light, 157.0) < 1


def test_waiting_at_a_stop_line_inside_a_junction_is_no_reason_to_back(scene_of):
    semantic_map, route = straight_road(200, 1, 10.0)
    lanes, stops = (replace(semantic_map.lanes[0], junction=1),), (StopLine(0, 14.4, StopKind.SIGN, 1),)
    config = config_from_dict({"rules": {"sign_wait": 30}})
    driver = Driver(config, replace(semantic_map, lanes=lanes, stop_lines=stops), route, Body())
    decisions = [
        driver.step(scene_of(0.05 * tick, [])._replace(ego=Ego(10.0, 0, 0, 0, 0))) for tick in range(200)
    ]
    assert {decision.fallback for decision in decisions} == {""}
    assert decisions[-1].candidates[0].costs["courtesy"] == 0


def test_a_car_that_does_not_move_under_throttle_stops_pushing(scene_of):
    driver = Driver(Config(), *straight_road(200, 1, 10.0), Body())
    scenes = [scene_of(0.05 * tick, [])._replace(ego=Ego(50.0, 0, 0, 0, 0)) for tick in range(60)]
    assert 2 < first_backing([(scene, driver.step(scene)) for scene in scenes]) < 3


@pytest.mark.parametrize(("jolt", "stops"), [(-12.6, False), (-19.0, True)])
def test_it_stops_after_a_blow_from_something_unseen(scene_of, jolt, stops):
    """These are the hardest change of gear and the one collision in CARLA's recordings."""
    driver = Driver(Config(), *straight_road(200, 1, 10.0), Body())
    egos = [Ego(50 + 0.3 * tick, 0, 0, 0, 6.0, jolt * (tick == 5)) for tick in range(10)]
    for tick, ego in enumerate(egos):
        decision = driver.step(scene_of(0.05 * tick, [])._replace(ego=ego))
    assert (decision.command.brake, decision.fallback) == ((1.0, "full-stop") if stops else (0.0, ""))


def test_braking_in_steps_that_it_missed_is_no_blow(scene_of):
    driver = Driver(Config(), *straight_road(200, 1, 10.0), Body())
    driver.step(scene_of(0.0, [])._replace(ego=Ego(50.0, 0, 0, 0, 6.0)))
    decision = driver.step(scene_of(0.3, [])._replace(ego=Ego(51.5, 0, 0, 0, 3.0, -19.0)))
    assert decision.fallback == ""


@pytest.mark.parametrize(("steer", "height", "hits"), [(0.6, 0, True), (-0.6, 0, False), (0.6, 6, False)])
def test_steering_while_backing_swings_the_nose_the_other_way(steer, height, hits):
    beside = actors_of([(Kind.VEHICLE, 4.5, -2.3, 0, 0)])  # 0.3 m to the right of the nose
    beside.poses[:, 2] = height
    assert swings_into(Ego(0.0, 0.0, 0.0, 0.0, -1.0), steer, beside, Body()) == hits
    assert not swings_into(Ego(0.0, 0.0, 0.0, 0.0, -1.0), steer, actors_of([]), Body())


def test_the_nose_may_brush_a_corner_that_it_has_passed_a_metre_later():
    sign = actors_of([(Kind.PROP, 3.75, -2.81, 0, 0)])  # askew, with a corner 0.23 m beside the nose
    sign.poses[:, 3], sign.extents[:, :2] = np.radians(-23), (1.43, 1.19)
    ego, body = Ego(0.0, 0.0, 0.0, 0.0, -2.9), Body(half_width=0.92)
    assert swings_into(ego, 0.27, sign, body)
    assert not swings_into(ego, 0.05, sign, body)


def test_it_backs_out_of_a_pass_without_scraping_the_car(cli, tmp_path):
    family = (SHIPPED / "leader-never-moves.toml").read_text()
    for name, value in {"ahead": 18.48, "rate": 6.679, "offset": 0.624}.items():
        family = re.sub(rf"(?m)^{name} = \[.*", f"{name} = [{value}, {value}]", family)
    (tmp_path / "close.toml").write_text(family)
    cli("scenario", "close.toml", "--out", "run")
    run = read_log(tmp_path / "run" / "close_seed0" / "run.mcap")
    assert any(tick.fallback == "backing" for tick in run.ticks)
    assert not [event for event in run.events if event.kind.startswith("collisions")]
