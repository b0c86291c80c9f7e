"""Verifying and asking "what if", on drives that today's driver has just made."""

import os
from pathlib import Path

import numpy as np
import pytest

from agent.config import Config
from agent.driver import Driver
from harness.log import RunLog, read_log
from harness.replay.analysis import analyse
from harness.replay.rerun import describe_differences, first_difference
from harness.report import write_player
from ssc.scene import Actors, Body, Ego, Scene

SECONDS, NEIGHBOURS = 4, 20


def changed(section, **values):
    return Config()._replace(**{section: getattr(Config(), section)._replace(**values)})


@pytest.fixture(scope="module")
def crowded(tmp_path_factory, made_up):
    """A drive among moving neighbours. Noise fills every bit of their states, so that nothing compresses."""
    path, random = tmp_path_factory.mktemp("crowded") / "run.mcap", np.random.default_rng(0)
    setting, rows = (Config(), *made_up.road(250), Body()), np.arange(NEIGHBOURS)
    driver, extents = Driver(*setting), np.tile([2.2, 1.0, 0.7], (NEIGHBOURS, 1))
    with RunLog(path, *setting, {}) as log:
        for time in np.arange(20 * SECONDS) / 20:
            states = random.normal(0, 0.01, (NEIGHBOURS, 6)) + np.array([8 * time, 0, 0, 0, 8, 0])
            states[:, :2] += np.c_[np.where(rows < 12, 11 * rows, 12 * rows - 80), 3.5 * (rows < 12)]
            actors = Actors(rows + 1, 0 * rows, states[:, :4].copy(), states[:, 4:].copy(), extents)
            ego = Ego(40 + 8 * time, 0.2, 0.0, 0.0, 8.0)
            scene = Scene(time, ego, actors, np.zeros((0, 2), np.int64))
            log.tick(scene, driver.step(scene))
    return path


def test_a_minute_among_twenty_neighbours_is_under_3_mb(crowded):
    assert crowded.stat().st_size * 60 / SECONDS < 3e6


def test_the_same_driver_verifies_and_rounding_is_forgiven(crowded):
    run = read_log(crowded)
    for index, error in ((5, 1e-9), (70, 1e-4)):
        tick = run.ticks[index]
        run.ticks[index] = tick._replace(command=tick.command._replace(steer=tick.command.steer + error))
    assert first_difference(run)[:3] == (70, 3.5, "control")
    assert first_difference(read_log(crowded)) is None


def test_a_change_is_traced_to_its_stage(crowded):
    run = read_log(crowded)
    assert (
        first_difference(run, changed("control", stanley_gain=2 * Config().control.stanley_gain)).stage
        == "control"
    )
    assert first_difference(run, changed("sensing", position_noise=0.5)).stage == "prediction"


def test_another_configuration_lists_where_it_differs(crowded):
    run = read_log(crowded)
    assert describe_differences(run, Config()) == ["0 of 80 ticks differ."]
    count, *stretches = describe_differences(run, changed("sensing", position_noise=1.0))
    assert not count.startswith("0 of") and "throttle" in stretches[0]


def test_a_drive_on_the_server_verifies_until_a_gain_is_changed(cli, command, tmp_path):
    assert cli("scenario", "flat-debris", "--seeds", 1, "--out", "run").returncode in (0, 1)
    done = command("replay", "run", "--verify")
    assert done.returncode == 0 and "Verified" in done.stdout, done.stderr
    (tmp_path / "gain.toml").write_text(f"[control]\nspeed_gain = {2 * Config().control.speed_gain}")
    done = command("replay", "run", "--verify", "--config", "gain.toml")
    assert done.returncode == 1 and "Not verified: tick " in done.stdout and "control stage" in done.stdout
    assert "Another driver" not in done.stdout


def test_a_drive_does_not_depend_on_what_new_memory_holds(cli):
    def filling(byte):
        """glibc fills what it allocates with that byte."""
        return os.environ | {
            "GLIBC_TUNABLES": f"glibc.malloc.tcache_count=0:glibc.malloc.perturb={255 - byte}"
        }

    cli("scenario", "walker-steps-out", "--out", "run", env=filling(0x7F))  # 1e306 as a float
    done = cli("replay", "run", "--verify", env=filling(0))
    assert done.returncode == 0 and "Verified" in done.stdout, done.stdout


def test_verifying_an_older_log_says_that_another_driver_made_it(command):
    done = command("replay", Path(__file__).with_name("format-1.mcap"), "--verify")
    assert done.returncode == 1 and "Another driver made this log" in done.stdout


def test_a_log_of_format_1_still_opens_whole(tmp_path):
    """The file is never made anew: it stands for the logs that users keep."""
    run = read_log(Path(__file__).with_name("format-1.mcap"))
    analysis = analyse(run)
    assert run.complete and (len(run.ticks), len(run.plans), analysis["status"]) == (277, 59, "Perfect")
    assert analysis["relaxations"] is None  # which is not to say that it gave nothing up
    assert all(len(unpack().outlines) == len(run.ticks[tick].options) for tick, unpack in run.plans.items())
    assert write_player(run, tmp_path / "player.html").exists()
