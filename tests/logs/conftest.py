"""A made-up drive whose figures are known, for the tests that need no planner."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from agent.config import Config
from agent.decision import Candidate, Command, Decision, Forecast
from agent.route import Route
from harness.cli import app
from harness.log import RunLog
from harness.run.results import route_record
from ssc.qp.trajectory import Trajectory
from ssc.scene import Actors, Body, Ego, Light, Scene
from ssc.semantic_map import Lane, SemanticMap, StopKind, StopLine

SPEED, LEADER_SPEED, LEADER_AHEAD = 8.0, 6.0, 60.0


def straight_road(length):
    """Two lanes along x, with a light at x = 50."""
    x, each = np.arange(length + 1.0), np.ones((length + 1, 1))
    lanes = tuple(
        Lane(
            np.c_[x, y + 0 * x, 0 * x], 3.5 + 0 * x, 14 + 0 * x, each * change > 0, each * (0.5, 0.5), **links
        )
        for y, change, links in ((0.0, (0, 1), {"left": 1}), (3.5, (1, 0), {"right": 0}))
    )
    semantic_map = SemanticMap("Straight", lanes, (StopLine(0, 50.0, StopKind.LIGHT, 4),))
    return semantic_map, Route(lanes[0].points, np.zeros(len(x), np.int64))


def made_up_step(time, neighbours=3):
    """The ego closes on a leader at 2 m/s for 20 s. The others pull away in the left lane at 1 m/s2."""
    x, lap, others = SPEED * time, time % 20, np.arange(1, neighbours)
    places = np.r_[x + LEADER_AHEAD + (LEADER_SPEED - SPEED) * lap, x + 7 * others + lap**2 / 2]
    speeds = np.r_[LEADER_SPEED, SPEED + lap + 0 * others]
    poses = np.c_[places, np.r_[0.0, 3.5 + 0 * others], np.zeros((neighbours, 2))]
    rows = np.arange(neighbours)
    actors = Actors(
        rows + 11, 0 * rows, poses, np.c_[speeds, 0 * speeds], np.tile([2.0, 1.0, 0.7], (neighbours, 1))
    )
    scene = Scene(time, Ego(x, 0.0, 0.0, 0.0, SPEED), actors, np.array([[4, Light.GREEN]]))

    ahead = np.arange(21) * 0.25
    futures = np.zeros((neighbours, len(ahead), 3))
    futures[:, :, 1] = poses[:, 1:2]
    futures[:, :, 0] = places[:, None] + speeds[:, None] * ahead + (rows > 0)[:, None] * ahead**2 / 2
    along = np.arange(41.0)
    path = np.c_[along, x + along, np.zeros((41, 3)), x + along, 0 * along]
    trajectory = Trajectory(path, np.array([0.0, 5.0]), np.linspace(0, 40, 6)[None])
    seeds = np.c_[ahead, x + SPEED * ahead, 0 * ahead]
    cubes = np.array(
        [[t, t + 1, x, x, x + 20 + 6 * t, x + 26 + 6 * t, -1, 1, -1, 1, np.inf] for t in range(5)]
    )
    lead = futures[0, :-1, 0]
    obstacles = np.c_[ahead[:-1], ahead[1:], lead - 6, lead + 4, np.tile([-2, 2, 11], (20, 1))]
    behavior = "keep/yield" if 2 <= time < 3 else "keep/go"
    candidates = (
        Candidate(behavior, 1.5, "", "actor 11", seeds, cubes, trajectory),
        Candidate("left/go", 4.0, "no corridor", "actor 12", np.add(seeds, (0, 0, 1)), cubes[:0], None),
    )
    fallback = "emergency-bounds" if 4.1 <= time < 4.2 else ""
    forecast = Forecast(rows, np.ones(neighbours), futures, 0.25)
    stages = {"corridor": 1.0, "qp": 2.0}
    command = Command(0.45, 0.1, 0.0)
    relaxations = ("actor 11", "actor 12", "braking") if 5 <= time < 5.5 else ()
    return scene, Decision(
        command, behavior, fallback, trajectory, candidates, forecast, obstacles, 0.02, stages, relaxations
    )


def open_made_up_log(path, seconds, name="straight"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return RunLog(path, Config(), *straight_road(int(SPEED * seconds) + 100), Body(), {"name": name})


def write_made_up_log(path, seconds=10, name="straight", neighbours=3, message="Agent ran a red light 4"):
    with open_made_up_log(path, seconds, name) as log:
        for index in range(20 * seconds):
            log.tick(*made_up_step(index / 20, neighbours))
            if index == 120:
                log.event(6.0, "red_light", message, 48.0, 0.0)
        record = route_record(name, "", 100.0, 0.7, [("red_light", message)], SPEED * seconds, (seconds, 1.0))
        log.finish(record)
    return record


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Like `cli`, but in this process, which spares the imports. Bad input raises."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = app(arguments[0])(list(map(str, arguments)), standalone_mode=False)
        printed = capsys.readouterr()
        return SimpleNamespace(returncode=status or 0, stdout=printed.out, stderr=printed.err)

    return run


@pytest.fixture(scope="session")
def made_up():
    """The functions above."""
    return SimpleNamespace(
        road=straight_road, step=made_up_step, open=open_made_up_log, write=write_made_up_log
    )


@pytest.fixture(scope="session")
def made_up_log(tmp_path_factory):
    """Ten seconds: switches at 2 and 3 s, a fall-back at 4.1 s, relaxations at 5 s, an infraction at 6 s."""
    path = tmp_path_factory.mktemp("made-up") / "run.mcap"
    write_made_up_log(path)
    return path
