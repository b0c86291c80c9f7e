"""Names that a user's driver chooses, in `trace.csv`."""

import csv

import numpy as np
import pytest

from agent.decision import Command
from bridges.observing.ground_truth import TrueState
from harness.agents.undisclosed import Undisclosed
from harness.driving.trace import Trace
from ssc.scene import Ego, Scene


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("keep/go-left, then a+b", "keep/go-left, then a+b"),
        ("", ""),
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        (" -1", "' -1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("gap;=1+1", "gap;'=1+1"),
        ("\t=1\r=2\udce9", r"\t=1\r=2\udce9"),
    ],
)
def test_a_name_reaches_the_trace_as_text(tmp_path, name, cell):
    scene = Scene(0.0, Ego(0.0, 0.0, 0.0, 0.0, 0.0), None, np.zeros((0, 2), int))
    decision = Undisclosed(Command(), behavior=name, fallback=name, relaxations=(name,))
    with open(tmp_path / "trace.csv", "w", encoding="utf-8", newline="") as file:
        Trace(file).add(TrueState(0, (-1.0, 0.0, 0.0), 0.0, 0.0, 0.0), scene, decision, Command(), 1.0, 0.0)
    with open(tmp_path / "trace.csv", encoding="utf-8", newline="") as file:
        (row,) = csv.DictReader(file)
    assert [row[key] for key in ("behavior", "fallback", "relaxations", "x")] == [cell, cell, cell, "-1.0000"]
