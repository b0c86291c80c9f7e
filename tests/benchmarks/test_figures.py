"""The figures: measured by their commands, kept with their commit, and shown as they are kept."""

import json
import re
import subprocess

import pytest

from benchmarks.figures import readers, store
from benchmarks.figures.catalogue import FIGURES, Figure
from benchmarks.figures.measuring import measure, measured_commit, require_inputs
from benchmarks.figures.pages import PAGES, filled
from harness.bundled import ROOT
from ssc.errors import InputError


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_pages_show_what_is_kept(page):
    text = page.read_text("utf-8")
    assert filled(text, store.load()) == text, "run `python -m benchmarks.figures --pages`"


def test_every_figure_is_shown_and_was_measured_by_its_present_command():
    shown = " ".join(re.findall(r"<!-- figures: ([\w -]+?)(?::| -->)", PAGES[0].read_text("utf-8"))).split()
    assert set(shown) == {*FIGURES, "commands"}
    assert {name: each.command for name, each in store.load().items()} == {
        name: each.command for name, each in FIGURES.items()
    }


def test_a_run_is_summed_up_and_a_held_out_one_leaves_only_its_totals(tmp_path):
    command = "ssc-agent evaluate demo --game-limit 3 --config leaderboard --out $OUT/run --resume"
    out = tmp_path / "a folder; with spaces"
    measured = measure(Figure("", command, readers.routes, held_out=True), "abc1234", ROOT, out)
    (row,) = measured.rows
    assert (row["Configuration"], row["Routes"], row["Successes"]) == ("`leaderboard`", 1, 0)
    assert row["Collisions"] == "0 / 0 / 0" and 0 < row["Driving score"] == row["Completion"] < 20
    assert (measured.command, measured.commit) == (command, "abc1234") and not out.exists()


def test_a_run_that_is_not_whole_gives_no_figure(tmp_path):
    figure = Figure("", "ssc-agent scenario stop-sign --out $OUT/run --resume", readers.scenarios)
    assert measure(figure, "", ROOT, tmp_path).rows[0]["Passed"] == 1
    results = json.loads((tmp_path / "run/results.json").read_text())
    results["_checkpoint"]["progress"][1] = 2
    (tmp_path / "run/results.json").write_text(json.dumps(results))
    with pytest.raises(InputError, match="only 1 of 2 drives have ended"):
        readers.scenarios(tmp_path)
    with pytest.raises(InputError, match=r"gave no rows; see .*output\.txt"):
        measure(Figure("", "false", readers.script), "", ROOT, tmp_path)


def test_a_missing_checkout_is_named(tmp_path, monkeypatch):
    monkeypatch.delenv("PEERS", raising=False)
    with pytest.raises(InputError, match="PEERS is not set"):
        require_inputs(FIGURES["devtest"])
    monkeypatch.setenv("PEERS", str(tmp_path))
    with pytest.raises(InputError, match=r"\$PEERS/leaderboard-2.1 does not exist"):
        require_inputs(FIGURES["devtest"])


def test_the_commit_is_the_last_that_changed_code_and_uncommitted_code_is_refused(tmp_path):
    def git(*words):
        identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
        return subprocess.check_output(["git", *identity, *words], cwd=tmp_path, text=True).strip()

    git("init", "--quiet")
    (tmp_path / "benchmarks").mkdir()
    for name in ("driver.py", "README.md", "benchmarks/figures.json"):
        (tmp_path / name).write_text("one")
        git("add", name)
        git("commit", "--message", name)
    assert measured_commit(tmp_path) == git("rev-parse", "HEAD~2")[:7]
    (tmp_path / "driver.py").write_text("two")
    with pytest.raises(InputError, match=r"commit your changes first:\nM driver\.py"):
        measured_commit(tmp_path)
