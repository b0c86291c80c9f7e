"""`--agent` in `evaluate` and `scenario`."""

import csv
import json
import os
import re

import pytest

from harness.agents.choice import Agent, find_agent
from harness.bundled import AGENT_FILE, ROOT
from harness.leaderboard.checkouts import find_checkouts
from harness.log import read_log
from ssc.errors import InputError

ROUTE = """<routes><route id="0" town="Town02"><waypoints>
<position x="-3.6" y="150" z="0"/><position x="30" y="109.4" z="0"/></waypoints></route></routes>"""
needs_evaluator = pytest.mark.skipif(
    "LEADERBOARD_ROOT" not in os.environ, reason="needs the checkouts of a leaderboard"
)


@pytest.fixture
def evaluate(cli, tmp_path):
    """evaluate(out, *options) is the route's record."""
    (tmp_path / "corner.xml").write_text(ROUTE)

    def run(out, *options, command=("evaluate", "corner.xml")):
        done = cli(*command, "--out", out, *options)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads((tmp_path / out / "results.json").read_text())["_checkpoint"]["records"][0]

    return run


def test_the_autopilot_is_judged_logged_and_compared_with_ours(evaluate, cli, tmp_path):
    record = evaluate("theirs", "--agent", "autopilot")
    assert record["scores"]["score_route"] == 100
    assert record["meta"]["agent"] == "autopilot" and "fallback_ticks" not in record["meta"]
    folder = tmp_path / "theirs" / record["route_id"]
    ticks, rows = read_log(folder / "run.mcap").ticks, list(csv.DictReader((folder / "trace.csv").open()))
    assert len(ticks) == len(rows) and not any(tick.command for tick in ticks)
    assert min(tick.applied.steer for tick in ticks) < -0.1 < 0.1 < max(float(row["steer"]) for row in rows)
    assert cli("replay", folder).returncode == 0 and (folder / "replay.html").exists()
    assert "was driven by autopilot" in cli("replay", folder, "--verify").stderr
    assert "differs in its agent" in cli("evaluate", "corner.xml", "--out", "theirs", "--resume").stderr
    evaluate("ours")
    compared = cli("report", "ours", "theirs", "--out", "both")
    assert compared.returncode == 0 and "autopilot" in (tmp_path / "both" / "report.html").read_text()


def test_the_file_in_the_manual_builds_the_driver(evaluate, tmp_path):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/other-agents.md").read_text(), re.M | re.S)
    (tmp_path / "slow.py").write_text(blocks[0])
    record = evaluate("run", "--agent", "slow.py")
    run = read_log(tmp_path / "run" / record["route_id"] / "run.mcap")
    assert record["scores"]["score_route"] == 100 and run.about["agent"] == "slow.py"
    assert 3.5 < run.ego[:, 4].max() < 4.2


def test_a_scenario_judges_the_autopilot_but_not_by_plans(cli, tmp_path):
    done = cli("scenario", "hard-brake", "--agent", "autopilot", "--out", "run")
    (record,) = json.loads((tmp_path / "run" / "results.json").read_text())["_checkpoint"]["records"]
    names = {check["name"] for check in record["scenario"]["checks"]}
    assert "least_gap" in names and "fallbacks" not in names, done.stdout
    assert record["scores"]["score_route"] > 20


def test_a_file_that_cannot_be_imported_stops_the_run(cli, tmp_path):
    (tmp_path / "mine.py").write_text("from no_such_module import make_driver\n")
    done = cli("scenario", "hard-brake", "--seeds", 3, "--agent", "mine.py")
    assert done.returncode == 2 and "cannot be imported: ModuleNotFoundError" in done.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "no such file"),
        ("def f(:", "is not Python"),
        ("x = 1", "defines neither make_driver"),
        ("def get_entry_point(): ...", "LEADERBOARD_ROOT is not set|pip install"),
    ],
)
def test_a_file_that_is_no_agent_is_refused(tmp_path, monkeypatch, text, cause):
    monkeypatch.delenv("LEADERBOARD_ROOT", raising=False)
    if text:
        (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=cause):
        find_agent(str(tmp_path / "mine.py"))


def test_our_own_file_is_our_driver():
    assert find_agent(str(AGENT_FILE)) == Agent()
    with pytest.raises(InputError, match="takes --config"):
        find_agent("autopilot", "fast")


@needs_evaluator
@pytest.mark.parametrize("command", [("evaluate", "corner.xml"), ("leaderboard", "--routes", "official.xml")])
def test_a_leaderboard_agent_gets_a_log(evaluate, tmp_path, command):
    if find_checkouts().flavor == "1.0":
        pytest.skip("the agent is written for 2.x")
    weather = '<weathers><weather route_percentage="0"/></weathers><scenarios/>'
    (tmp_path / "official.xml").write_text(ROUTE.replace("<waypoints>", f"{weather}<waypoints>"))
    record = evaluate("run", "--agent", ROOT / "benchmarks" / "behavior_agent.py", command=command)
    run = read_log(tmp_path / "run" / record["route_id"] / "run.mcap")
    assert record["scores"]["score_route"] == 100 and run.about["agent"] == "behavior_agent.py"
    assert len(run.ticks) == pytest.approx(20 * record["meta"]["duration_game"], abs=3)
    assert run.complete and run.record["status"] == record["status"]
    assert max(tick.applied.throttle for tick in run.ticks) > 0.3
