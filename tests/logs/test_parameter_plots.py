"""The report of scenario runs: the plots over their parameters, and which drives get a player first."""

import runpy
import shutil
from pathlib import Path

import pytest

from harness.report import pages, write_report
from harness.report.parameters import family_plots, run_points
from harness.run.result_writer import write_results
from harness.run.results import REFUSED, route_record

RUNS = {"a_seed0": 3.0, "a_seed1": 0.1, "a_seed2": 0.2, "b_seed0": 2.0, "b_seed1": 0.3}  # the least gaps
ABOUT = {"families": {"a": {"ranges": {"<x>": [0, 4], "y": [0, 9]}}}}


def scenario_record(name, gap):
    check = {"name": "least_gap", "passed": gap > 0.5, "value": gap, "wanted": "at least 0.5 m"}
    verdict = {"passed": gap > 0.5, "failures": ["too near"] * (gap < 0.5), "checks": [check]}
    values = {"<x>": gap, "y": float(name[-1]), "fixed": 1.0}
    return route_record(name, "", 100.0) | {"scenario": {**verdict, "parameters": values}}


@pytest.fixture
def run_dir(tmp_path, made_up):
    records = [scenario_record(*run) for run in RUNS.items()] + [route_record("a_seed3", REFUSED)]
    records[-1]["meta"].update(error="the place is taken", parameters={"<x>": 1.0, "y": 8.0, "fixed": 1.0})
    for name in RUNS:
        made_up.write(tmp_path / "run" / name / "run.mcap", 2 if name == "a_seed2" else 1, name)
    write_results(tmp_path / "run/results.json", records, len(records), ABOUT)
    return tmp_path / "run"


def test_only_what_varies_is_plotted_and_odd_records_are_left_out():
    records = [scenario_record(*run) for run in RUNS.items()]
    records += [route_record("route", ""), route_record("edited", "") | {"scenario": {"checks": 3}}]
    a, b = family_plots(run_points(records), ABOUT)
    assert a["ranges"] == [("<x>", (0, 4)), ("y", (0, 9))] and b["ranges"][0] == ("<x>", (0.3, 2.0))
    assert [run["outcome"] for run in a["runs"]] == ["passed", "failed", "failed"]


def test_a_long_sweep_gets_the_players_of_each_familys_failures_first(run_dir, monkeypatch):
    def players():
        return {page.parent.name for page in run_dir.glob("*/player.html")}

    monkeypatch.setattr(pages, "MOST_EMBEDDED", 0)
    monkeypatch.setattr(pages, "MOST_READ", (run_dir / "a_seed1/run.mcap").stat().st_size + 1)
    assert "3 drives have no player" in write_report(run_dir).read_text("utf-8")
    assert players() == {"a_seed1", "b_seed1"}
    assert "have no player" not in write_report(run_dir, run_dir).read_text("utf-8")
    assert players() == set(RUNS)


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_point_leads_to_its_drive(run_dir, tmp_path):
    start = runpy.run_path(Path(__file__).with_name("browser.py"))["Browser"]
    browser = start(shutil.which("chromium"), tmp_path / "profile")
    try:
        browser.open(write_report(run_dir), "document.getElementById('clock').textContent")
        marks = "[...document.querySelectorAll('#pair-plot a')].map(mark => mark.classList[0])"
        assert browser.value(marks) == ["untested", "passed", "failed", "failed"]
        assert "<x>" in browser.text("#pair-plot") and "a: 2 of 4 failed" in browser.text("#family")
        browser.click("#pair-plot a[href='#a_seed2']")
        browser.until("document.getElementById('clock').textContent.endsWith('/ 2 s')")
        browser.click("#pair-plot a.untested")
        browser.until("document.getElementById('player').hidden")
        assert "the place is taken" in browser.text("tr.picked")
        browser.click("#scores a[href='#b_seed1']")
        browser.until("document.querySelector('#margins a[href=\"#b_seed1\"] .picked')")
        assert browser.problems == []
    finally:
        browser.close()
