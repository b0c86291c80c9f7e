"""An agent that hangs, exits or returns no control is named as the cause, with its stack."""

import json
from itertools import groupby

import carla
import pytest

from bridges.frames import from_carla
from bridges.map_reader import read_opendrive
from bridges.maps.opendrive import load_opendrive
from bridges.maps.routes import official_route
from harness.agents.global_plan import global_plan
from harness.agents.guarded_driver import GuardedDriver
from harness.agents.seats import load_file
from harness.bundled import ROUTES
from harness.jobs import Job, Pool, run_jobs
from harness.leaderboard.checkouts import find_checkouts
from harness.scenario.verdicts import DriveVerdict, kinds, outcome
from ssc.errors import InputError
from tests.hosting.test_other_agents import ROUTE, needs_evaluator

IMPORTS = "import ctypes, math, os, sys, threading, time\n"
SEGFAULT, DEADLOCK = (
    "ctypes.string_at(0)",
    "(libc := ctypes.PyDLL(None)).pthread_mutex_lock(m := bytes(bytearray(64))); libc.pthread_mutex_lock(m)",
)
# Its lines 2, 4 and 9 run in the import, the set-up and the second step.
OWN_PARTS = (
    IMPORTS
    + """{import}
def make_driver(*_):
    {set-up}
    return Mine()
class Mine:
    steps = 0
    def step(self, scene):
        if self.steps: {step}
        self.steps += 1
        return Undisclosed(Command())
from agent.decision import Command
from harness.agents.undisclosed import Undisclosed
"""
)
# Its faults come one after the other, each in a job of its own.
IN_TURN = (
    IMPORTS
    + """from pathlib import Path
from agent.driver import Driver
turn = Path(__file__).with_suffix(".turn")
turn.write_text(done := turn.read_text() + "x" if turn.exists() else "")
class Mine(Driver):
    def step(self, scene):
        decision = super().step(scene)
        if done == "x": os._exit(0)
        return decision._replace(command=decision.command._replace(steer=math.nan if scene.time > 0.2 else 0))
def make_driver(*setup):
    return sys.exit() if done == "xx" else Mine(*setup)
"""
)
LEADERBOARD_AGENT = (
    IMPORTS
    + """import carla
from leaderboard.autoagents.autonomous_agent import AutonomousAgent
def get_entry_point(): return "Mine"
class Mine(AutonomousAgent):
    def sensors(self): return [dict(type="sensor.speedometer", id="v")]
    def run_step(self, data, seconds):
        if seconds > 0.5: {step}
        return carla.VehicleControl(throttle=0.5 if data["v"][1]["speed"] < 8 else 0)
"""
)


def two_steps(arguments, workplace):
    """A job that needs no server."""
    driver = GuardedDriver("mine.py", load_file(arguments["file"]).make_driver)
    return {"steps": [driver.step(None).behavior for _ in range(2)]}


HANGS = {  # by the call and its code: how it ends, and the line
    ("set-up", "time.sleep(600)"): ("had not returned after 1 s", 4),
    ("step", "[0 for _ in iter(int, 1) if _]"): ("had not returned after 0.1 s", 9),
    ("step", "threading.Event().wait()"): ("had not returned after 0.1 s", 9),
    ("step", DEADLOCK): ("had not returned after 0.1 s", 9),
}
EXITS = {
    ("import", SEGFAULT): ("died of SIGSEGV", 2),
    ("set-up", "os.abort()"): ("died of SIGABRT", 4),
    ("step", "sys.exit()"): ("raised SystemExit()", 9),
    ("step", "os._exit(0)"): ("exited with status 0", 9),
}
NO_CONTROLS = {
    ("set-up", "return None"): "its make_driver returned None",
    ("step", "return None"): "is None, not a Decision",
    ("step", "return Command()"): "is of type Command, not a Decision",
    ("step", "return Undisclosed((0, 0, 0, 0))"): "command is of type tuple, not Command",
    ("step", "return Undisclosed(Command(brake=math.inf))"): "throttle 0, steer 0, brake inf",
    ("step", "return Undisclosed(Command(gear=math.nan))"): "the gear nan",
}


def endings(folder, cases, timeout=60):
    """The last message and the log of a job for each call and its code. One template serves them all."""
    jobs = []
    for i, (call, code) in enumerate(cases):
        lines = {"import": "pass", "set-up": "pass", "step": "pass", call: code}
        (folder / str(i)).mkdir()
        (file := folder / str(i) / "mine.py").write_text(OWN_PARTS.format_map(lines))
        jobs.append(Job(str(i), "", {"file": str(file)}))
    last = {
        job.name: said for job, said in run_jobs(f"{__name__}:two_steps", jobs, Pool(timeout=timeout), folder)
    }
    logs = {log.parent.name: log.read_text() for log in folder.glob("*/worker.log")}
    return [(last[job.name], logs.get(job.name, "")) for job in jobs]


@pytest.mark.parametrize(("cases", "timeout"), [(HANGS, 0.1), (EXITS, 60)], ids=["hangs", "exits"])
def test_a_hang_or_an_exit_is_the_agents_and_leaves_its_stack(tmp_path, cases, timeout):
    found = endings(tmp_path, cases, timeout)
    for ((call, _), (cause, line)), (message, log) in zip(cases.items(), found, strict=True):
        assert f"mine.py: its {call} {cause}, at " in message.text
        assert f'mine.py", line {line}' in log


def test_an_exit_in_the_import_stops_the_run(tmp_path):
    with pytest.raises(InputError, match=r"its import raised SystemExit\(3\), at mine.py, line 2"):
        endings(tmp_path, [("import", "sys.exit(3)")])


def test_what_is_no_control_is_refused(tmp_path):
    for cause, (message, _) in zip(NO_CONTROLS.values(), endings(tmp_path, NO_CONTROLS), strict=True):
        assert message.text.startswith("mine.py: ") and cause in message.text


def test_neither_a_kill_nor_the_exit_of_its_child_is_the_agents_fault(tmp_path):
    codes = ("os.kill(os.getpid(), 9)", "os.waitpid(os.fork() or os._exit(0), 0)")
    (killed, _), (forked, log) = endings(tmp_path, [("set-up", code) for code in codes])
    assert (killed.kind, killed.text) == ("lost", "the worker died of SIGKILL")
    assert (forked.kind, log) == ("done", "")


def records(folder):
    return json.loads((folder / "results.json").read_text())["_checkpoint"]["records"]


def test_each_such_run_fails_as_a_crash_of_the_agent(cli, tmp_path):
    (tmp_path / "mine.py").write_text(IN_TURN)
    done = cli("scenario", "hard-brake", "--seeds", 3, "--agent", "mine.py", "--out", "run")
    assert done.returncode == 1 and "imulation" not in done.stdout and "retrying" not in done.stdout
    causes = ("step gave a control that is not finite", "first step exited with status 0", "set-up raised")
    for record, cause in zip(records(tmp_path / "run"), causes, strict=True):
        assert record["status"] == "Failed - Agent crashed" and record["meta"]["agent"] == "mine.py"
        assert f"mine.py: its {cause}" in record["meta"]["error"]
        assert (outcome(record), kinds(record)) == (DriveVerdict.FAILED, ["agent crashed"])
        assert f"See run/{record['route_id']}/worker.log" in done.stdout


@needs_evaluator
@pytest.mark.parametrize("command", [("evaluate", "corner.xml"), ("leaderboard", "--routes", "corner.xml")])
@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("return None", "run_step returned no carla.VehicleControl"),
        ("return carla.VehicleControl(steer=math.nan)", "step gave a control that is not finite"),
        (SEGFAULT, "step died of SIGSEGV"),
    ],
)
def test_a_leaderboard_agent_is_named_too(cli, tmp_path, command, code, cause):
    if find_checkouts().flavor == "1.0":
        pytest.skip("the agent is written for 2.x")
    weather = '<weathers><weather route_percentage="0"/></weathers><scenarios/>'
    (tmp_path / "corner.xml").write_text(ROUTE.replace("<waypoints>", f"{weather}<waypoints>"))
    (tmp_path / "mine.py").write_text(LEADERBOARD_AGENT.format(step=code))
    done = cli(*command, "--agent", "mine.py", "--out", "run")
    (record,) = records(tmp_path / "run")
    assert done.returncode == 1 and record["status"] == "Failed - Agent crashed", done.stdout + done.stderr
    assert f"mine.py: its {cause}" in record["meta"]["error"]


@needs_evaluator
def test_a_leaderboard_agent_drives_on_a_road_that_carlas_router_does_not_know(cli, tmp_path):
    (tmp_path / "mine.py").write_text(LEADERBOARD_AGENT.format(step="pass"))
    cli("scenario", "hard-brake", "--agent", "mine.py", "--out", "run")
    (record,) = records(tmp_path / "run")
    assert "error" not in record["meta"] and record["scores"]["score_route"] > 30


@pytest.mark.parametrize(
    ("start", "goal", "expected"),
    [
        ((-3.6, 150), (30, 109.4), ["LANEFOLLOW"]),
        ((20, 191.6), (41.9, 220), ["LANEFOLLOW", "RIGHT", "LANEFOLLOW"]),
        ((45.9, 220), (20, 187.6), ["LANEFOLLOW", "LEFT", "LANEFOLLOW"]),
        ((20, 191.6), (70, 191.6), ["LANEFOLLOW", "STRAIGHT", "LANEFOLLOW"]),
        ((100, 1.75), (200, 5.25), ["CHANGELANERIGHT", "LANEFOLLOW"]),
    ],
)
def test_a_leaderboard_agent_is_told_the_routes_turns(town, start, goal, expected):
    text = load_opendrive(ROUTES / "tracks" / "avenue.xodr" if start[0] == 100 else town("Town02"))
    carla_map, keypoints = carla.Map("map", text), from_carla([(*start, 0), (*goal, 0)])
    plan = global_plan(official_route(read_opendrive(text, "map"), carla_map, keypoints), carla_map)
    assert [option for option, _ in groupby(option for _, option in plan)][-len(expected) :] == expected
    for pose in (plan[0][0], plan[-1][0]):
        lane = carla_map.get_waypoint(pose.location).transform
        assert pose.get_forward_vector().dot(lane.get_forward_vector()) > 0.99
