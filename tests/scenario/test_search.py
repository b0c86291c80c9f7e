"""The search: its choice of points on formulas, and the command on short drives."""

import csv
import json
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest

from harness.bundled import AGENT_FILE, ROUTES
from harness.cli import app
from harness.jobs import Pool
from harness.run.results import route_record
from harness.scenario import verdicts
from harness.scenario.family import ScenarioFamily
from harness.scenario.files import read_scenario
from harness.scenario.search.failure_files import failure_path, save_failure
from harness.scenario.search.proposals import Trial, propose, rounds
from harness.scenario.search.runs import run_search
from harness.scenario.suite import Entrant
from ssc.errors import InputError

SHORT = 'version = 1\ntown = "two-way.xodr"\nroute = [[100, 1.75], [115, 1.75]]\nduration = 3\n'
NOISY = SHORT.replace("two-way", "roads/mine") + (
    'ego = { speed = "$speed", do = [{ action = "disturb", seconds = 2, noise = 0.05 }] }\n'
    'parameters = { speed = [6, 10], bound = [8, 8] }\nexpect.speed_under = "$bound"\n'
)


def search(slacks, dimensions, runs, seed):
    """`slacks(point)` is empty where the run tests nothing."""
    trials = []
    for numbers in rounds(runs):
        for point in propose(trials, dimensions, len(numbers), seed):
            found = slacks(point)
            trials.append(Trial(point, min(found.values(), default=None), found))
    return trials


def pocket(point):
    """Fails in 3 % of the cube. The least slack is mostly one that tells nothing."""
    return {"flat": 0.05 + 0.01 * point[2], "gap": np.hypot(point[0] - 0.7, point[1] - 0.35) - 0.1}


@pytest.mark.parametrize("seed", range(3))
def test_a_pocket_is_found_and_its_edge_mapped(seed):
    trials = search(pocket, 3, 30, seed)
    failures = np.array([trial.point for trial in trials if trial.margin < 0])
    assert len(failures) >= 5 and np.ptp(failures, axis=0).min() > 0.05
    assert sum(0 < trial.slacks["gap"] < 0.1 for trial in trials) >= 3


def test_a_search_is_seeded_and_a_longer_one_starts_alike():
    def points(runs, seed):
        return np.array([trial.point for trial in search(pocket, 3, runs, seed)])

    assert np.array_equal(points(7, 1), points(12, 1)[:7]) and not np.allclose(points(7, 1), points(7, 2))


def test_runs_that_test_nothing_are_avoided():
    trials = search(lambda point: {"gap": point[0] - 0.3} if point[0] > 0.4 else {}, 2, 30, 0)
    assert sum(trial.point[0] < 0.3 for trial in trials) <= 7


@pytest.mark.parametrize("slacks", [{}, {"flat": 1.0}, {"flat": -1.0}])
def test_with_nothing_to_go_by_the_runs_spread_out(slacks):
    points = np.sort([trial.point[0] for trial in search(lambda _: slacks, 1, 16, 0)])
    assert np.diff(points).min() > 0 and np.diff([0, *points, 1]).max() < 0.15


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fixed.toml"], "fixed.toml: --search has nothing to vary"),
        (["hard-brake", "--seeds", "1"], "leave out --seeds"),
        (["hard-brake", "--list"], "--list runs nothing"),
        ([], "name the scenarios"),
    ],
)
def test_what_cannot_be_searched_is_refused(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fixed.toml").write_text(SHORT + 'ego.speed = "$v"\nparameters.v = [5, 5]')
    with pytest.raises(InputError, match=message):
        app("scenario")(["scenario", *arguments, "--search", "4", "--out", "out"], standalone_mode=False)
    assert not (tmp_path / "out").exists()


def test_a_file_that_is_invalid_inside_its_ranges_costs_only_those_runs(tmp_path):
    (tmp_path / "a.toml").write_text(SHORT + 'ego.speed = "$v * $v - 0.999"\nparameters.v = [-1, 1]')
    results = run_search(
        [ScenarioFamily(read_scenario(tmp_path / "a.toml"), Entrant(), Pool())],
        3,
        0,
        Pool(),
        tmp_path / "out",
    )
    records = results["_checkpoint"]["records"]
    assert [verdicts.kinds(record) for record in records] == [["not staged"]] * 3
    assert len({verdicts.parameters(record)["v"] for record in records}) == 3


def test_a_saved_failure_keeps_its_planner_and_a_town_from_maps(tmp_path):
    pytest.importorskip("fiss_planner")
    (tmp_path / "maps").mkdir()
    shutil.copy(ROUTES / "tracks/two-way.xodr", tmp_path / "maps/Mine.xodr")
    text = SHORT.replace("two-way.xodr", "Mine") + 'config = "paper.toml"\nparameters.v = [1, 2]'
    (tmp_path / "a.toml").write_text(text)
    pool = Pool(maps=tmp_path / "maps")
    family = ScenarioFamily(read_scenario(tmp_path / "a.toml"), Entrant(planner="werling"), pool)
    record = route_record("a_search1", "") | {"scenario": {"failures": ["a\nb"], "parameters": {"v": 1.25}}}
    save_failure(family, record, pool, tmp_path)
    file = read_scenario(failure_path(tmp_path, record))
    again = ScenarioFamily(file, Entrant(), Pool())
    assert (again.planner, again.configuration) == ("werling", family.configuration)
    assert file.parameters(7) == {"v": 1.25} and file.draw(0).town == str(tmp_path / "failures/a/Mine.xodr")
    assert ScenarioFamily(file, Entrant(planner="ssc"), Pool()).planner == "ssc"


def records_of(out):
    return json.loads((out / "results.json").read_text())["_checkpoint"]["records"]


def trace(folder):
    with open(folder / "trace.csv") as file:
        return [{**row, "step_ms": None} for row in csv.DictReader(file)]


def test_a_search_resumes_repeats_and_saves_its_failures(cli, tmp_path, server):
    mine = tmp_path / "mine"
    (mine / "roads").mkdir(parents=True)
    shutil.copy(ROUTES / "tracks/two-way.xodr", mine / "roads/mine.xodr")
    (mine / "noisy.toml").write_text(NOISY)
    (mine / "slow.toml").write_text("limits.speed = 7.0")
    words = [
        "scenario",
        "mine/noisy.toml",
        "--config",
        "mine/slow.toml",
        "--first-seed",
        "5",
        "--search",
        "5",
    ]
    done = cli(*words, "--workers", 2, "--out", "whole")
    assert done.returncode == 1, done.stderr
    whole = records_of(tmp_path / "whole")
    failed = [record["route_id"] for record in whole if not record["scenario"]["passed"]]
    assert 1 < len(failed) < 5
    assert sorted(path.stem for path in tmp_path.glob("whole/failures/*.toml")) == failed
    assert f"ssc-agent scenario whole/failures/{failed[0]}.toml" in done.stdout

    line = [sys.executable, AGENT_FILE, *words, "--out", "parts"]
    with subprocess.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        next(text for text in process.stdout if text.startswith("[1/5]"))
        process.send_signal(signal.SIGINT)
        assert "--out parts --resume" in process.stdout.read()
    done = cli(*words, "--out", "parts", "--resume", "--host", server)
    assert done.returncode == 1 and "Resuming: " in done.stdout, done.stderr
    assert [r["scenario"] for r in records_of(tmp_path / "parts")] == [r["scenario"] for r in whole]

    shutil.rmtree(mine)
    (tmp_path / "whole/failures").rename(tmp_path / "moved")
    done = cli("scenario", f"moved/{failed[-1]}.toml", "--out", "again")
    assert done.returncode == 1, done.stderr
    assert trace(tmp_path / f"again/{failed[-1]}_seed0") == trace(tmp_path / "whole" / failed[-1])
