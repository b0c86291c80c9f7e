"""`report A B`: what is paired and what is refused, the statistics, and the gate."""

import json

import numpy as np
import pytest
from scipy import stats

from harness.report.comparison import compare_runs
from harness.report.estimates import pass_rate, pass_rate_change, score_change
from harness.report.scores import read_scores
from harness.run.result_writer import write_results
from harness.run.results import AGENT_CRASHED, SIMULATION_CRASHED, route_record
from ssc.errors import InputError

RED = [("red_light", "ran one")]
FIRST_EDITION = ("collisions_vehicle", "red_light", "stop_infraction")


def route(name, score=100.0, faults=(), rep=0, **meta):
    """As `evaluate` records it. Its name stands for its content."""
    made = route_record(f"RouteScenario_{name}_rep{rep}", "", 100.0, score / 100, faults, 500.0)
    made["meta"].update({"town": "Town01", "seed": rep, "route_digest": f"digest {name}"}, **meta)
    made["meta"] = {key: value for key, value in made["meta"].items() if value is not None}
    return made


def lost(name, cause=SIMULATION_CRASHED):
    return route_record(f"RouteScenario_{name}_rep0", cause)


def played(seed, passed=True, gap=20.0, name="brake"):
    """A scenario's run with one check, which is not judged if `passed` is None."""
    made = route_record(f"{name}_seed{seed}", "", 100.0, length=40.0)
    made["meta"].update(town="/somewhere/two-way.xodr", seed=seed)
    made["scenario"] = {
        "passed": bool(passed),
        "failures": ["fallbacks: 2, wanted at most 0"] * (passed is False),
        "not_judged": ["fallbacks: the agent does not tell"] * (passed is None),
        "checks": [{"name": "fallbacks", "passed": passed, "value": 2, "wanted": "at most 0"}],
        "parameters": {"gap": gap},
    }
    return made


def contact(fault):
    place = {"time": 6.0, "actor": 11, "type": "vehicle.audi.tt", "side": "rear", "x": 0.0, "y": 0.0}
    return {**place, "closing_speed": 3.0, "fault": fault, "reason": "so it was", "avoidable_until": None}


@pytest.fixture
def save(tmp_path):
    """save(name, records, **about) writes a run of ours."""

    def write(name, records, settings=(), **about):
        if "_seed" in records[0]["route_id"]:
            families = {"brake": {"source": "brake.toml", "digest": "1"}}
            about = {"command": "scenario", "families": families, "settings": dict(settings), **about}
        else:
            usual = {"routes": name, "traffic": 0, "seed": 0, "rules": "2.1"}
            about = {"command": "evaluate", "settings": usual | dict(settings), **about}
        write_results(tmp_path / f"{name}.json", records, len(records), about)
        return tmp_path / f"{name}.json"

    return write


@pytest.fixture
def foreign(tmp_path):
    """foreign(name, (id, length, penalty, kind of infraction), ...) writes another tool's file."""

    def write(name, *routes, kinds=FIRST_EDITION):
        records = [
            {
                "route_id": f"RouteScenario_{number}",
                "status": "Completed",
                "infractions": {kind: ["it happened"] * (kind == fault) for kind in kinds},
                "scores": {"score_route": 100, "score_penalty": penalty, "score_composed": 100 * penalty},
                "meta": {"route_length": length},
            }
            for number, length, penalty, fault in routes
        ]
        (tmp_path / f"{name}.json").write_text(json.dumps({"_checkpoint": {"records": records}}))
        return tmp_path / f"{name}.json"

    return write


def compared(*paths):
    return compare_runs([read_scores(path) for path in paths])


def scores(comparison):
    return {name: [round(row["score"]) for row in rows] for name, rows in comparison.drives}


@pytest.mark.parametrize(
    ("meta", "settings", "cause"),
    [
        ({"seed": 1}, {"seed": 1}, r"seed \(0 and 1\)"),
        ({"town": "Town02"}, {}, r"map \(Town01 and Town02\)"),
        ({"route_digest": "another"}, {}, r"route \(its contents\)"),
        ({"route_digest": None, "route_length": 501.0}, {}, r"route \(500.00 m and 501.00 m long\)"),
        ({}, {"rules": "1.0"}, r"rules \(2.1 and 1.0\)"),
        ({}, {"traffic": 20}, r"traffic \(0 and 20\)"),
        ({}, {"walkers": 5}, r"walkers \(0 and 5\)"),
        ({}, {"game_limit": 9.0}, r"game limit \(none and 9 s\)"),
    ],
)
def test_routes_that_were_not_driven_alike_are_refused(save, meta, settings, cause):
    with pytest.raises(InputError, match=f"cannot be paired .* differ in their {cause}$"):
        compared(save("a", [route(0)]), save("b", [route(0, **meta)], settings))


@pytest.mark.parametrize(
    ("record", "about", "cause"),
    [
        (played(1), {}, "seed"),
        (played(0, gap=21.0), {}, "parameters"),
        (played(0), {"families": {"brake": {"digest": "edited"}}}, "scenario"),
        (played(0), {"maps": {"two-way": "edited"}}, "map"),
        (route(0), {}, "kind"),
    ],
)
def test_scenarios_that_were_not_played_alike_are_refused(save, record, about, cause):
    with pytest.raises(InputError, match=f"differ in their {cause}"):
        compared(save("a", [played(0)], maps={"two-way": "1"}), save("b", [record], **about))


def test_an_edit_between_two_runs_of_an_earlier_release_is_refused(save):
    def old(name, digest):
        settings = {"scenarios or configuration": digest, "configuration": [{"speed": name}]}
        return save(name, [played(0)], settings, families={"brake": {"source": "brake.toml"}})

    assert len(compared(old("a", "1"), old("b", "1")).drives) == 1
    assert len(compared(old("a", "1"), save("new", [played(0)])).drives) == 1
    with pytest.raises(InputError, match="contents of brake"):
        compared(old("a", "1"), old("b", "2"))


def test_the_evaluators_seed_is_read_from_its_arguments(save):
    def run(name, *arguments):
        return save(
            name, [route(0, seed=None)], {"seed": None, "arguments": arguments}, command="leaderboard"
        )

    assert len(compared(run("a"), run("b", "--track", "MAP", "--traffic-manager-seed", "0")).drives) == 1
    with pytest.raises(InputError, match=r"seed \(0 and 3\)"):
        compared(run("a"), run("b", "--traffic-manager-seed=3"))
    with pytest.raises(InputError, match="traffic"):
        compared(run("a"), save("b", [route(0)]))


def test_pairs_go_by_content_and_seed_whoever_drove(save):
    ours = save("a", [route(0, 10), route(0, 20, rep=1), route(1, 30)])
    records = [route(1, 21, seed=1, route_digest="digest 0"), route(0, 31, route_digest="digest 1")]
    found = compared(ours, save("b", records, {"agent": "autopilot", "configuration": {"a": 1}}))
    assert scores(found) == {"0_rep1 = 1": [20, 21], "1 = 0": [30, 31]}
    assert "1: Left out, as not in every run: 1 of 3 drives (1 passed, mean score 10.0): 0;" in found.notes[0]


def test_other_tools_files_pair_by_length(foreign, save):
    whole = foreign("whole", (0, 1130.2413, 1, ""), (1, 974.0865, 0.7, "red_light"), (2, 972.5033, 1, ""))
    assert scores(compared(foreign("one", (0, 972.5033, 0.7, "red_light")), whole)) == {"0 = 2": [70, 100]}
    with pytest.raises(InputError, match=r"route \(973.00 m and 1130.24 m long\)"):
        compared(foreign("near", (0, 973.0, 1, "")), whole)
    with pytest.raises(InputError, match="cannot be paired"):  # either could be meant
        compared(foreign("twice", (7, 972.5033, 1, ""), (8, 972.5033, 1, "")), whole)
    found = compared(
        save("ours", [route(5, keypoint_length=974.087)], {"rules": "1.0"}),
        foreign("x", (1, 974.0869, 1, "")),
    )
    assert found.notes == [
        "2: 1 drive paired only by length.",
        "2: Not checked, since the file does not tell: map, seed, traffic.",
    ]


def test_counts_saved_with_a_decimal_point_still_pair(save):
    assert len(compared(save("a", [route(0)]), save("b", [route(0, seed=0.0)], {"traffic": 0.0})).drives) == 1


def test_repetitions_of_leaderboard_1_pair_in_their_order(foreign):
    old = foreign("old", (3, 90.0, 0.7, "red_light"), (3, 90.0, 1, ""))
    new = foreign("new", ("3_rep1", 90.0, 0.6, "collisions_vehicle"), ("3_rep0", 90.0, 1, ""))
    assert scores(compared(old, new)) == {"3": [70, 100], "3_rep1": [100, 60]}


def test_other_tools_rules_are_told_from_their_scores(foreign, command):
    with pytest.raises(InputError, match=r"rules \(1.0 and 1.0 without stop signs\)"):
        compared(foreign("a", (0, 9, 0.8, "stop_infraction")), foreign("b", (0, 9, 1, "stop_infraction")))
    kinds = (*FIRST_EDITION, "min_speed_infractions")
    second = foreign("second", (0, 9, 0.7, "red_light"), kinds=kinds)
    latest = foreign("latest", (0, 9, 1 / 1.7, "collisions_vehicle"), kinds=kinds)
    with pytest.raises(InputError, match=r"and 2.1\); --rescore"):
        compared(second, latest)
    assert "60.0 (-10.0) failed" in command("report", second, latest, "--rescore").stdout


def test_runs_that_fit_the_baseline_but_not_each_other_are_refused(foreign, save):
    runs = [save(name, [route(0, seed=seed)], {"rules": "1.0"}) for name, seed in (("a", 0), ("b", 1))]
    with pytest.raises(InputError, match="no drive is in all of these runs: they differ in their seed"):
        compared(foreign("silent", (0, 500.0, 1, "")), *runs)


def test_a_lost_route_counts_against_its_run_and_is_named(save):
    found = compared(save("a", [route(0), route(1)]), save("b", [route(0), lost(1)]))
    assert scores(found)["1"] == [100, 0] and found.summaries[1].verdicts == {"passed": 1, "untested": 1}
    assert any(note.startswith("2: Crashed") and note.endswith("1_rep0.") for note in found.notes)
    with pytest.raises(InputError):  # its name is no evidence where names mean other routes
        compared(save("a", [route(0), route(1)]), save("b", [route(0, route_digest="another"), lost(1)]))


def test_a_scenario_shows_its_verdict_and_no_score(save, command):
    runs = save("theirs", [played(0, None)]), save("ours", [played(0, False)])
    printed = " ".join(command("report", *runs).stdout.split())
    assert "brake_seed0 not judged: fallbacks failed: fall-backs" in printed
    assert "Pass rate, % 0.0 0.0" in printed and "100.0" not in printed and "too few for" in printed
    assert "0 of 1 passed." in command("report", runs[0]).stdout


def test_repetitions_of_a_route_count_once(save):
    def run(name, means, repetitions):
        return save(name, [route(i, mean, rep=r) for i, mean in enumerate(means) for r in range(repetitions)])

    before, after = [50, 60, 70], [52, 69, 71]
    change = compared(run("a", before, 10), run("b", after, 10)).summaries[1].score_change
    expected = stats.ttest_rel(after, before)
    assert (change.value, change.p) == pytest.approx((4, expected.pvalue)) and change.p > 0.2
    assert change.interval == pytest.approx(tuple(expected.confidence_interval()))


def test_seeds_that_place_no_traffic_are_one_drive(save):
    def change(traffic):
        runs = ([route(0, score, rep=rep) for rep in range(8)] for score in (100, 99))
        paths = [save(name, run, {"traffic": traffic}) for name, run in zip("ab", runs, strict=True)]
        return compared(*paths).summaries[1].score_change

    assert change(0).p is None and change(20).p == pytest.approx(2 / 2**8)


def test_a_single_scenario_is_tested_over_its_seeds(save):
    found = compared(
        save("a", [played(i) for i in range(8)]), save("b", [played(i, i > 5) for i in range(8)])
    )
    change = found.summaries[1].pass_rate_change
    assert (change.value, change.p) == pytest.approx((-0.75, 2 / 2**6)) and "for it alone" in found.basis


def test_the_estimates_at_their_edges():
    expected = stats.binomtest(7, 10).proportion_ci()
    assert pass_rate(np.r_[np.ones(7), np.zeros(3)]).interval == pytest.approx(tuple(expected))
    assert pass_rate(np.ones(5)).interval == pytest.approx((0.025**0.2, 1))
    # 4 gains and a loss in 20: 3 / 22 +- 1.96 * sqrt((7 / 22 - (3 / 22) ** 2) / 22)
    change = pass_rate_change(np.r_[np.ones(4), -1, np.zeros(15)])
    assert (*change.interval, change.p) == pytest.approx((-0.0923, 0.3651, 0.375), abs=1e-4)
    assert pass_rate_change(np.zeros(10)).interval[1] > 0.2  # no change seen is no proof of none
    assert score_change(np.array([5.0])) == (5, None, None, "")
    assert score_change(np.zeros(4)) == (0, None, 1, "sign test")
    assert score_change(np.full(3, -30.0)) == (-30, None, 0.25, "sign test")


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ([played(0)], [played(0, False)], "passed, and now failed"),
        ([played(0)], [played(0, None)], "passed, and now not judged"),
        ([played(0, False)], [played(0, False)], ""),
        ([played(0, False)], [played(0)], ""),
        ([route(0), route(1, 70, RED)], [route(0)], "1: not driven"),
        ([route(0)], [route(0), route(1, 70, RED)], ""),
        ([route(0, 3, RED)], [lost(0, AGENT_CRASHED)], "Agent crashed"),
        ([route(0)], [route(0, not_judged=["red_light"])], "now not judged"),
        ([route(0, 70, RED)], [route(0, 69, RED * 2)], "red light rose from 1 to 2"),
        ([route(0, 70, RED)], [route(0, 50, RED)], "fell from 70.0 to 50.0"),
        ([route(0, collisions=[])], [route(0, collisions=[contact("ego")])], "rose from 0 to 1"),
        ([route(0, collisions=[])], [route(0, collisions=[contact("other")])], ""),
        ([route(0), route(1, 97)], [route(0, 97), route(1)], ""),
        ([route(i) for i in range(6)], [route(i, 98 + i / 9) for i in range(6)], "the mean score fell"),
    ],
)
def test_the_gate(save, command, before, after, cause):
    runs = save("a", before), save("b", after)
    done = command("report", *runs, "--fail-on-regression")
    assert done.returncode == bool(cause) and (cause or "none") in done.stdout.split("Regressions of 2")[1]
    assert command("report", *runs).returncode == 0


def test_collisions_are_compared_by_fault(save, command):
    judged = [route(0, collisions=[contact("ego"), contact("other")], distance=400.0), route(1)]
    printed = command("report", save("a", [route(0), route(1)]), save("b", judged)).stdout
    assert "1: Collisions: fault not judged." in printed
    assert "2: Collisions: ego's fault 1 (2.50 a km); other's fault 1 (2.50 a km); unclear 0;" in printed
    assert "not judged on 1 of 2 routes" in printed


def test_a_refusal_is_one_line_and_exit_status_2(save, cli, tmp_path):
    done = cli("report", save("a", [route(0)]), save("b", [route(0, seed=1)]), "--out", "both")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and not (tmp_path / "both").exists()


def test_the_cause_of_a_failure_does_not_depend_on_the_order_of_keys(foreign):
    path = foreign("a", (0, 500.0, 0.4, "red_light"), kinds=("red_light", "collisions_vehicle"))
    path.write_text(path.read_text().replace('"collisions_vehicle": []', '"collisions_vehicle": ["hit"]'))
    assert read_scores(path).rows[0]["why"] == "collisions vehicle, red light"
