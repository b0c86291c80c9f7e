"""Scripts are checked by what a plain driver, which holds its speed and never steers, sees of them."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from agent.config import Config
from agent.decision import Command, Decision, Forecast
from bridges.observing.poles import LIGHT_POLE, SIGN_POLE
from harness.scenario.files import read_scenario
from harness.scenario.run import ScenarioRun, run_scenario
from ssc.errors import InputError
from ssc.qp.trajectory import Trajectory
from ssc.scene import Actors, Kind, Light

ROAD = 'version = 1\ntown = "avenue.xodr"\nroute = [[100, 5.25], [200, 5.25]]\n'
CROSSING = 'version = 1\ntown = "crossroads-lights.xodr"\nroute = [[-40, 1.75], [20, 1.75]]\n'
AT_REST = Trajectory(np.array([[0.0] * 7, [1.0, 1, 0, 0, 0, 1, 0]]), np.array([0.0, 1.0]), np.zeros((1, 6)))
NO_FORECAST = Forecast(np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 2, 3)), 0.15)


class Blind:
    def __init__(self, speed):
        self.speed, self.scenes = speed, []

    def __call__(self, config, semantic_map, route, body):
        self.map = semantic_map
        return self

    def step(self, scene):
        staged = [tuple(size) not in (LIGHT_POLE, SIGN_POLE) for size in scene.actors.extents]
        self.scenes.append(scene._replace(actors=Actors(*(column[staged] for column in scene.actors))))
        throttle = min(max(0.45 + 0.3 * (self.speed - scene.ego.speed), 0), 1)
        command = Command(throttle) if self.speed else Command(brake=1.0)
        return Decision(command, "blind", "", AT_REST, (), NO_FORECAST, np.zeros((0, 7)), 0.0, {})

    def actors(self, time):
        return self.scenes[round(time / 0.05)].actors


@pytest.fixture
def stage(open_town, tmp_path):
    def play(text):
        (tmp_path / "s.toml").write_text(text)
        scenario = read_scenario(tmp_path / "s.toml").draw(0)
        driver = Blind(scenario.ego.speed)
        run = ScenarioRun("s", scenario, 0, Config(), driver, {})
        return driver, run_scenario(open_town(scenario.town), run, tmp_path / "out")["scenario"]

    return play


def test_places_count_lanes_to_the_left_and_are_given_in_carlas_frame(stage):
    seen, verdict = stage(
        ROAD
        + """duration = 0.5
        actors = [
            { at = { s = -20 } },
            { at = { s = 20, lane = 1, offset = 0.5, angle = 30 } },
            { at = { s = 40, lane = 2 }, count = 2, spacing = 10 },
            { at = { s = 30, lane = -1 } },
            { at = { x = 160, y = 3, yaw = 90 }, model = "static.prop.streetbarrier" },
        ]"""
    )
    poses = seen.actors(0.5).poses
    expected = [(80, -5.25), (120, -1.25), (140, 1.75), (150, 1.75), (130, -8.3), (160, -3)]
    assert poses[:, :2] == pytest.approx(np.array(expected), abs=0.05)
    assert np.abs(np.degrees(poses[:, 3])) == pytest.approx([0, 30, 180, 180, 0, 90], abs=0.5)
    assert poses[1, 3] > 0 > poses[5, 3] and verdict["passed"]


def test_vehicles_brake_cut_in_and_leave_on_time(stage):
    seen, _ = stage(
        ROAD
        + """duration = 4
        [[actors]]
        at = { s = 10 }
        speed = 10
        do = [{ action = "brake", rate = 5, when = { time = 1 } },
              { action = "leave", when = { after = 2.5 } }]
        [[actors]]
        at = { s = 30, lane = 1 }
        speed = 8
        beacons = true
        model = "vehicle.ford.ambulance"
        do = [{ action = "cut-in", by = -3.5, length = 16 }]"""
    )
    assert [seen.actors(t).velocities[0, 0] for t in (0.5, 2, 3.3)] == pytest.approx([10, 5, 0], abs=0.3)
    assert seen.actors(3.3).poses[0, 0] == pytest.approx(130, abs=0.6)
    assert [seen.actors(t).poses[-1, 1] for t in (0, 1, 3)] == pytest.approx([-1.75, -3.5, -5.25], abs=0.2)
    assert list(seen.actors(3.8).kinds) == [Kind.EMERGENCY]


def test_walkers_and_cyclists_cross_and_then_stand(stage):
    seen, _ = stage(
        ROAD
        + """duration = 4
        [[actors]]
        model = "walker.pedestrian.0001"
        at = { s = 20, offset = -3, angle = 90 }
        do = [{ action = "cross", speed = 2, length = 4, when = { time = 1 } }]
        [[actors]]
        model = "vehicle.bh.crossbike"
        at = { s = 30, offset = -3, angle = 90 }
        do = [{ action = "cross", speed = 2, length = 4, when = { time = 1 } }]"""
    )
    assert seen.actors(0.9).poses[:, 1] == pytest.approx([-8.25] * 2, abs=0.05)
    assert seen.actors(2).velocities[:, 1] == pytest.approx([2, 2], abs=0.1)
    assert seen.actors(4).poses[:, 1] == pytest.approx([-4.25] * 2, abs=0.3)


def test_a_flow_is_full_from_the_start_keeps_its_gaps_and_queues_behind_the_ego(stage):
    seen, verdict = stage(
        ROAD
        + """duration = 8
        flows = [{ at = { s = -30, lane = 1 }, length = 80, speed = 10, gaps = [2, 3] }]
        actors = [{ at = { s = -20 }, speed = 10 }]
        expect = { least_gap = 1, others_brake_under = 2 }"""
    )
    for time in (0.5, 7.5):
        poses = seen.actors(time).poses
        spacing = np.diff(np.sort(poses[poses[:, 1] > -3, 0]))
        assert len(spacing) >= 2 and set(np.round(spacing / 2) * 2) == {20, 30}
    assert [check["passed"] for check in verdict["checks"]] == [True, False]


def test_a_blind_driver_fails_by_the_route_criteria(stage):
    seen, verdict = stage(
        CROSSING
        + """duration = 6
        ego = { speed = 10 }
        limits = [{ s = [10, 20], speed = 4 }]
        lights = [{ at = { s = 25 }, state = "green" },
                  { at = { s = 25 }, state = "red", when = { s = 20, early = 1 } }]
        actors = [{ at = { s = 55 }, appears = { within = 15 } },
                  { at = { s = -30 }, appears = { stood = 9 } }]
        expect = { limit_excess = 0.2 }"""
    )
    assert seen.scenes[0].ego.speed == pytest.approx(10, abs=0.3)
    greens = [scene.time for scene in seen.scenes if Light.GREEN in scene.lights[:, 1]]
    assert (greens[0], greens[-1]) == pytest.approx((0, 1), abs=0.15)
    assert next(scene.time for scene in seen.scenes if len(scene.actors.ids)) == pytest.approx(4.05, abs=0.25)
    assert min(lane.speed_limits.min() for lane in seen.map.lanes) == 4
    kinds = ("Contact at|hit", "red", r"actors\[1\]: a trigger never fired", "limit_excess")
    assert len(verdict["failures"]) == 4 and not verdict["passed"]
    assert all(re.search(kind, text) for kind, text in zip(kinds, verdict["failures"], strict=True))


def test_a_scripted_car_stops_when_it_hits_the_ego_which_fails_the_run(stage):
    seen, verdict = stage(ROAD + "duration = 4\nactors = [{ at = { s = -15 }, speed = 12, yields = false }]")
    assert 0.1 < seen.scenes[-1].ego.x - seen.scenes[0].ego.x < 2
    assert np.abs(seen.actors(3.5).velocities).max() < 0.01 and verdict["crashed"] == ["actors[0]"]
    (failure,) = verdict["failures"]
    assert "rear" in failure and "the other's fault" in failure and not verdict["passed"]


def test_a_flow_stops_at_a_barrier_but_not_at_what_it_drives_over(stage):
    flow = """duration = 4
        flows = [{ at = { s = 10, lane = 1 }, length = 90, speed = 10, gaps = [9], yields = false }]
        actors = [{ at = { s = 35, lane = 1 }, model = "static.prop.%s" }]"""
    seen, verdict = stage(ROAD + flow % "streetbarrier")
    assert verdict["crashed"] == ["flows[0]"] and 132 < seen.actors(4).poses[:, 0].min() < 133.5
    seen, verdict = stage(ROAD + flow % "dirtdebris01")
    assert verdict["crashed"] == [] and seen.actors(4).poses[-1, 0] == pytest.approx(150, abs=1.5)


def test_the_ego_is_pushed_and_disturbed(stage):
    seen, _ = stage(
        ROAD
        + """duration = 2.5
        ego.speed = 5
        ego.do = [{ action = "push", by = 1 },
                  { action = "disturb", steer = -0.2, seconds = 1, when = { time = 1 } }]"""
    )
    pushed, steered = seen.scenes[20].ego, seen.scenes[-1].ego
    assert (pushed.y, pushed.yaw) == pytest.approx((-4.25, 0), abs=0.02)
    assert steered.yaw < -0.2 and abs(steered.yaw_rate) < 0.02


def test_autopilot_drives_off_and_a_vehicle_takes_its_turn(stage):
    seen, _ = stage(
        CROSSING
        + """duration = 5
        lights = [{ at = { x = 15, y = -1.75 }, state = "green" }]
        [[actors]]
        at = { s = 8 }
        speed = 10
        turn = "right"
        [[actors]]
        at = { x = 40, y = -1.75 }
        do = [{ action = "open-door" }, { action = "autopilot" }]"""
    )
    turned, released = seen.actors(5).poses
    assert (turned[0], turned[3]) == pytest.approx((-1.75, -math.pi / 2), abs=0.05)
    assert released[0] < 30


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("actors = [{ at = { s = 9, lane = -3 } }]", "actors[0].at: there is no lane -3"),
        ("actors = [{ at = { s = 900 } }]", "actors[0].at: the road ends"),
        ("actors = [{ at = { x = 900, y = 900 } }]", "actors[0].at: no lane"),
        ("actors = [{ at = { s = 1 } }]", "actors[0].at: the place is taken"),
        ("actors = [{ at = { s = 1 }, model = 'static.prop.barrel' }]", "actors[0].at: the place is taken"),
        ("actors = [{ at = { s = 9 }, model = 'vehicle.flying' }]", "actors[0].model: the server has no"),
        ("actors = [{ at = { s = 9 }, model = 'sensor.other.imu' }]", "is no vehicle, walker or prop"),
        ("lights = [{ at = { s = 9 }, state = 'red' }]", "lights[0].at: no traffic light"),
        ("limits = [{ s = [300, 400], speed = 3 }]", "limits[0].s: covers under 2 m"),
    ],
)
def test_what_cannot_be_staged_is_reported_with_its_key(stage, body, message):
    with pytest.raises(InputError, match=re.escape(message)):
        stage(f"{ROAD}duration = 1\n{body}")


def test_the_manuals_example_reads(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text()
    (tmp_path / "s.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    leader = read_scenario(tmp_path / "s.toml").build({"speed": 10, "headway": 1.5}).actors[0]
    assert (leader.at.s, leader.speed) == pytest.approx((19.55, 10))
