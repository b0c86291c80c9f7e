import json
from xml.etree import ElementTree

SHORT = (
    'version = 1\ntown = "two-way.xodr"\nroute = [[100, 1.75], [115, 1.75]]\nduration = 4\nego.speed = 8\n'
)


def test_a_failed_expectation_shows_in_every_output(cli, tmp_path):
    (tmp_path / "fine.toml").write_text(SHORT + "expect.arrives_by = 4")
    (tmp_path / "late.toml").write_text(SHORT + "expect.arrives_by = '$by'\nparameters.by = [0.5, 0.6]")
    done = cli("scenario", "fine.toml", "late.toml", "--first-seed", 3, "--workers", 2, "--out", "out")
    assert done.returncode == 1, done.stderr
    assert "1 of 2 passed" in done.stdout and "arrives_by" in done.stdout
    out = tmp_path / "out"
    fine, late = json.loads((out / "results.json").read_text())["_checkpoint"]["records"]
    assert fine["scenario"]["passed"] and not late["scenario"]["passed"]
    assert 0.5 <= late["scenario"]["parameters"]["by"] <= 0.6
    suite = ElementTree.parse(out / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("2", "1", "0")
    assert suite.find("testcase[failure]").get("name") == "late_seed3"
    assert all(
        (out / name).stat().st_size for name in ("report.html", "fine_seed3/trace.csv", "fine_seed3/run.mcap")
    )


def test_a_mistake_is_one_line_and_nothing_runs(cli, tmp_path):
    (tmp_path / "bad.toml").write_text(SHORT + "expect.least_gaps = 1")
    done = cli("scenario", "stop-sign", "bad.toml", "--out", "out")
    assert done.returncode == 2
    assert done.stderr == "ssc-agent: bad.toml: expect.least_gaps: unknown key; did you mean least_gap?\n"
    assert not (tmp_path / "out").exists()


def test_the_list_names_the_shipped_scenarios(cli):
    done = cli("scenario", "--list")
    assert done.returncode == 0 and "benchmark-track" in done.stdout


def test_a_title_with_accents_prints_on_an_ascii_terminal(cli, tmp_path, monkeypatch):
    text = 'version = 1\ntitle = "Café"\ntown = "Town02"\nduration = 5\nroute = [[0, 0], [9, 0]]\n'
    (tmp_path / "accents.toml").write_text(text, encoding="utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = cli("scenario", "--list", "accents.toml")
    assert done.returncode == 0, done.stderr
    assert "Caf\\xe9" in done.stdout


def test_another_agent_does_not_pass_on_its_plans_or_on_limits_that_it_was_never_told(cli, tmp_path):
    expect = "expect = { arrives_by = 4, fallbacks = 0, planned_acceleration = [-3, 2], limit_excess = 0.2 }"
    (tmp_path / "plans.toml").write_text(f"{SHORT}limits = [{{ s = [0, 15], speed = 2 }}]\n{expect}")
    done = cli("scenario", "plans.toml", "--agent", "autopilot", "--out", "out")
    assert done.returncode == 1 and "0 of 1 passed, 1 not judged" in done.stdout, done.stdout + done.stderr
    assert "FAIL" not in done.stdout and "not judged: fallbacks: this agent does not show" in done.stdout
    (record,) = json.loads((tmp_path / "out" / "results.json").read_text())["_checkpoint"]["records"]
    verdict = record["scenario"]
    assert (verdict["passed"], verdict["failures"], len(verdict["not_judged"])) == (False, [], 4)
    assert [check["passed"] for check in verdict["checks"]] == [True, None, None, None, None]
