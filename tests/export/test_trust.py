"""A stock loader gets from an export only what is fit to learn from."""

import shutil
import struct

import pytest

from agent.config import Config
from agent.routing import plan_route
from bridges.map_reader import read_opendrive
from bridges.maps.opendrive import load_opendrive
from harness.bundled import ROUTES
from harness.export import lacks
from harness.export.result import result_of
from harness.log import RunLog
from harness.run.result_writer import write_results
from harness.run.results import route_record
from ssc.scene import Body
from tests.export.conftest import frames, manifest, raster, read, routes_in
from tests.logs.test_recorder import added, packet, table, text

TRACK = ROUTES / "tracks" / "two-way.xodr"
RAMMED = {
    **{"time": 1.0, "actor": 7, "type": "vehicle.audi.tt", "side": "rear", "closing_speed": 20.0},
    **{"fault": "other", "reason": "the ego stood", "avoidable_until": None, "x": 0.0, "y": 0.0},
}


def perfect(**meta):
    (record := route_record("a", "", 100.0))["meta"].update(meta)
    return record


def is_taken(result):
    """By the more lenient of the loaders' filters, which forgives minimum speed."""
    slow = len(result["infractions"]["min_speed_infractions"])
    return result["scores"]["score_composed"] >= 100 or result["num_infractions"] == slow


def write_log(path, made_up, about, record):
    with RunLog(path, Config(), *made_up.road(120), Body(), about) as log:
        for index in range(20):
            log.tick(*made_up.step(index / 20))
        log.finish(record)


@pytest.mark.parametrize(
    ("record", "status", "taken"),
    [
        (perfect(), "Perfect", True),
        (perfect(collisions=[]), "Perfect", True),
        (perfect(collisions=[], not_judged=["min_speed_infractions"]), "Perfect", True),
        (perfect(collisions=[], not_judged=["red_light"]), "Not judged", False),
        (perfect() | {"scenario": {"checks": []}}, "Not judged", False),
        (perfect(collisions=[RAMMED]), "Completed", False),
    ],
)
def test_only_a_drive_that_was_judged_and_touched_nothing_is_clean(record, status, taken):
    result = result_of(record, "now")
    assert (result["status"], is_taken(result)) == (status, taken)


def test_an_export_says_what_was_not_judged_and_what_was_touched(command, made_up, tmp_path):
    write_log(tmp_path / "run.mcap", made_up, {}, perfect(collisions=[RAMMED], not_judged=["red_light"]))
    done = command("export", "run.mcap", "--out", "out")
    (route,) = routes_in(tmp_path / "out")
    result = read(route / "results.json.gz")
    assert result["infractions"]["red_light"] == ["not judged"]
    assert "the other's fault" in result["infractions"]["collisions_vehicle"][0]
    assert result["meta"]["scores_as_recorded"]["score_composed"] == 100
    assert lacks.PARTLY_JUDGED in done.stdout and lacks.CONTACT in manifest(route)["lacks"]


@pytest.mark.parametrize(("about", "options"), [({"agent": "student.py"}, ()), ({}, ("--config", "default"))])
def test_advice_is_refused_for_a_stock_loader(command, made_up, tmp_path, about, options):
    write_log(tmp_path / "run.mcap", made_up, about, perfect())
    done = command("export", "run.mcap", "--out", "out", *options)
    assert done.returncode == 2 and "--loader-reads-plans" in done.stderr
    assert not routes_in(tmp_path / "out")


def test_a_map_that_is_given_later_replaces_the_rasters(command, made_up, tmp_path):
    (tmp_path / "maps").mkdir()
    town = read_opendrive(load_opendrive(shutil.copy(TRACK, tmp_path / "maps" / "mine.xodr")), "mine")
    with RunLog(tmp_path / "run.mcap", Config(), town, made_up.road(120)[1], Body(), {}) as log:
        log.tick(*made_up.step(0.0))
    command("export", "run.mcap", "--out", "fresh", "--maps", "maps")
    wanted = raster(routes_in(tmp_path / "fresh")[0], "bev_no_car_semantics", 0)

    assert "give --maps" in command("export", "run.mcap", "--out", "out").stdout
    assert (raster(routes_in(tmp_path / "out")[0], "bev_no_car_semantics", 0) != wanted).any()
    assert "Already exported" in command("export", "run.mcap", "--out", "out").stdout
    assert "Already" not in command("export", "run.mcap", "--out", "out", "--maps", "maps").stdout
    (route,) = routes_in(tmp_path / "out")
    assert (raster(route, "bev_no_car_semantics", 0) == wanted).all()
    assert "Already exported" in command("export", "run.mcap", "--out", "out", "--maps", "maps").stdout


def test_carlas_town_is_not_taken_for_a_users_map_of_its_name(command, made_up, town, tmp_path):
    lanes = read_opendrive(load_opendrive(town("Town02")), "Town02")
    route = plan_route(lanes, lanes.lanes[0].points[[0, -1]])
    for name, about in {"theirs": {}, "mine": {"maps": {"Town02": "0123"}}}.items():
        (folder := tmp_path / name / "a").mkdir(parents=True)
        write_results(folder.parent / "results.json", [], 1, about)
        with RunLog(folder / "run.mcap", Config(), lanes, route, Body(), {}) as log:
            log.tick(*made_up.step(0.0))
        done = command("export", name, "--out", f"{name}-out", "--maps", town("Town02").parent)
        assert (lacks.NO_TOWN in done.stdout) == (name == "mine")


def test_sizes_that_were_not_recorded_are_marked(command, tmp_path):
    cast = ("vehicle.lincoln.mkz_2020", "vehicle.mitsubishi.fusorosa", "vehicle.our.own")
    data = b"\1\0" + text("CARLA_RECORDER") + struct.pack("<q", 0) + text("OpenDriveMap")
    data += packet(0, struct.pack("<Qdd", 1, -1, 0))
    data += added(*((i, name, "" if i > 1 else "hero") for i, name in enumerate(cast, 1)))
    data += table(6, "I6f", *((i, 10000 + 1500 * i, 175, 0, 0, 0, 0) for i in (1, 2, 3)))
    data += table(13, "I6f", (1, 0, 0, 70, 250, 110, 70)) + packet(1, b"")
    (tmp_path / "drive.log").write_bytes(data)
    done = command("export", "drive.log", "--town", TRACK, "--out", "out", "--loader-reads-plans")
    assert lacks.NO_BOXES in done.stdout, done.stderr
    boxes = frames(routes_in(tmp_path / "out")[0], "boxes")[0]
    assert [box.get("extent_source") for box in boxes] == [None, "blueprint", "guessed"]
    assert boxes[1]["extent"][0] == pytest.approx(5.136)
