"""Result files, run folders and merging."""

import json
import os
import subprocess
import sys

import pytest

from harness.run.merge import merge_runs
from harness.run.result_writer import write_results
from harness.run.results import SIMULATION_CRASHED, read_results, route_record
from harness.run.run_folder import open_run
from ssc.errors import InputError

ABOUT = {"settings": {"seed": 0, "gains": (1, 2)}}
LANES = ("outside_route_lanes", "Agent drove outside its lanes for a total 50.0 meters (10.0% of it)")
RECORDS = [
    route_record("RouteScenario_0_rep0", "", 100.0, 1.0, [], 1000.0, (100.0, 10.0)),
    route_record("RouteScenario_1_rep0", "Agent timed out", 50.0, 0.6, [("red_light", "ran"), LANES], 1000.0),
]


def make_run(path, records, about=ABOUT):
    with open_run(path, [record["route_id"] for record in records], about) as run:
        run.add(*records)
    for record in records:
        (path / record["route_id"]).mkdir()
        (path / record["route_id"] / "trace.csv").write_text(record["status"])
    return path


def test_the_summary(tmp_path):
    write_results(tmp_path / "r.json", reversed(RECORDS), 2, {"server": "headless"})
    results = read_results(tmp_path / "r.json")
    summary = results["_checkpoint"]["global_record"]
    assert summary["scores_mean"] == {"score_composed": 65, "score_route": 75, "score_penalty": 0.8}
    assert summary["meta"]["exceptions"] == [["RouteScenario_1_rep0", 1, "Failed - Agent timed out"]]
    shown = dict(zip(results["labels"], results["values"], strict=True))
    assert (shown["Red lights infractions"], shown["Off-road infractions"]) == ("0.667", "0.05")
    assert results["entry_status"] == "Finished"
    assert results["ssc_agent"].items() >= {"server": "headless", "version": 1}.items()


def test_an_unfinished_run_has_no_means_and_ids_sort_as_numbers(tmp_path):
    records = [route_record(f"RouteScenario_{i}_rep0", "") for i in (10, 2)]
    results = write_results(tmp_path / "r.json", records, 3, {})
    assert (results["entry_status"], results["values"], results["_checkpoint"]["progress"]) == (
        "Started",
        [],
        [2, 3],
    )
    assert results["_checkpoint"]["records"][0]["route_id"] == "RouteScenario_2_rep0"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_result_file_saved_by_an_editor(tmp_path, encoding):
    results = write_results(tmp_path / "r.json", RECORDS, 2, {"route_file": "été.xml"})
    text = json.dumps(results, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "r.json").write_bytes(text.encode(encoding))
    assert read_results(tmp_path / "r.json") == results


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"score_route": 50.0', '"score_route": "50,0"', r"records\[1\].scores.score_route"),
        ('"score_route": 50.0', '"score_route": NaN', "NaN is not a number"),
        ('"_checkpoint"', '"checkpoint"', "_checkpoint"),
        ('"version": 1', '"version": 2', "reads format 1, not 2"),
        ('"labels"', "", r"line \d+"),
    ],
)
def test_a_damaged_result_file(tmp_path, old, new, message):
    path = tmp_path / "r.json"
    write_results(path, RECORDS, 2, {})
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_results(path)


def test_a_run_is_never_overwritten_or_shared(tmp_path):
    before = (make_run(tmp_path, RECORDS) / "results.json").read_text()
    with pytest.raises(InputError, match="already holds a run"), open_run(tmp_path, ["other"], ABOUT):
        pass
    with (
        pytest.raises(InputError, match="differs in its seed"),
        open_run(tmp_path, [], {"settings": {"seed": 1}}, True),
    ):
        pass
    assert (tmp_path / "results.json").read_text() == before
    with open_run(tmp_path, [], ABOUT, True), pytest.raises(InputError, match="another run is writing"):
        open_run(tmp_path, [], ABOUT, True).__enter__()


def test_resuming_keeps_driven_routes_and_drops_crashes(tmp_path):
    make_run(tmp_path, [*RECORDS, route_record("crashed", SIMULATION_CRASHED)])
    with open_run(tmp_path, ["crashed", "new"], ABOUT, resume=True) as run:
        assert (list(run.records), run.total) == ([record["route_id"] for record in RECORDS], 4)


def test_merging_gives_the_results_of_one_run(tmp_path):
    parts = [make_run(tmp_path / f"part{i}", [record]) for i, record in enumerate(RECORDS)]
    whole = read_results(make_run(tmp_path / "whole", RECORDS) / "results.json")
    merge_runs(parts[::-1], tmp_path / "merged")
    assert read_results(tmp_path / "merged" / "results.json") == whole
    assert (tmp_path / "merged" / "RouteScenario_0_rep0" / "trace.csv").read_text() == "Perfect"
    with pytest.raises(InputError, match="RouteScenario_0_rep0 is also in"):
        merge_runs([parts[0], tmp_path / "whole"], tmp_path / "twice")
    with pytest.raises(InputError, match="differs in its seed"):
        merge_runs(
            [parts[0], make_run(tmp_path / "b", RECORDS[1:], {"settings": {"seed": 1}})], tmp_path / "mix"
        )


def test_the_leaderboards_own_scripts_accept_our_results(tmp_path):
    roots = [os.environ.get(name, "") for name in ("LEADERBOARD_ROOT", "SCENARIO_RUNNER_ROOT")]
    if not all(roots):
        pytest.skip("LEADERBOARD_ROOT and SCENARIO_RUNNER_ROOT are not set")

    def script(name, *arguments):
        line = [sys.executable, f"{roots[0]}/scripts/{name}.py", *arguments]
        return subprocess.check_output(
            line, env={**os.environ, "PYTHONPATH": os.pathsep.join(roots)}, text=True
        )

    parts = [make_run(tmp_path / f"part{i}", [record]) / "results.json" for i, record in enumerate(RECORDS)]
    script("merge_statistics", "-f", *parts, "-e", tmp_path / "theirs.json")
    ours, theirs = merge_runs(parts, tmp_path / "ours"), read_results(tmp_path / "theirs.json")
    for key in ("_checkpoint", "values", "labels", "entry_status"):
        assert ours[key] == theirs[key]
    assert "Avg. driving score" in script("pretty_print_json", "-f", tmp_path / "ours" / "results.json")
