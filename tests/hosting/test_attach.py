"""`ssc-agent attach`, in a world that the test owns."""

import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import carla
import numpy as np
import pytest

from bridges.acting.traffic import spawn_ego
from harness.bundled import AGENT_FILE
from harness.log import read_log

START, GOAL = (-3.6, 150.0, 0.0), (-3.6, 120.0)


@contextmanager
def ticking(session, pause=0.0):
    """The test ticks meanwhile, as fast as it is let."""
    stop = threading.Event()

    def tick():
        while not stop.is_set():
            session.tick()
            time.sleep(pause)

    thread = threading.Thread(target=tick)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.fixture
def attach(cli, server):
    return lambda *options: cli("attach", "--host", server, "--out", "drive", *options)


@pytest.fixture
def car(session):
    return spawn_ego(session, START, -90.0)


def state_of(world):
    return str(world.get_settings()), sorted(actor.id for actor in world.get_actors())


def test_it_sees_every_frame_that_another_client_ticks_and_stops_at_the_goal(attach, session, car, tmp_path):
    found = state_of(session.world)
    with ticking(session):
        done = attach(f"--goal={GOAL[0]},{GOAL[1]}")
    assert (done.returncode, done.stdout.splitlines()[-2]) == (0, "Arrived."), done.stderr
    assert car.get_location().distance(carla.Location(*GOAL)) < 1.0
    assert np.diff(read_log(tmp_path / "drive" / "run.mcap").times) == pytest.approx(0.05, abs=1e-3)
    assert (tmp_path / "drive" / "replay.html").exists()
    assert state_of(session.world) == found and not car.get_control().manual_gear_shift


def test_it_ticks_if_asked_and_puts_the_spectator_back(attach, session, car):
    spectator, places = session.world.get_spectator(), []
    found = spectator.get_transform().location
    listener = session.world.on_tick(
        lambda frame: places.append(frame.find(spectator.id).get_transform().location)
    )
    done = attach("--tick", "--game-limit", 4, "--watch")
    session.world.remove_on_tick(listener)
    session.tick()
    assert "The time is over." in done.stdout, done.stderr
    assert car.get_location().y < START[1] - 8
    assert places[-1].y - car.get_location().y == pytest.approx(10, abs=1.5)
    assert spectator.get_transform().location.distance(found) < 1e-3


def test_it_waits_for_its_vehicle_and_ends_when_that_is_gone(session, server, tmp_path):
    line = [sys.executable, "-u", AGENT_FILE, "attach", "--host", str(server), "--out", tmp_path / "drive"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        assert any(said.startswith("Waiting for a vehicle") for said in process.stdout)
        car = spawn_ego(session, START, -90.0)
        for _ in range(60):
            session.tick()
        assert car.get_velocity().length() > 3
        car.destroy()
        with ticking(session):
            assert "The vehicle is gone." in process.communicate(timeout=60)[0]
    assert process.returncode == 0


def test_an_unknown_role_is_told_the_roles_that_there_are(attach, session, car):
    with ticking(session, 0.02):
        done = attach("--role", "ego", "--timeout", 1)
    assert done.returncode == 2
    assert "no vehicle had it within 1 s; give --role one of 'hero'" in done.stderr


def test_a_free_running_world_without_a_vehicle_is_left_with_one_line(attach, session):
    session.world.apply_settings(carla.WorldSettings())
    done = attach("--timeout", 1)
    assert done.returncode == 2
    assert done.stderr == "ssc-agent: --role hero: no vehicle had it within 1 s; spawn one first\n"


def test_a_world_that_nobody_ticks_is_refused(attach, session, car):
    done = attach("--timeout", 1)
    assert done.returncode == 2 and "add --tick" in done.stderr


@pytest.mark.parametrize(
    ("command", "advice"),
    [(["attach", "--tick"], "leave out --tick"), (["scenario", "hard-brake"], "ssc-agent attach")],
)
def test_a_second_ticking_client_is_refused_and_its_world_left_alone(
    cli, server, session, car, command, advice
):
    found, episode = state_of(session.world), session.world.id
    with ticking(session, 0.02):
        done = cli(*command, "--host", server)
    assert done.returncode == 2 and "another client ticks this world" in done.stderr and advice in done.stderr
    assert (state_of(session.world), session.client.get_world().id) == (found, episode)


@pytest.mark.parametrize("goal", ["5", "a,b", "1,nan", "1,2,3,4"])
def test_a_goal_that_cannot_be_read_is_refused(cli, goal):
    done = cli("attach", f"--goal={goal}")
    assert done.returncode == 2 and "write it as X,Y" in done.stderr
