"""Runs are resumed and merged only if they are alike, and a refusal gives the true reason."""

import errno
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from agent.identity import driver_digest
from harness.agents.choice import AUTOPILOT, LEADERBOARD, Agent
from harness.jobs import Pool
from harness.log import writer
from harness.run import fresh
from harness.run.merge import absent_routes, merge_runs
from harness.run.result_writer import write_results
from harness.run.results import RESULTS, SIMULATION_CRASHED, read_results, route_record
from harness.run.run_folder import open_run
from harness.scenario.family import ScenarioFamily
from harness.scenario.files import read_scenario
from harness.scenario.suite import Entrant
from ssc.errors import InputError
from tests.logs.conftest import write_made_up_log

FIRST_RELEASE = {"planner": "ssc", "scenarios or configuration": "0123456789abcdef"}


def stored(folder, settings, **about):
    """A run of one route, which has the folder's name."""
    (folder / folder.name).mkdir(parents=True)
    (folder / folder.name / "trace.csv").write_text("t")
    about |= {"command": "scenario", "settings": settings}
    write_results(folder / RESULTS, [route_record(folder.name, "", 100.0)], 1, about)
    return folder


def resume(folder, settings):
    with open_run(folder, ["next"], {"command": "scenario", "settings": settings}, resume=True) as run:
        return list(run.records)


@pytest.fixture
def logged_by(monkeypatch):
    """logged_by(folder, driver) gives a stored run's route the log of that driver."""

    def add(folder, driver):
        monkeypatch.setattr(writer, "driver_digest", lambda: driver)
        write_made_up_log(folder / folder.name / "run.mcap", 1)
        return folder

    return add


@pytest.mark.parametrize("config", ["model/gains.json", "model", "model/gains.json+a name"])
def test_an_edited_agent_config_is_another_run(tmp_path, monkeypatch, config):
    monkeypatch.chdir(tmp_path)
    Path("agent.py").write_text("")
    Path("model").mkdir()
    Path("model/gains.json").write_text("1")
    agent = Agent(LEADERBOARD, "agent.py", config)
    run = stored(tmp_path / "model" / "run", agent.settings())
    assert resume(run, agent.settings()) == ["run"]
    Path("model/gains.json").write_text("2")
    with pytest.raises(InputError, match="differs in its agent's configuration files"):
        resume(run, agent.settings())
    with pytest.raises(InputError, match="does not say what the files of --agent-config held"):
        resume(stored(tmp_path / "older", {"agent": "agent.py"}), agent.settings())


@pytest.mark.parametrize("line", ["import gains", "from team.gains import *", "from . import gains"])
def test_an_edited_module_of_an_agent_is_another_run(tmp_path, line):
    (team := tmp_path / "team").mkdir()
    for name, source in {"mine": "import os, parts", "parts": line, "gains": "import parts"}.items():
        (team / f"{name}.py").write_text(source)
    agent = Agent(LEADERBOARD, str(team / "mine.py"))
    run = stored(tmp_path / "run", agent.settings())
    (team / "unused.py").write_text("")
    assert resume(run, agent.settings()) == ["run"]
    (team / "gains.py").write_text("P = 2")
    with pytest.raises(InputError, match="differs in its agent's modules"):
        resume(run, agent.settings())


def test_another_version_of_our_driver_is_another_run(tmp_path):
    settings = FIRST_RELEASE | Agent().settings()
    old, new = stored(tmp_path / "old", settings | {"driver": "abc"}), stored(tmp_path / "new", settings)
    with pytest.raises(InputError, match=rf"another version of our driver \(abc\).*{driver_digest()}"):
        resume(old, settings)
    with pytest.raises(InputError, match="another version of our driver"):
        merge_runs([old, new], tmp_path / "both")


def test_an_older_runs_driver_is_taken_from_its_logs(tmp_path, logged_by):
    same, other = logged_by(stored(tmp_path / "a", {}), driver_digest()), stored(tmp_path / "b", {})
    with pytest.raises(InputError, match="does not say which version of our driver drove"):
        resume(other, Agent().settings())
    with pytest.raises(InputError, match=r"another version of our driver \(abc\)"):
        merge_runs([same, logged_by(other, "abc")], tmp_path / "both")
    assert resume(same, Agent().settings()) == ["a"]


def test_a_run_of_the_first_release_is_refused_for_its_driver_and_merges_with_its_like(tmp_path, logged_by):
    parts = [logged_by(stored(tmp_path / name, FIRST_RELEASE), "") for name in "ab"]
    with pytest.raises(InputError, match=r"another version of our driver \(release 0\.1\.0\)"):
        resume(parts[0], FIRST_RELEASE | Agent().settings())
    about = {"command": "scenario", "settings": FIRST_RELEASE}
    write_results(lost := tmp_path / "lost.json", [route_record("c", SIMULATION_CRASHED)], 1, about)
    merged = merge_runs([lost, *parts], tmp_path / "all")
    assert merged["ssc_agent"]["settings"]["driver"] == "release 0.1.0"


def test_our_drivers_version_does_not_matter_to_another_agents_run(tmp_path, logged_by):
    older = {"agent": AUTOPILOT, "agent's file or configuration": "e3b0c44298fc1c14"}
    assert resume(logged_by(stored(tmp_path / "a", older), "abc"), Agent(AUTOPILOT).settings()) == ["a"]


def test_a_familys_digest_is_of_what_it_plays(tmp_path):
    def digest(*lines):
        head = 'version = 1\ntown = "Town02"\nroute = [[0, 0], [9, 0]]\n'
        (tmp_path / "a.toml").write_text(head + "\n".join(lines))
        return ScenarioFamily(read_scenario(tmp_path / "a.toml"), Entrant(), Pool()).describe()["digest"]

    plain = digest("duration = 5", "ego.speed = 2")
    assert plain == digest("ego.speed = 2", "duration = 5", 'title = "Other"', 'config = "paper"')
    assert plain != digest("duration = 5", "ego.speed = 3")


def test_merge_checks_and_keeps_the_maps_of_every_part(tmp_path):
    maps = {"a": {"north": "1"}, "b": {"south": "2"}, "c": {"south": "3"}}
    a, b, c = (stored(tmp_path / name, {}, maps=own) for name, own in maps.items())
    with pytest.raises(InputError, match=r"c/results\.json differs in its map south from .*b/results"):
        merge_runs([a, b, c], tmp_path / "all")
    assert merge_runs([a, b], tmp_path / "two")["ssc_agent"]["maps"] == {"north": "1", "south": "2"}


def test_merge_counts_the_routes_that_are_in_no_part(tmp_path):
    names = ("RouteScenario_0_rep0", "RouteScenario_0_rep1", "RouteScenario_2_rep0")
    parts = [stored(tmp_path / name, {}, routes_in_file=5) for name in names]
    assert absent_routes(merge_runs(parts, tmp_path / "all")) == 3


def test_a_merge_that_filled_the_disk_can_be_repeated(tmp_path, monkeypatch):
    parts, out, copy = [stored(tmp_path / name, {}) for name in "ab"], tmp_path / "out", shutil.copyfile

    def until_full(source, target, **options):
        if Path(target).parent.name == "b":
            raise OSError(errno.ENOSPC, "No space left on device")
        return copy(source, target, **options)

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"nothing is merged: .*No space left"):
        patch.setattr(shutil, "copyfile", until_full)
        merge_runs(parts, out)
    assert not list(out.iterdir())
    merged = merge_runs(parts, out)
    assert sorted(path.name for path in out.iterdir()) == ["a", "b", RESULTS]
    assert merge_runs(parts, out) == merged  # as when there was no room for the report
    with pytest.raises(InputError, match="already holds a run"):
        merge_runs(parts[:1], out)


def test_commands_of_one_second_get_a_folder_each_and_leave_no_empty_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(8) as pool:
        paths = list(pool.map(fresh.fresh_path, ["attach"] * 8))
    assert len(set(paths)) == 8
    (paths[3] / "run.mcap").touch()
    fresh.remove_unused()
    assert list(fresh.RUNS.iterdir()) == [paths[3]]


def test_a_refused_command_leaves_no_folder(cli, tmp_path):
    assert cli("merge", "absent").returncode == 2
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    "meta",
    [
        {"collisions": [{"time": 1.0}]},
        {"collisions": None},
        {"distance": -1},
        {"locked_wheel_escapes": [{"time": 1.0, "actor": 2, "braking": "hard"}]},
        {"not_judged": "red_light"},
    ],
)
def test_a_malformed_finding_is_named(tmp_path, meta):
    (record := route_record("a", "", 100.0))["meta"].update(meta)
    write_results(tmp_path / RESULTS, [record], 2, {})
    with pytest.raises(InputError, match=rf"records\[0\]\.meta\.{next(iter(meta))}"):
        read_results(tmp_path / RESULTS)
