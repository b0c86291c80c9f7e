"""The published tests stage what they claim: holding the speed ends in a crash, and braking in time does not.

Neither driver here plans. They show that a family's verdict is about the agent, and not about the staging.
"""

import math
from collections import deque

import numpy as np
import pytest

from agent.config import Config
from agent.decision import Command, Decision, Forecast
from harness.scenario import verdicts
from harness.scenario.files import SHIPPED, find_scenarios
from harness.scenario.geometry import Line, gaps
from harness.scenario.run import ScenarioRun, run_scenario
from ssc.qp.trajectory import Trajectory

NCAP = sorted(path.stem for path in SHIPPED.glob("ncap-*.toml"))
R157 = sorted(path.stem for path in SHIPPED.glob("r157-*.toml"))
STEP, REACTION, BRAKING, ACCELERATION = 0.05, 0.75, 7.0, 2.5  # the manual's careful driver
NO_PLAN = Trajectory(np.array([[0.0] * 7, [1.0, 1, 0, 0, 0, 1, 0]]), np.array([0.0, 1.0]), np.zeros((1, 6)))
NO_FORECAST = Forecast(np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 2, 3)), 0.15)


class Steady:
    """Follows the route at one speed, whatever comes."""

    def __init__(self, speed):
        self.cruise = self.wanted = speed
        self.braking = False

    def __call__(self, config, semantic_map, route, body):
        self.line, self.body = Line.through(route.points), body
        return self

    def step(self, scene):
        ego = scene.ego
        s = self.line.locate(np.array([ego[:2]]))[0][0]
        self.look(scene, s)
        aim = self.line.pose(s + 3 + 0.3 * ego.speed)
        bearing = math.atan2(aim.y - ego.y, aim.x - ego.x) - ego.yaw
        steer = 2 * math.sin(bearing) / math.dist(aim[:2], ego[:2]) * self.body.wheelbase
        error = self.wanted - ego.speed
        if self.braking and error <= 0:
            command = Command(steer=steer, brake=1.0)
        else:
            holding = 0.4 + 0.01 * ego.speed
            # One gear, since a change at 5.9 m/s would jolt the speed that the actors are timed by.
            command = Command(min(max(holding + error, 0.0), 1.0), steer, gear=self.body.gear)
        return Decision(command, "steady", "", NO_PLAN, (), NO_FORECAST, np.zeros((0, 7)), 0.0, {})

    def look(self, scene, s):
        pass


class Careful(Steady):
    """Brakes, one reaction time late, while anything that keeps its velocity would cross its path."""

    def __init__(self, speed):
        super().__init__(speed)
        self.alarms = deque([False] * round(REACTION / STEP))

    def look(self, scene, s):
        self.alarms.append(any(self.gap(scene.actors, s, ahead) < 0.7 for ahead in np.arange(0, 4, 0.2)))
        self.braking = self.alarms.popleft() or (self.braking and any(self.alarms))
        rate = -BRAKING if self.braking else ACCELERATION
        self.wanted = min(max(self.wanted + rate * STEP, 0.0), self.cruise)

    def gap(self, actors, s, ahead):
        front, rear = self.body.front, self.body.rear
        x, y, _, yaw = self.line.pose(s + self.cruise * ahead).moved((front - rear) / 2)
        places = actors.poses[:, :2] + ahead * actors.velocities
        others = np.c_[places, actors.poses[:, 3], actors.extents[:, :2], actors.velocities]
        own = np.array([x, y, yaw, (front + rear) / 2, self.body.half_width, 0, 0])
        return gaps(own, others).min(initial=math.inf)


def stop_at_a_crash(tick):
    if any("collision" in each.kind for each in tick.judge.infractions):
        tick.judge.failure = "hit"


@pytest.fixture
def play(open_town, tmp_path):
    def run(name, end, driver):
        file = find_scenarios([name])[0]
        scenario = file.build({key: ends[end] for key, ends in file.ranges.items()})
        run = ScenarioRun(name, scenario, 0, Config(), driver(scenario.ego.speed), {})
        return run_scenario(open_town(scenario.town), run, tmp_path, [stop_at_a_crash])

    return run


@pytest.mark.parametrize("end", [0, 1], ids=["slowest", "fastest"])
@pytest.mark.parametrize("name", NCAP + R157)
def test_a_car_that_holds_its_speed_crashes(play, name, end):
    assert verdicts.kinds(play(name, end, Steady))[0].startswith(verdicts.CONTACT)


@pytest.mark.parametrize("name", NCAP)
def test_a_careful_driver_passes_at_the_highest_speed(play, name):
    assert play(name, 1, Careful)["scenario"]["failures"] == []
