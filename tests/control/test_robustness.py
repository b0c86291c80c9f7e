"""A few of the perturbed cases, with the whole driver; `benchmarks/robustness.py` runs them all."""

import pytest

from agent.config import Config
from benchmarks.robustness import CASES, run_case


@pytest.mark.parametrize("name", ["combined", "downhill"])
def test_stops_before_the_line_and_keeps_to_the_path(name):
    (outcome,) = run_case(CASES[name], Config(), turns=["right"])
    assert outcome.arrived
    assert outcome.lateral_rms < 0.15
    assert 0 <= outcome.line_gap < 1.5
