"""Mishaps that the real driver must drive through, and caches that two runs fill at once."""

import csv
import math
import os
import subprocess
import sys

import carla
import numpy as np
import pytest

from agent.config import Config
from agent.driver import Driver
from bridges.acting.traffic import spawn_ego
from bridges.maps.routes import map_and_route
from harness.bundled import ROOT
from harness.criteria import Judge, Plan
from harness.driving.drive import Task, drive
from ssc import optimizer
from ssc.qp import solver

FIRST_RUN = """
import sys
import numpy as np
from harness.system.server import open_world
from ssc.qp.trajectory import motion_at

with open_world(sys.argv[1]) as session:
    print(motion_at(np.array([0.0, 1.0]), np.ones((1, 6)), 0.5)[0], len(session.world.get_actors()))
"""


@pytest.fixture
def run(session, tmp_path):
    """Drives 60 m of a straight road with a hook, and returns the record and the trace."""

    def run(hook):
        semantic_map, route = map_and_route(session.world, [(70.0, 306.5, 0.2), (130.0, 306.5, 0.2)])
        plan = Plan.from_route(route)
        ego = spawn_ego(session, plan.points[0], plan.start_yaw)
        task = Task("test", Config(), semantic_map, route, Driver, {})
        record = drive(session, ego, Judge(session.world, ego, plan, time_limit=40), task, tmp_path, [hook])
        with open(tmp_path / "trace.csv") as file:
            return record, list(csv.DictReader(file))

    return run


def test_actors_that_vanish_or_are_given_nan(session, run):
    ahead, beside = (
        session.spawn(
            "vehicle.tesla.model3", carla.Transform(carla.Location(x, y, 0.4)), role_name="background"
        )
        for x, y in ((95, 306.5), (110, 302.5))
    )

    def meddle(tick):
        if tick.scene.time == 1.0:
            beside.set_target_velocity(carla.Vector3D(math.nan, 0, 0))
            beside.set_location(carla.Location(math.nan, math.nan, 0))
        if tick.scene.time == 3.0:
            ahead.destroy()

    record, _ = run(meddle)
    assert record["status"] == "Perfect"


@pytest.mark.parametrize("answer", [None, math.nan, 1e3], ids=["infeasible", "NaN", "nonsense"])
def test_a_wrong_answer_from_both_solvers_is_never_driven(run, monkeypatch, answer):
    def broken(matrix, low, high):
        return None if answer is None else np.full(matrix.shape[1], answer)

    for name in solver.SOLVERS:
        monkeypatch.setitem(solver.SOLVERS, name, broken)
    record, _ = run(lambda tick: None)
    assert record["status"] == "Perfect"  # a program in which no bound is active needs no solver
    assert record["meta"]["fallback_ticks"] > 0


def test_programs_with_no_solution_stop_the_car_until_they_have_one_again(run, monkeypatch):
    def meddle(tick):
        if tick.scene.time == 2.0:
            monkeypatch.setattr(optimizer, "solve", lambda program, name: None)
        if tick.scene.time == 14.0:
            monkeypatch.undo()

    record, rows = run(meddle)
    assert record["status"] == "Perfect"
    assert record["meta"]["fallback_ticks"] > 100
    relaxed = [row["relaxations"].split(";") for row in rows if row["relaxations"]]
    assert len(relaxed) == record["meta"]["relaxed_ticks"] and any("braking" in names for names in relaxed)
    assert float(next(row for row in rows if row["t"] == "14.00")["speed"]) < 0.1


def test_two_first_runs_fill_the_cache_at_once(tmp_path, town):
    def start():
        line = [sys.executable, "-c", FIRST_RUN, town("Town02")]
        environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path)}
        return subprocess.Popen(line, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True)

    outputs = [process.communicate(timeout=300)[0] for process in (start(), start())]
    outputs.append(start().communicate(timeout=300)[0])  # reads what they left
    assert outputs[0].startswith("1.0 ")
    assert len(set(outputs)) == 1
