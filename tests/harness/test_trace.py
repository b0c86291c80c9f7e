"""Names that a user's driver chooses, in `trace.csv`."""

import csv
from contextlib import closing

import numpy as np
import pytest

from agent.decision import Command
from bridges.observing.ground_truth import TrueState
from harness.agents.undisclosed import Undisclosed
from harness.driving.trace import BATCH, HEADER, Trace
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
    with closing(Trace(tmp_path / "trace.csv")) as trace:
        trace.add(TrueState(0, (-1.0, 0.0, 0.0), 0.0, 0.0, 0.0), scene, decision, Command(), 1.0, 0.0)
    with open(tmp_path / "trace.csv", encoding="utf-8", newline="") as file:
        (row,) = csv.DictReader(file)
    assert [row[key] for key in ("behavior", "fallback", "relaxations", "x")] == [cell, cell, cell, "-1.0000"]


def test_every_row_is_written_with_four_decimals_and_no_negative_zero(tmp_path):
    scene = Scene(0.05, Ego(0.0, 0.0, 0.0, 0.0, 0.0), None, np.zeros((0, 2), int))
    state = TrueState(0, (-0.00004, -0.00006, -10.00001), 359.99996, 1.23456, 0.0)
    with closing(Trace(tmp_path / "trace.csv")) as trace:
        for _ in range(BATCH + 1):
            trace.add(state, scene, Undisclosed(Command()), Command(brake=1.0), 2.0, 50.0)
    row = "0.05,0.0000,-0.0001,360.0000,1.2346,0.0000,0.0000,0.0000,1.0000,,,,2.0000,-10.0000,50.0000,"
    assert (tmp_path / "trace.csv").read_text().splitlines() == [HEADER, *[row] * (BATCH + 1)]
