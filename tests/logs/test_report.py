"""Score tables and comparisons, and the page in a real browser."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

from agent.decision import Command
from harness.driving.ride import Ride
from harness.referee.records import Collision, Escape
from harness.report import pages, write_report
from harness.report.comparison import compare_runs
from harness.report.comparison_output import write_comparison
from harness.report.scores import read_scores
from harness.run.result_writer import write_results
from harness.run.results import route_record
from ssc.errors import InputError

ODD_NAME = "<b>é & #1 {{script}}?%20"
ODD_MESSAGE = "</script><!-- <img src=x onerror=alert(1)>"
PLAYER_READY = "document.getElementById('clock')?.textContent"


@pytest.fixture(scope="module")
def run_dir(tmp_path_factory, made_up):
    folder = tmp_path_factory.mktemp("a run")
    records = [
        made_up.write(folder / "first" / "run.mcap", 15, "first"),
        made_up.write(folder / ODD_NAME / "run.mcap", 7, ODD_NAME, message=ODD_MESSAGE),
        route_record("../lost", "Simulation crashed"),
        route_record("torn", "Agent crashed"),
    ]
    (folder / "torn").mkdir()
    (folder / "torn" / "run.mcap").write_bytes(b"\x89MC")
    write_results(folder / "results.json", records, 5, {"server": "headless 0.9.16"})
    return folder


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    browser = runpy.run_path(Path(__file__).with_name("browser.py"))["Browser"]
    started = browser(program, tmp_path_factory.mktemp("profile"), (1200, 900))
    yield started
    started.close()


@pytest.fixture
def browser(chromium):
    chromium.problems.clear()
    yield chromium
    chromium.value("0")  # collects what is still on its way
    assert chromium.problems == []
    assert [url for url in chromium.requests if not url.startswith(("file:", "data:", "about:"))] == []


def at(browser, time):
    browser.until(f"{PLAYER_READY}.startsWith('{time:.2f} /')")


def results_file(path, scores, encoding="utf-8"):
    records = [route_record(name, "", completion) for name, completion in scores]
    text = json.dumps({"_checkpoint": {"records": records}}, ensure_ascii=False, indent=1)
    path.write_text(text, encoding, newline="\r\n")
    return path


def test_scrubbing_keys_and_jumping(browser, run_dir):
    browser.open(write_report(run_dir), PLAYER_READY)
    assert "headless 0.9.16, so not a CARLA" in browser.text("#heading") and "4 of 5" in browser.text(
        "#heading"
    )
    assert "not a run log" in browser.text("#scores")
    browser.click("a[href='#first']")
    browser.until(f"{PLAYER_READY}.endsWith('/ 15 s')")
    picture = "document.getElementById('scene').toDataURL()"
    start = browser.value(picture)

    browser.click("#scrubber", across=0.9)
    browser.until(f"Math.abs(parseFloat({PLAYER_READY}) - 13.5) < 0.3")
    assert browser.value(picture) != start and browser.text("#speed") == "29"
    browser.click("#events .event-bad")
    at(browser, 3.0)
    for key, shift, time in (
        ("ArrowLeft", False, 2.95),
        ("ArrowRight", True, 3.95),
        ("p", False, 3.0),
        ("Home", False, 0),
    ):
        browser.press(key, shift)
        at(browser, time)
    assert browser.value(picture) == start
    assert browser.text("#options") == "keep/go1.50held by actor 11left/go4.00no corridor · held by actor 12"
    browser.click("#options tr:last-child")
    browser.until("document.getElementById('corridor-of').textContent.includes('left/go')")
    assert "gives up" not in browser.text("#doing")
    for _ in range(5):
        browser.press("ArrowRight", True)
    at(browser, 5.0)
    assert "gives up: actor 11, actor 12, braking" in browser.text("#doing")
    browser.press(" ")
    browser.until(f"parseFloat({PLAYER_READY}) > 5.2")


@pytest.mark.parametrize("embedded", [True, False], ids=["one file", "a page a route"])
def test_odd_names_stay_text_and_an_infraction_leads_to_its_moment(
    browser, run_dir, tmp_path, monkeypatch, embedded
):
    monkeypatch.setattr(pages, "MOST_EMBEDDED", 1 << 30 if embedded else 0)
    page = write_report(run_dir, tmp_path)
    assert ('id="drive-0"' in page.read_text("utf-8")) == embedded
    assert len(list(tmp_path.glob("*/player.html"))) == (0 if embedded else 2)
    browser.open(page, "document.querySelector('.chip')")
    assert ODD_NAME in browser.text("#scores")
    browser.click("a.chip[href*='%26']")
    at(browser, 3.0)
    assert ODD_MESSAGE in browser.text("#events") and browser.value("document.images.length") == 0


@pytest.mark.parametrize("embedded", [True, False], ids=["one file", "a page a route"])
def test_a_contact_is_explained_and_leads_to_its_moment(browser, made_up, tmp_path, monkeypatch, embedded):
    monkeypatch.setattr(pages, "MOST_EMBEDDED", 1 << 30 if embedded else 0)
    record = made_up.write(tmp_path / "hit" / "run.mcap", 8, "hit")
    contact = Collision(7.5, 11, "vehicle.audi.tt", "rear", 3.0, "other", ODD_MESSAGE, None, 0.0, 0.0)
    record["meta"].update(
        collisions=[contact._asdict()], locked_wheel_escapes=[Escape(4.0, 12, 11.0)._asdict()], distance=500.0
    )
    old = route_record("old", "", 100.0)
    old["meta"]["not_judged"] = ["red_light"]
    write_results(tmp_path / "results.json", [record, old], 2, {})
    browser.open(write_report(tmp_path, tmp_path), "document.querySelector('.findings a')")
    assert f"the other's fault: {ODD_MESSAGE}" in browser.text(".findings")
    for text in ("1 (2.00 a km)", "only by locked wheels", "Not judged: red light, fault of contacts"):
        assert text in browser.text("#scores")
    assert browser.value("document.querySelectorAll('#drives td.good').length") == 0
    browser.click(".findings tfoot tr:last-child a")
    at(browser, 4.5)


def test_a_scenario_that_did_not_pass_shows_no_score(browser, tmp_path):
    records = [route_record(f"brake_seed{seed}", "", 100.0) for seed in range(2)]
    for gap, (record, passed) in enumerate(zip(records, (False, None), strict=True)):
        record["scenario"] = {
            "passed": False,
            "failures": ["fallbacks: 2"] * (passed is False),
            "not_judged": ["fallbacks: the agent does not tell"] * (passed is None),
            "checks": [{"name": "fallbacks", "passed": passed, "value": None, "wanted": "at most 0"}],
            "parameters": {"gap": gap},
        }
    write_results(tmp_path / "results.json", records, 2, {})
    browser.open(write_report(tmp_path), "document.querySelector('#margins [class=\"not judged\"]')")
    assert "Not judged" in browser.text("tbody tr:last-child td.warn") and "0 of 2" in browser.text(
        "#heading"
    )
    assert browser.value("document.querySelectorAll('.bar').length") == 0
    browser.open(
        write_comparison(compare_runs([read_scores(tmp_path)] * 2), tmp_path / "c"),
        "document.querySelector('.verdict')",
    )
    assert "failed" in browser.text("#drives") and "100" not in browser.text("#drives")


def test_a_drive_without_plans_shows_no_corridor_and_no_tracking_error(browser, made_up, tmp_path):
    record = route_record("other", "", 100.0)
    (tmp_path / "other").mkdir()
    with made_up.open(tmp_path / "other" / "run.mcap", 1) as log:
        for tick in range(20):
            log.tick(made_up.step(tick / 20)[0], None, Command(throttle=0.5))
    write_results(tmp_path / "results.json", [record], 1, {"server": "headless 0.9.16"})
    browser.open(write_report(tmp_path, tmp_path), PLAYER_READY)
    assert browser.text("#events") == "Not judged: infractions and contacts."  # its log has no record
    is_shown = "document.getElementById('{}').offsetWidth > 0".format
    assert [browser.value(is_shown(name)) for name in ("speed-plot", "error-plot", "st")] == [
        True,
        False,
        False,
    ]


def test_a_comparison_in_the_browser(browser, run_dir, tmp_path):
    write_report(run_dir)
    other = results_file(tmp_path / "other.json", [("first", 50.0)])
    page = write_comparison(compare_runs([read_scores(other), read_scores(run_dir)]), tmp_path)
    browser.open(page, "document.querySelector('tbody a')")
    assert "+20.0" in browser.text("tbody tr") and "not paired" in browser.text("tbody")
    assert "Change in score+20.0" in browser.text("#summary") and "3 of 4 drives" in browser.text("#scores")
    browser.click("tbody a")
    browser.until(f"{PLAYER_READY}.endsWith('/ 15 s')")


def test_rides_are_shown_and_compared_on_the_routes_in_common(browser, command, tmp_path):
    for name, rides in (("a", [Ride(10, 9, -3.0), Ride(30, 3, -8.0)]), ("b", [Ride(20, 5, -4.0)])):
        records = [route_record(f"route{i}", "", 100.0) for i in range(len(rides))]
        for record, ride in zip(records, rides, strict=True):
            record["meta"]["ride"] = ride.plain()
        write_results(tmp_path / f"{name}.json", records, len(records), {})
    browser.open(write_report(tmp_path / "a.json"), "document.querySelector('.sums')")
    assert "30.0% of 40 moving s-8.00 to" in browser.text("#scores") and "90%" in browser.text("tbody tr")
    done = command(
        "report", "a.json", "b.json", results_file(tmp_path / "old.json", [("route0", 50.0)]), "--out", "c"
    )
    assert "1: Ride: comfortable 90.0% of 10 " in done.stdout and "2: Ride: comfortable 25.0%" in done.stdout
    browser.open(tmp_path / "c" / "report.html", "document.querySelector('#drives')")
    assert "90.0% of 10" in browser.text("#scores") and "25% comfortable" in browser.text("tbody tr")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_result_files_in_unicode(tmp_path, encoding):
    scores = read_scores(results_file(tmp_path / "r.json", [("Straße", 40.0)], encoding))
    assert [(row["id"], row["score"]) for row in scores.rows] == [("Straße", 40.0)]


def test_a_result_file_in_a_legacy_code_page_keeps_its_scores(tmp_path, caplog):
    scores = read_scores(results_file(tmp_path / "r.json", [("Straße", 40.0)], "cp1252"))
    assert [(row["id"], row["score"]) for row in scores.rows] == [("Stra\ufffde", 40.0)]
    assert "letters beyond ASCII are lost; save it as UTF-8" in caplog.text


def test_a_comparison_never_replaces_a_runs_report(run_dir):
    write_report(run_dir)
    with pytest.raises(InputError, match="would replace"):
        write_comparison(compare_runs([read_scores(run_dir)] * 2), run_dir)


def test_the_command_compares_real_result_files(command, shared_data, tmp_path):
    done = command("report", *sorted((shared_data / "results").glob("*.json")))
    assert done.returncode == 0 and " 0 = 10 0.6 failed" in " ".join(done.stdout.split())
    assert (tmp_path / done.stdout.split("Report: ")[1].strip()).is_file()


def test_the_command_refuses_what_is_no_result(cli, tmp_path):
    (tmp_path / "r.json").write_text('{"_checkpoint": {"records": [{"route_id": 3}]}}')
    done = cli("report", "r.json")
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "records[0].route_id" in done.stderr
