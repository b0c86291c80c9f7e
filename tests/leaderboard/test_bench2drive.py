"""Bench2Drive's measures: from made-up records and motions, and beside its own tools if it is at hand."""

import json
import re
import subprocess
import sys
from pathlib import Path

import carla
import numpy as np
import pytest
from scipy.signal import savgol_filter

from harness.leaderboard.bench2drive import sum_up
from harness.leaderboard.bench2drive_notes import _parabola_filters, past_junction, smoothness
from harness.leaderboard.checkouts import Checkouts, bench2drive_version
from harness.leaderboard.motion import Sample
from harness.leaderboard.sweep import remarks
from harness.report.scores import read_scores
from harness.run.result_writer import write_results
from harness.run.results import SIMULATION_CRASHED, route_record
from harness.run.totals import total_lines


def record(kind, completion=100.0, faults=(), speeds=(), smooth=0.5):
    infractions = [(fault, "") for fault in faults]
    infractions += [("min_speed_infractions", f"Average speed is {one}% of the traffic's") for one in speeds]
    made = route_record("r", "", completion, infractions=infractions) | {"scenario_name": f"{kind}_1"}
    made["meta"]["bench2drive"] = {"scenario_type": kind, "smoothness": smooth, "past_junction": 40.0}
    return made


def samples(along, across=0.0, degrees_a_second=0.0):
    """The car heads along y."""
    axes = ((0, 1, 0), (-1, 0, 0), (0, 0, 0), (0, 0, 90))
    return [Sample(0.0, 5.0, (-across, one, 9.8), (0, 0, degrees_a_second), *axes) for one in along]


def test_abilities():
    records = [
        record("Accident", speeds=[50]),
        record("ParkedObstacle", faults=["collisions_layout"]),
        record("EnterActorFlow", completion=41.0),  # fails, but got into its junction
        record("PedestrianCrossing"),
        record("T_Junction", faults=["red_light"]),
        record("T_Junction", completion=40.0),
        record("InvadingTurn"),
    ]
    measures = sum_up(records)
    assert list(measures.abilities.values()) == [50, 0, 100, 100, 37.5] and measures.mean_ability == 57.5
    part = sum_up(records[:2])
    assert (part.abilities["overtaking"], part.abilities["merging"], part.mean_ability) == (50, None, None)


def test_version_0_0_4_counts_a_route_once_for_traffic_signs():
    records = [
        record("EnterActorFlow", completion=41.0),
        record("PedestrianCrossing"),
        record("T_Junction", faults=["red_light"]),
        record("T_Junction", completion=40.0),
    ]
    for one in records:
        one["meta"]["bench2drive"]["version"] = "0.0.4"
    assert sum_up(records).abilities["traffic_signs"] == 50
    assert total_lines(records)[-1].startswith("Bench2Drive 0.0.4: ")


@pytest.mark.parametrize(("tool", "version"), [("Popen('CarlaUE4.sh')", "0.0.3"), ("carla.Map()", "0.0.4")])
def test_the_checkouts_version(tmp_path, tool, version):
    (tmp_path / "tools").mkdir()
    (tmp_path / "tools" / "ability_benchmark.py").write_text(tool)
    assert bench2drive_version(Checkouts("Bench2Drive", "", str(tmp_path / "leaderboard"), "", "")) == version


def test_a_lost_route_fails_its_abilities():
    lost = route_record("lost", SIMULATION_CRASHED)
    lost["meta"]["scenario_type"] = "EnterActorFlow"
    measures = sum_up([record("EnterActorFlow"), lost])
    assert (measures.abilities["merging"], measures.abilities["traffic_signs"]) == (50, 50)
    assert (measures.left_out, measures.smoothness) == (0, 50)


def test_a_skipped_scenario_keeps_the_evaluators_figure_and_is_counted_beside_it(tmp_path):
    records = [record("HighwayCutIn") for _ in range(3)]
    name = "HighwayCutIn_1"
    for one, began, skipped in zip(records, ([name], [name], []), ([], [[name, "no lane"]], []), strict=True):
        one["meta"].update(scenarios=1, scenarios_triggered=began, scenarios_skipped=skipped)
    assert "merging 100.0% (scenario ran in 1 of 3)" in total_lines(records)[-1]
    results = write_results(tmp_path / "results.json", records, 3, {"settings": {"rules": "Bench2Drive"}})
    assert remarks(results)[-1].startswith("Successes: 3 of 3. Routes whose scenario ran: 1;")
    assert [row["verdict"] for row in read_scores(tmp_path).rows] == ["passed", "untested", "untested"]


def test_efficiency_and_smoothness_are_means_over_routes():
    records = [
        record("Accident", speeds=one, smooth=share)
        for one, share in (([50, 150.5, 1000.1], 0.1), ([200], 0.2), ([], 0.9))
    ]
    measures = sum_up([*records, route_record("lost", SIMULATION_CRASHED)])
    assert measures[:4] == pytest.approx((3, 1, 150.125, 40))
    assert sum_up([route_record("of another evaluator", "", 100.0)]) is None


def test_records_without_our_notes_give_what_they_can():
    records = [record("EnterActorFlow", speeds=[80]), record("T_Junction")]
    del records[0]["meta"]["bench2drive"]
    measures = sum_up(records)
    assert (measures.efficiency, measures.abilities["merging"]) == (80, 100)
    assert (measures.smoothness, measures.abilities["traffic_signs"]) == (None, None)


@pytest.mark.parametrize(
    ("motion", "share"),
    [
        (samples([2.3] * 20 + [2.5] * 20 + [-4.0] * 20 + [-4.1] * 20 + [9.0] * 19), 0.5),
        (samples([0.0] * 40, across=4.8), 1),
        (samples([0.0] * 40, across=5.0), 0),
        (samples([0.0] * 40, degrees_a_second=1.0), 0),
        (samples(np.arange(10) * 0.41 - 3), 1),
        (samples(np.arange(10) * 0.42 - 3), 0),
        (samples([0.0] * 2), None),
    ],
)
def test_smoothness(motion, share):
    assert smoothness(motion) == share


@pytest.mark.parametrize("length", [3, 5, 7, 12, 20])
def test_the_filters_are_scipys(length):
    row, (values, slopes) = np.random.default_rng(0).normal(size=length), _parabola_filters(length)
    assert row @ values == pytest.approx(savgol_filter(row, min(length, 7), 2))
    assert row @ slopes == pytest.approx(savgol_filter(row, min(length, 7), 2, deriv=1, delta=0.1))


def test_a_point_on_a_junctions_edge_is_inside(session):
    carla_map = session.world.get_map()
    entries = [start for start, _ in carla_map.get_topology() if start.is_junction]
    assert len(entries) > 20
    for entry in entries:
        before = [entry.previous(metres)[0] for metres in (2.0, 1.0)]
        poses = [one.transform for one in (*before, entry)] + 47 * [carla.Transform()]
        assert before[0].is_junction or past_junction(poses, carla_map) == 22


def test_its_own_tools_read_a_run_and_agree(official, checkouts, tmp_path):
    if checkouts.flavor != "Bench2Drive":
        pytest.skip("the evaluator is not Bench2Drive's")

    def tool(name, *arguments):
        line = [sys.executable, Path(checkouts.leaderboard).parent / "tools" / name, *arguments]
        return subprocess.check_output(line, cwd=tmp_path, text=True)

    done, _ = official("Town02", [(-3.4, 271.7), (45.6, 191.6)])
    tool("merge_route_json.py", "-f", "run")
    printed = tool("efficiency_smoothness_benchmark.py", "-f", "run/merged.json", "-m", "run")
    efficiency, smooth = map(float, re.findall("=(.*)", printed))
    ours = json.loads((tmp_path / "run" / "results.json").read_text())["ssc_agent"]["bench2drive"]
    assert (ours["efficiency"], ours["smoothness"]) == pytest.approx((efficiency, 100 * smooth))
    assert f"efficiency {efficiency:.1f}%" in done.stdout
