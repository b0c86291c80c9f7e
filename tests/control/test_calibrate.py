"""`ssc-agent calibrate`."""

import numpy as np
import pytest

from agent.config import Config, config_to_toml, load_config
from agent.control import ControlSettings
from agent.control.calibration import drive_manoeuvre, fit_maps
from harness.system.server import start_server
from ssc.errors import InputError
from ssc.scene import Body, Ego
from tests.control.manoeuvres import MANOEUVRES, follow, rms, speed_error

PERTURBED = "--throttle-gain 0.7 --brake-gain 1.3 --steer-gain 0.7 --control-delay 0.15 --tyre-slip 2"


def test_finds_a_servers_perturbations_and_the_result_drives_it(cli, new_car, tmp_path):
    (tmp_path / "base.toml").write_text("[control]\nadapt = false\n")
    with start_server(arguments=PERTURBED.split()) as server:
        done = cli("calibrate", "--host", "127.0.0.1", "--port", server.address.port, "--config", "base.toml")
    assert done.returncode == 0, done.stderr
    fitted, usual = load_config(tmp_path / "calibrated.toml").control, ControlSettings(adapt=False)
    assert not fitted.adapt
    assert fitted.delay == 0.15
    assert fitted.tyre_slip == pytest.approx(2 * usual.tyre_slip, rel=0.1)
    assert np.divide(fitted.steer_map, usual.steer_map) == pytest.approx(0.7, abs=0.05)
    assert fitted.brake_deceleration / usual.brake_deceleration == pytest.approx(1.3, abs=0.2)

    before, after = (follow(new_car(PERTURBED), MANOEUVRES["town"], each) for each in (usual, fitted))
    assert rms(after.lateral_error) < min(0.05, rms(before.lateral_error) / 3)
    assert speed_error(after) < speed_error(before) / 2


def test_keeps_a_file_that_exists(cli, tmp_path):
    (tmp_path / "calibrated.toml").write_text("mine")
    done = cli("calibrate")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "calibrated.toml: already exists" in done.stderr
    assert (tmp_path / "calibrated.toml").read_text() == "mine"


def test_names_the_vehicles_when_one_is_unknown(cli, tmp_path):
    done = cli("calibrate", "--vehicle", "vehicle.nope")
    assert done.returncode == 2
    assert "vehicle.nope: the server has no such vehicle; it has vehicle." in done.stderr
    assert not (tmp_path / "calibrated.toml").exists()


def test_a_car_that_does_not_move_is_not_fitted():
    recording = drive_manoeuvre(lambda _: Ego(0, 0, 0, 0, 0), Body(), ControlSettings(), 0.05)
    with pytest.raises(InputError, match="hardly moved"):
        fit_maps(recording, Body(), ControlSettings())


def test_a_written_change_survives_in_a_section_with_defaults_of_its_own(tmp_path):
    config = Config(emergency=type(Config().emergency)())
    (tmp_path / "c.toml").write_text(config_to_toml(config, only_changes=True))
    assert load_config(tmp_path / "c.toml") == config
