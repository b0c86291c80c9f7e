"""Margins, kinds of failure and the summary, on made-up records."""

import shlex
from xml.etree import ElementTree

import numpy as np
import pytest

from harness.referee.records import Collision, Escape
from harness.report.scores import read_scores
from harness.run.result_writer import write_results
from harness.run.results import AGENT_CRASHED, REFUSED, SIMULATION_CRASHED, route_record
from harness.scenario import verdicts
from harness.scenario.encroachment import HORIZON, least_encroachment
from harness.scenario.expectations import SAMPLE, Check, Measured, judge
from harness.scenario.junit import write_junit
from harness.scenario.schema import Expect
from harness.scenario.summary import close_suite
from ssc.scene import Actors, Body, Ego, Scene

UNFIRED = "actors[0]: a trigger never fired"
HIT = ("collisions_vehicle", "Agent hit a car")
TOUCHED = Check("least_gap", False, 0.0, "at least 0.5 m")
STUCK = Check("arrives_by", False, None, "at most 20 s")
UNSEEN = Check("fallbacks", None, None, "at most 0 ticks", "it shows no plans")


def record(name="a_seed0", checks=(), infractions=(), others=(), status="", **measures):
    """As the earlier releases wrote it."""
    made = route_record(name, status, 0.0 if status else 100.0, 1.0, infractions)
    failures = [text for _, text in infractions] + [str(c) for c in checks if not c.passed] + list(others)
    verdict = {"passed": not failures, "failures": failures, "checks": [c._asdict() for c in checks]}
    return made | {"scenario": {**verdict, "parameters": {"x": 1.0}, **measures}}


def refereed(name="a_seed0", checks=(), infractions=(), faults=(), others=(), **meta):
    made = route_record(name, "", 100.0, 1.0, infractions)
    contacts = [
        Collision(3.0, 7, "vehicle.audi.tt", "rear", 9.0, fault, "why", None, 0, 0) for fault in faults
    ]
    made["meta"].update(collisions=[each._asdict() for each in contacts], **meta)
    verdict = verdicts.verdict_of(made, checks, [*verdicts.infraction_lines(made), *others])
    return made | {"scenario": {**verdict, "parameters": {"x": 1.0}}}


def without_verdict(name, status):
    made = route_record(name, status)
    made["meta"].update(error="actors[0].at: the place is taken", parameters={"x": 2.0})
    return made


@pytest.mark.parametrize(
    ("made", "kinds", "outcome"),
    [
        (record(), [], "passed"),
        (record(checks=[TOUCHED]), ["gap"], "failed"),
        (record(checks=[TOUCHED, STUCK], infractions=[HIT]), ["collision", "did not arrive"], "failed"),
        (record(checks=[STUCK._replace(value=21.0)]), ["arrived late"], "failed"),
        (record(infractions=[("red_light", "ran")]), ["red light"], "failed"),
        (record(status=AGENT_CRASHED, others=["KeyError"]), ["agent crashed"], "failed"),
        (record(checks=[STUCK], others=[UNFIRED]), ["did not arrive", verdicts.UNFIRED], "failed"),
        (record(others=[UNFIRED]), [verdicts.UNFIRED], "untested"),
        (
            record(checks=[Check("waits", False, 0.0, "at least 2 s")], others=[UNFIRED]),
            ["stopping", verdicts.UNFIRED],
            "untested",
        ),
        (without_verdict("a_seed0", AGENT_CRASHED), ["agent crashed"], "failed"),
        (without_verdict("a_seed0", REFUSED), ["not staged"], "untested"),
        (without_verdict("a_seed0", SIMULATION_CRASHED), ["simulation crashed"], "untested"),
    ],
)
def test_kinds_and_outcomes(made, kinds, outcome):
    assert (verdicts.kinds(made), verdicts.outcome(made)) == (kinds, outcome)
    margin = verdicts.margin(made)
    assert outcome == ("untested" if margin is None else "failed" if margin < 0 else "passed")


@pytest.mark.parametrize(
    ("made", "kinds", "outcome", "lines"),
    [
        (refereed(), [], "passed", 0),
        (refereed(checks=[UNSEEN]), ["not judged"], "not judged", 1),
        (refereed(checks=[UNSEEN, STUCK]), ["did not arrive", "not judged"], "failed", 2),
        (refereed(checks=[UNSEEN], others=[UNFIRED]), [verdicts.UNFIRED, "not judged"], "untested", 2),
        (refereed(faults=["other"]), ["collision, the other's fault"], "failed", 1),
        (refereed("a", [TOUCHED], [HIT], ["ego"]), ["collision, the ego's fault"], "failed", 2),
        (refereed(infractions=[HIT]), ["collision"], "failed", 1),
    ],
)
def test_contacts_fail_by_their_fault_and_the_unjudged_is_no_pass(made, kinds, outcome, lines):
    assert (verdicts.kinds(made), verdicts.outcome(made)) == (kinds, outcome)
    assert made["scenario"]["passed"] == (outcome == "passed") and len(verdicts.reasons(made)) == lines


@pytest.mark.parametrize(("arrival", "margin"), [(8.0, 1 / 6), (10.0, 0.0), (15.0, -1 / 3), (None, -1.0)])
def test_the_margin_is_the_least_slack_of_the_real_checks(arrival, margin):
    samples = np.zeros(20, SAMPLE)
    samples["gap"], samples["least_planned"] = 4.0, -1.0
    expect = Expect(arrives_by=10, least_gap=2, fallbacks=0, planned_acceleration=(-4, 2))
    made = record(checks=judge(expect, (), Measured(samples, arrival, 100.0, None, {}, 0.0)))
    slacks = verdicts.slacks(made)
    assert (slacks["least_gap"], slacks["fallbacks"]) == (0.5, 1.0)
    assert slacks["planned_acceleration, least"] == pytest.approx(3 / 7)
    assert verdicts.margin(made) == pytest.approx(margin)


def test_a_near_miss_counts_though_the_file_does_not_ask():
    assert verdicts.margin(record(least_gap=0.25, encroachment=3.0)) == 0.2
    assert verdicts.margin(record(least_gap=3.0, encroachment=0.25)) == 0.2


@pytest.mark.parametrize(
    ("pose", "seconds"),
    [
        (lambda t: (10 * t + 24, 0, 0, 0), 2.0),  # a leader, 20 m from bumper to bumper
        # The ego is clear at 3.3 s, and it enters at 4.2 s.
        (lambda t: (30, 10 * (t - 4.5), 0, np.pi / 2), 0.9),
        (lambda t: (30, 10 * (t - 3), 0, np.pi / 2), 0.0),
        (lambda t: (30, 10 * (t - 3), 6, np.pi / 2), HORIZON),  # on a bridge
        (lambda t: (60 - 10 * t, 3.5, 0, np.pi), HORIZON),  # in the opposite lane
    ],
)
def test_post_encroachment_time(pose, seconds):
    def scene(time):
        one, size = np.zeros(1, int), np.array([[2.0, 1.0, 0.7]])
        actors = Actors(one, one, np.array([pose(time)], float), np.zeros((1, 2)), size)
        return Scene(time, Ego(10 * time - 1, 0.0, 0.0, 0.0, 10.0), actors, np.zeros((0, 2), int))

    scenes = [scene(tick / 20) for tick in range(160)]
    assert least_encroachment(scenes, Body(3.0, 1.0, 1.0)) == pytest.approx(seconds, abs=0.11)


def close(records, tmp_path, capsys, **about):
    results = write_results(tmp_path / "results.json", records, len(records), {"server": "", **about})
    status = close_suite(results, tmp_path)
    return status, [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_several_seeds_give_a_row_a_family_and_failures_by_kind(tmp_path, capsys):
    hits = {("cut_in", 2), ("cut_in", 10), ("walker", 0)}
    records = [
        record(f"{name}_seed{seed}", [TOUCHED], [HIT])
        if (name, seed) in hits
        else record(f"{name}_seed{seed}")
        for name in ("cut_in", "walker", "fine")
        for seed in range(11)
    ]
    records[3] = record("cut_in_seed3", [STUCK])
    about = {"families": {"cut_in": {"source": "my files/cut_in.toml"}}, "options": {"--config": "p.toml"}}
    status, lines = close(records, tmp_path, capsys, **about)
    assert status == 1 and not any("fine_seed" in line for line in lines)
    assert "cut_in 8 of 11 -1.00 2 collision, 1 did not arrive" in lines and "fine 11 of 11 1.00" in lines
    start = lines.index("collision: 3 runs")
    assert lines[start + 1 : start + 3] == ["cut_in seeds 2, 10", "walker seed 0"]
    repeat = ["scenario", "my files/cut_in.toml", "--first-seed", "2", "--config", "p.toml"]
    assert shlex.split(lines[start + 3])[3:] == repeat
    assert lines.index("did not arrive: 1 run") > start and "29 of 33 passed. Server: none." in lines


def test_a_search_fails_only_on_a_find(tmp_path, capsys):
    untested = [record("a_search1", others=[UNFIRED]), without_verdict("a_search2", REFUSED)]
    status, lines = close([*untested, record("a_search3")], tmp_path, capsys, search=3)
    assert status == 0 and "1 of 3 passed, 2 untested. Server: none." in lines
    assert "Failures by kind:" not in lines and "not staged: 1 run" in lines
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert [suite.get(key) for key in ("failures", "errors", "skipped")] == ["0", "0", "2"]
    assert close([*untested, record("a_search3", [STUCK])], tmp_path, capsys, search=3)[0] == 1
    status, lines = close(untested, tmp_path, capsys, search=2)
    assert status == 2 and f"a: no run tested the driver: {UNFIRED}" in lines


@pytest.mark.parametrize(("label", "about"), [("seed", {}), ("search", {"search": 2})])
def test_a_run_that_is_not_judged_is_no_pass_in_any_output(tmp_path, capsys, label, about):
    records = [refereed(f"a_{label}1", [UNSEEN]), refereed(f"a_{label}2")]
    status, lines = close(records, tmp_path, capsys, **about)
    assert status == 1 and "1 of 2 passed, 1 not judged. Server: none." in lines
    assert "a, 1 of 2 runs: not judged: fallbacks: it shows no plans" in lines
    assert "Failures by kind:" not in lines
    (case,) = ElementTree.parse(tmp_path / "junit.xml").findall("*/testcase/*")
    assert (case.tag, case.get("message")) == ("skipped", "not judged: fallbacks: it shows no plans")


def test_an_escape_on_locked_wheels_is_a_flag_and_no_failure(tmp_path, capsys):
    status, lines = close([refereed(locked_wheel_escapes=[Escape(2, 7, 17)._asdict()])], tmp_path, capsys)
    assert status == 0 and sum(line.startswith("a_seed0: At 2.00 s it escaped") for line in lines) == 1
    (output,) = ElementTree.parse(tmp_path / "junit.xml").findall("*/testcase/*")
    assert output.tag == "system-out" and "17.0 m/s2" in output.text


def test_junit_is_well_formed_with_any_name(tmp_path):
    name = "<é&>\x01\udce9\ud800\ufffe_seed0"
    write_junit(tmp_path / "junit.xml", [record(name, others=[name])])
    case = ElementTree.parse(tmp_path / "junit.xml").find("*/testcase")
    assert case.get("name") == case.find("failure").text == r"<é&>\x01\udce9\ud800\ufffe_seed0"


OURS = {"least_gap": 2.0, "encroachment": 1.0}
CRITERIA = [Check(f"{name}Test", True, 0.0, "0") for name in ("Collision", "RunningRedLight", "RunningStop")]


@pytest.mark.parametrize(
    ("made", "meta", "verdict", "why"),
    [
        (record(**OURS), {}, "passed", ""),
        (record(least_gap=None, encroachment=5.0), {}, "passed", ""),  # it met nobody
        (record(least_gap=0.0, encroachment=0.0), {}, "not judged", "contacts"),
        (record(), {}, "not judged", "contacts"),
        (record(checks=[Check("least_gap", True, 2.0, "at least 1 m")]), {}, "passed", ""),
        (record(**OURS), {"agent": "autopilot"}, "not judged", "plans and limits"),
        (record(**OURS), {"agent": "parts.py", "fallback_ticks": 0}, "passed", ""),
        (record(checks=[STUCK], **OURS), {"agent": "autopilot"}, "failed", "did not arrive"),
        (record(least_gap=None), {}, "not judged", "contacts; red lights; stop signs"),
        (record(checks=CRITERIA[:1], least_gap=None), {}, "not judged", "red lights; stop signs"),
        (record(checks=CRITERIA, least_gap=None), {}, "passed", ""),
    ],
)
def test_what_an_earlier_release_did_not_judge_is_no_pass(tmp_path, made, meta, verdict, why):
    made["meta"].update(meta)
    write_results(tmp_path / "results.json", [made], 1, {"command": "scenario"})
    run = read_scores(tmp_path)
    assert (run.rows[0]["verdict"], run.rows[0]["why"]) == (verdict, why)
    assert run.records[0]["scenario"]["passed"] == (verdict == "passed")
