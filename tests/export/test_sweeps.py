"""Many drives, and all that can go wrong on the way."""

import json
import resource
import shutil
import tracemalloc

import numpy as np
import pytest

from harness.export import lacks
from harness.export.layouts import PLANT2
from harness.export.route_folder import Recipe, export_drive
from harness.log import read_log
from ssc.errors import InputError
from tests.export.conftest import frames, manifest, routes_in


def contents(out):
    return {path.relative_to(out): path.read_bytes() for path in out.glob("data/**/*") if path.is_file()}


@pytest.fixture
def run(made_up, tmp_path):
    """A folder of three short drives."""
    for name in "abc":
        made_up.write(tmp_path / "run" / name / "run.mcap", 2, name)
    return tmp_path / "run"


def test_workers_write_the_same_files(command, run, tmp_path):
    done = command("export", run, "--out", "two", "--workers", 2)
    command("export", run, "--out", "one")
    assert "[3/3]" in done.stdout and len(routes_in(tmp_path / "two")) == 3
    assert contents(tmp_path / "one") == contents(tmp_path / "two")


def test_the_same_command_adds_only_what_is_missing(command, run, tmp_path):
    command("export", run, "--out", "out")
    whole, (first, *_) = contents(tmp_path / "out"), routes_in(tmp_path / "out")
    shutil.rmtree(first)
    (tmp_path / "out" / ".partial" / "killed").mkdir(parents=True)
    assert "Already exported: 2 of 3" in command("export", run, "--out", "out").stdout
    assert contents(tmp_path / "out") == whole and not (tmp_path / "out" / ".partial").exists()


def test_a_cut_off_log_gives_its_whole_frames_until_the_rest_is_there(command, made_up_log, tmp_path):
    data, log = made_up_log.read_bytes(), tmp_path / "run.mcap"
    log.write_bytes(data[: len(data) // 2])
    command("export", log, "--out", "out")
    (route,), ticks = routes_in(tmp_path / "out"), len(read_log(log).ticks)
    counts = {len(list(folder.iterdir())) for folder in route.iterdir() if folder.is_dir()}
    assert 40 < ticks < 160 and counts == {-(-ticks // 5)}
    assert {lacks.CUT_OFF, lacks.NO_RECORD} <= set(manifest(route)["lacks"])
    early = frames(route, "boxes")

    log.write_bytes(data)
    command("export", log, "--out", "out")
    (route,) = routes_in(tmp_path / "out")
    assert manifest(route)["frames"] == 40
    assert json.dumps(frames(route, "boxes")[: len(early)]) == json.dumps(early)  # as NaN equals nothing


def test_a_full_disk_leaves_no_half_route(cli, made_up, run, tmp_path):
    with made_up.open(run / "b" / "run.mcap", 2, "b") as log:  # a crowd makes the later frames' files large
        for index in range(40):
            scene, decision = made_up.step(index / 20, 3 if index < 20 else 200)
            scene.actors.poses[:] = np.random.default_rng(index).uniform(-30, 30, scene.actors.poses.shape)
            log.tick(scene, decision)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))

    done = cli("export", run, "--out", "out", preexec_fn=limit)
    assert done.returncode and "the same command goes on" in done.stderr and "Traceback" not in done.stderr
    routes = routes_in(tmp_path / "out")
    assert "routea" in routes[0].name and not any("routeb" in route.name for route in routes)
    assert not (tmp_path / "out" / ".partial").exists()
    assert cli("export", run, "--out", "out").returncode == 0 and len(routes_in(tmp_path / "out")) == 3


def test_a_bad_log_is_refused_and_the_others_go_on(command, run, tmp_path):
    (run / "b" / "run.mcap").write_text("not a log")
    done = command("export", run, "--out", "out")
    assert done.returncode == 2 and "not a run log" in done.stderr and len(routes_in(tmp_path / "out")) == 2


def test_a_logs_words_do_not_lead_out_of_the_folder(command, made_up, tmp_path):
    made_up.write(tmp_path / "run.mcap", 1, "../../../escaped")
    command("export", "run.mcap", "--out", "out")
    assert [route.parent.name for route in routes_in(tmp_path / "out")] == ["noScenarios"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "run.mcap"]


@pytest.mark.parametrize(
    ("manifest_text", "cause"),
    [
        ('{"version": 1, "format": "garage"}', "holds an export in the format garage"),
        ('{"version": 2, "format": "plant2"}', "reads format 1, not 2"),
        ("[", "not an export's manifest"),
    ],
)
def test_another_export_is_not_written_into(command, made_up_log, tmp_path, manifest_text, cause):
    (tmp_path / "export.json").write_text(manifest_text)
    with pytest.raises(InputError, match=cause):
        command("export", made_up_log, "--out", tmp_path)
    assert not routes_in(tmp_path)


def test_a_folder_with_no_drive_is_refused(command, tmp_path):
    with pytest.raises(InputError, match=r"holds no run\.mcap"):
        command("export", tmp_path)


def test_memory_does_not_grow_with_the_ticks(made_up, tmp_path):
    def peak(seconds):
        path = tmp_path / f"{seconds}.mcap"
        with made_up.open(path, 30) as log:  # on the same road
            for index in range(20 * seconds):
                log.tick(*made_up.step(index / 20, 30))
        tracemalloc.start()
        try:
            export_drive(path, f"{seconds:032}", Recipe(tmp_path / "out", PLANT2), lambda share: None)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # fills the caches
    # Twice, since Python's table of interned names, which pathlib fills, may be rebuilt during one.
    assert min(peak(30), peak(30)) - peak(10) < 300_000  # keeping the ticks would take 2 MB
