"""What a run's records add up to, in the result file and on screen."""

import pytest

from harness.criteria import RULES, Infraction
from harness.driving.ride import Ride
from harness.leaderboard.scoring import minimum_speed_loss
from harness.run.merge import merge_runs
from harness.run.result_writer import write_results
from harness.run.results import read_results, route_record
from harness.run.run_folder import open_run
from harness.run.screen import close_run, closing_lines
from ssc.errors import InputError

ABOUT = {"settings": {"rules": "2.1"}}
SLOW = Infraction("min_speed_infractions", "Mean speed was 37.5% of the traffic's", 0, (0, 0, 0), 0.625)
OTHERS = [
    Infraction("red_light", "ran", 0, (0, 0, 0)),
    Infraction("outside_route_lanes", "for about 12.5 meters (10.0% of the route)", 0, (0, 0, 0), 0.1),
]


def record(name, ride=None, infractions=(), rules="2.1", **meta):
    made = route_record(name, "", 100.0, RULES[rules].penalty(infractions), [one[:2] for one in infractions])
    made["meta"].update(meta, **({"ride": ride.plain()} if ride else {}))
    return made


def save(path, *records, resume=False):
    with open_run(path, [one["route_id"] for one in records], ABOUT, resume) as run:
        run.add(*records)
    return read_results(path / "results.json")


def test_rides_pool_across_resumes_and_merges_and_older_records_are_counted(tmp_path):
    assert "ride" not in save(tmp_path / "a", record("old"))["ssc_agent"]
    resumed = save(tmp_path / "a", record("new", Ride(10, 10, -2.0)), resume=True)
    assert resumed["ssc_agent"]["ride"] == {"routes": 1, "left_out": 1, **Ride(10, 10, -2.0).plain()}
    save(tmp_path / "b", record("rough", Ride(30, 0, -9.0, over_limit=2.0)))
    ride = merge_runs([tmp_path / "a", tmp_path / "b"], tmp_path / "both")["ssc_agent"]["ride"]
    assert (ride["comfortable"], ride["braking"], ride["over_limit"], ride["left_out"]) == (0.25, -9, 2, 1)
    write_results(tmp_path / "part.json", [record("other")], 2, ABOUT)
    assert "ride" not in merge_runs([tmp_path / "b", tmp_path / "part.json"], tmp_path / "half")["ssc_agent"]


@pytest.mark.parametrize(
    "meta", [{"ride": {"comfortable": 1}}, {"bench2drive": "x"}, {"traffic_manager_rescues": "two"}], ids=str
)
def test_a_damaged_measure_is_named(tmp_path, meta):
    damaged = record("one")
    damaged["meta"].update(meta)
    write_results(tmp_path / "r.json", [damaged], 2, {})
    with pytest.raises(InputError, match=rf"records\[0\].meta.{next(iter(meta))}"):
        read_results(tmp_path / "r.json")


@pytest.mark.parametrize("rules", ["2.0", "2.1"])
@pytest.mark.parametrize("others", [[], OTHERS], ids=["alone", "among others"])
def test_the_loss_for_minimum_speed_is_the_score_without_it(rules, others):
    slow, brisk = (record("r", None, [*others, *more], rules) for more in ([SLOW, SLOW], []))
    lost = brisk["scores"]["score_composed"] - slow["scores"]["score_composed"]
    assert minimum_speed_loss(slow, rules) == pytest.approx(lost, abs=1e-3) and lost > 10
    assert minimum_speed_loss(brisk, rules) == pytest.approx(0, abs=1e-3)


def test_the_closing_lines(tmp_path, capsys):
    records = record("slow", Ride(8, 6), [SLOW], traffic_manager_rescues=2), record("old")
    close_run(save(tmp_path / "a", *records), tmp_path / "a")
    printed = capsys.readouterr().out
    assert "Minimum speed cost 10.0 points of the mean score, on 1 of 2 routes" in printed
    assert "comfortable 75.0% of 8 moving s" in printed and "not measured on 1 of 2 routes" in printed
    assert "Traffic Manager hangs that were freed: 2, on 1 of 2 routes." in printed
    close_run(save(tmp_path / "b", record("still", Ride())), tmp_path / "b")
    printed = capsys.readouterr().out
    assert "comfortable -" in printed and "Minimum speed" not in printed and "Traffic Manager" not in printed


def test_what_was_not_judged_is_never_none(tmp_path):
    old, partly = record("old"), record("partly", not_judged=["red_light"], collisions=[], distance=500.0)
    assert save(tmp_path / "a", old)["ssc_agent"]["collisions"]["count"]["ego"] is None
    assert "Collisions: fault not judged." in closing_lines([old])
    assert closing_lines([old, partly])[-2:] == [
        "Collisions: ego's fault 0; other's fault 0; unclear 0; driven 0.500 km; "
        "not judged on 1 of 2 routes.",
        "Not judged: red light on 1 route.",
    ]
    assert closing_lines([record("lost", not_judged=list(old["infractions"]))])[-1].startswith(
        "Not judged: all "
    )


def test_counts_saved_with_a_decimal_point_still_read(tmp_path):
    write_results(tmp_path / "r.json", [record("one", Ride(8.0, 6.0), traffic_manager_rescues=2.0)], 1, {})
    *_, ride, rescues = closing_lines(read_results(tmp_path / "r.json")["_checkpoint"]["records"])
    assert "75.0% of 8 moving s" in ride and "freed: 2," in rescues
