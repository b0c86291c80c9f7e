"""Exports of real drives: our own, another agent's, and one in a recorder file."""

import numpy as np
import pytest

from harness.export import lacks
from harness.log import read_log
from tests.export.conftest import column, frames, later_places, manifest, raster, routes_in

PASS = """
version = 1
town = "two-way.xodr"
route = [[100, 1.75], [190, 1.75]]
duration = 25
may_borrow_oncoming = true
ego = { speed = 8 }

[[actors]]
at = { s = 40 }
"""


@pytest.fixture
def drive(cli, tmp_path):
    """drive(*options) passes a standing car, and returns the log."""

    def run(*options):
        (tmp_path / "pass.toml").write_text(PASS)
        done = cli("scenario", "pass.toml", "--out", "run", *options)
        assert done.returncode == 0, done.stdout + done.stderr
        (log,) = (tmp_path / "run").glob("*/run.mcap")
        return log

    return run


def test_advice_on_our_own_drive_is_much_like_what_was_logged(drive, command, tmp_path):
    log = drive()
    command("export", log, "--out", "logged")
    command("export", log, "--out", "advised", "--config", "default", "--loader-reads-plans")
    (logged,), (advised,) = routes_in(tmp_path / "logged"), routes_in(tmp_path / "advised")
    assert (manifest(logged)["labels"], manifest(advised)["labels"]) == ("logged", "advised")
    assert manifest(logged)["lacks"] == []
    assert command("export", log, "--out", "advised", "--config", "default").returncode == 2
    assert frames(logged, "boxes")[0][1]["type_id"].startswith("vehicle.")

    shifts = column(logged, "route")[:, -1, 1] - column(logged, "route_original")[:, -1, 1]
    assert shifts.min() < -2 and column(logged, "changed_route").any()  # it passes on the left
    one_second = column(logged, "waypoints", "plans")[:-8, 3] - later_places(logged)[:, 3]
    assert np.median(np.linalg.norm(one_second, axis=1)) < 0.2
    for key, most in (("target_speed", 0.3), ("route", 0.1), ("steer", 0.02)):
        assert np.median(np.abs(column(advised, key) - column(logged, key))) < most, key


def test_tugs_move_the_car_and_stay_out_of_the_labels(drive, command, tmp_path):
    (tmp_path / "tugs.toml").write_text("[disturbance]\nstrength = 3\ninterval = 1\n")
    log = drive("--config", "tugs.toml")
    refused = command("export", log, "--out", "out")
    assert refused.returncode == 2 and "disturbed" in refused.stderr and not routes_in(tmp_path / "out")
    command("export", log, "--out", "out", "--loader-reads-plans")
    assert command("export", log, "--out", "out").returncode == 2  # although it is there
    (route,), ticks = routes_in(tmp_path / "out"), read_log(log).ticks[::5]
    tugs = np.array([tick.tug for tick in ticks])
    applied = np.array([plan["applied"]["steer"] for plan in frames(route, "plans")])
    assert np.abs(tugs).max() > 0.03 and column(route, "steer") - applied == pytest.approx(tugs)
    assert command("replay", log, "--verify").returncode == 0


def test_a_recorder_file_is_labelled_with_advice(shared_data, command, tmp_path):
    file = shared_data / "recordings" / "srunner_2021_DistanceToLaneCenter.log"
    done = command("export", file, "--out", "out", "--loader-reads-plans")
    assert done.returncode == 0, done.stderr
    (route,) = routes_in(tmp_path / "out")
    assert manifest(route)["labels"] == "advised" and lacks.NO_ROUTE in manifest(route)["lacks"]
    assert np.diff(column(route, "time", "plans")).mean() == pytest.approx(0.25, abs=0.005)
    assert column(route, "target_speed").max() > 3
    assert np.abs(column(route, "route_original")[:, 0] - (2.5, 0)).max() < 2
    assert raster(route, "bev_no_car_semantics", 20)[128, 128] in (1, 3, 4)
