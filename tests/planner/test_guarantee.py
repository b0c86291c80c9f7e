"""The guarantee, judged from outside on random cases. benchmarks/guarantee.py runs thousands."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssc
from benchmarks.guarantee import SOLVERS, judge
from benchmarks.oracle import solve, violations
from benchmarks.random_cases import random_case


@pytest.fixture(scope="module")
def verdicts():
    return [judge(number) for number in range(80)]


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.integers(10**6, 2**32), st.sampled_from(SOLVERS))
def test_no_returned_trajectory_breaks_a_promise(number, solver):
    case = random_case(number)
    outcome = solve(case, solver)
    assert violations(case, outcome.trajectory) == [] if outcome.trajectory else outcome.rejection


@pytest.mark.parametrize("solver", SOLVERS)
def test_most_solvable_cases_are_solved_without_violation(verdicts, solver):
    assert np.mean([not row[solver]["rejection"] for row in verdicts if row["solvable"]]) >= 0.95
    assert [row["case"] for row in verdicts if row["violations"]] == []


def test_the_solvers_agree(verdicts):
    apart = [row["apart"] for row in verdicts if row["apart"]]
    assert len(apart) >= 3
    assert max(apart) < 0.01
    assert all(bool(row["daqp"]["rejection"]) == bool(row["osqp"]["rejection"]) for row in verdicts)


@pytest.mark.parametrize(
    ("promise", "change"),
    [
        ("obstacle", lambda c, p: {"obstacles": [ssc.Obstacle(1, 1, [(0, *p[:3]), (6, *p[:3])])]}),
        ("edge", lambda c, p: {"edges": (p[7] + 0.5, 9.0)}),
        ("speed", lambda c, p: {"limits": c.limits._replace(speed=p[4] - 0.1)}),
        ("acceleration", lambda c, p: {"limits": c.limits._replace(acceleration=-1.0)}),  # it only brakes
        ("braking", lambda c, p: {"limits": c.limits._replace(braking=0.01)}),
        ("curvature", lambda c, p: {"limits": c.limits._replace(curvature=1e-4)}),
        ("speed limit", lambda c, p: {"elements": [ssc.SpeedLimit(p[4] - 0.1, p[6] - 1, p[6] + 1)]}),
        ("red light", lambda c, p: {"elements": [ssc.RedLight(p[6])]}),
        ("stop sign", lambda c, p: {"elements": [ssc.StopSign(p[6])]}),
    ],
)
def test_the_oracle_sees_each_kind_of_violation(promise, change):
    case = random_case(8)
    trajectory = solve(case, "daqp").trajectory
    assert promise in violations(case._replace(**change(case, trajectory.sample([3.0])[0])), trajectory)
