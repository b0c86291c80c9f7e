"""Saving the records of a long run is not quadratic, and loses none."""

import json
import shutil

import pytest

from harness.run import run_folder
from harness.run.merge import merge_runs
from harness.run.results import RECENT, RESULTS, read_results, route_record
from harness.run.run_folder import open_run

NAMES = [f"route{number}" for number in range(12)]


@pytest.fixture(autouse=True)
def long_from_five_records(monkeypatch):
    monkeypatch.setattr(run_folder, "SHORT_RUN", 4)
    monkeypatch.setattr(run_folder, "SAVING_SHARE", 1e-12)


def saved(folder):
    return [
        record["route_id"] for record in json.loads((folder / RESULTS).read_text())["_checkpoint"]["records"]
    ]


def test_a_killed_run_resumes_with_every_record(tmp_path):
    with open_run(tmp_path / "run", NAMES, {}) as run:
        for name in NAMES[:9]:
            run.add(route_record(name, "", 100.0))
        killed = shutil.copytree(run.path, tmp_path / "killed")
    assert saved(killed) == NAMES[:4]
    for results in (read_results(killed / RESULTS), merge_runs([killed], tmp_path / "merged")):
        assert [record["route_id"] for record in results["_checkpoint"]["records"]] == NAMES[:9]
        assert results["_checkpoint"]["progress"] == [9, 12]
    with open_run(killed, NAMES, {}, resume=True) as run:
        assert saved(killed) == NAMES[:9]
        for name in NAMES[9:]:
            run.add(route_record(name, "", 100.0))
        assert saved(killed) == NAMES and not (killed / RECENT).exists()


def test_an_interrupted_run_leaves_one_whole_file(tmp_path):
    with pytest.raises(KeyboardInterrupt), open_run(tmp_path, NAMES, {}) as run:
        run.add(*(route_record(name, "", 100.0) for name in NAMES[:9]))
        raise KeyboardInterrupt
    assert saved(tmp_path) == NAMES[:9] and not (tmp_path / RECENT).exists()
