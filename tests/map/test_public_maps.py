"""Drives on other people's maps, where those are beside this checkout."""

import json

import pytest

from bridges.map_reader import read_opendrive
from bridges.maps.opendrive import load_opendrive


@pytest.fixture(scope="module")
def cases(shared_data):
    return shared_data.parent / "cases" / "maps"


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("shared-id", 99, 101),
        ("direct-junction", 99, 102),
        ("ring", 39, 43),
        ("flat-spiral", 69, 72),
        ("zero-width-lane", 69, 72),
        ("lights-on-exit", 140, 148),
        ("extra-lap", 60, 75),
    ],
)
def test_a_route_is_completed_without_an_infraction(cli, cases, tmp_path, name, least, most):
    done = cli("evaluate", cases / f"{name}.xml", "--out", "run")
    (record,) = json.loads((tmp_path / "run" / "results.json").read_text())["_checkpoint"]["records"]
    assert record["status"] == "Perfect", done.stdout
    assert least <= record["meta"]["route_length"] <= most


def test_the_scenarios_pass(cli, cases):
    done = cli("scenario", cases, "--out", "run")
    assert done.returncode == 0 and "3 of 3 passed" in done.stdout, done.stdout


@pytest.mark.parametrize(("name", "limit"), [("unit-upper", 50), ("lane-speed", 20), ("border", 50)])
def test_a_lane_has_its_limit_and_width(cases, name, limit):
    lane = read_opendrive(load_opendrive(cases / f"{name}.xodr"), name).lanes[0]
    assert (3.6 * lane.speed_limits[50], lane.widths[50]) == pytest.approx((limit, 3.5))


@pytest.mark.parametrize("name", ["width-b-comma", "elev-comma", "arc-comma", "no-shape"])
def test_a_bad_map_stops_the_run_before_anything_is_written(cli, cases, tmp_path, name):
    done = cli("evaluate", "demo", "--town", cases / f"{name}.xodr", "--out", "run")
    assert done.returncode == 2 and ": line " in done.stderr and "(road 0)" in done.stderr
    assert not (tmp_path / "run").exists()
