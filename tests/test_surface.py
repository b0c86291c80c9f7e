"""The check of the public surface, on a small project with one released commit."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECK = Path(__file__).parents[1] / ".ci" / "surface"
RELEASED = {
    "ssc/__init__.py": '_MODULES = {"plan": "library"}\n__all__ = list(_MODULES)\n',
    "ssc/library.py": "def plan(line, start, horizon=8.0): ...\n",
    "ssc/parts.py": """
from dataclasses import dataclass
from typing import NamedTuple
import msgspec
from ssc.helpers import helper

__all__ = ["LEFT", "Body", "Light", "Planner", "Plain", "Step", "Wait", "drive", "helper", "stop", "turn"]
LEFT, RIGHT = 1, -1

def drive(route, speed=10.0): ...
def stop(where, when): ...
def turn(angle): ...
def unlisted(): ...

class Body(NamedTuple):
    front: float = 3.8
    rear: float = 1.0

@dataclass
class Light:
    s: float

class Step(msgspec.Struct, kw_only=True):
    after: float = 0.0

class Wait(Step):
    seconds: float
    reason: str = ""

class Plain: ...

class Planner:
    def __init__(self):
        self.memory, self.stream = 0, 0
    def plan(self, scene, dt): ...
""",
    "ssc/helpers.py": "def helper(): ...\n",
    "agent/__init__.py": "",
    "agent/config.py": """
from typing import Literal, NamedTuple

class Planner(NamedTuple):
    horizon: float = 8.0
    solver: Literal["daqp", "osqp"] = "daqp"

class Config(NamedTuple):
    planner: Planner = Planner()
""",
    "harness/__init__.py": "",
    "harness/trace.py": '__all__ = ["write"]\ndef write(row): ...\n',
    "harness/sweep.py": '__all__ = ["run"]\ndef run(jobs): ...\n',
    "harness/cli.py": """
import typer

def evaluate(routes: str, seed: int = 0, resume: bool = False, town: str = ""): ...
def report(): ...

def app(chosen=""):
    application = typer.Typer(add_completion=False)
    application.callback()(lambda: None)
    application.command()(evaluate)
    application.command()(report)
    return application
""",
    "headless/__init__.py": "",
    "headless/__main__.py": """
import argparse
parser = argparse.ArgumentParser()
parser.add_argument("--port")
parser.add_argument("--gnss")
parser.parse_args()
""",
}
# A file, a text in it, what replaces that, and the line that reports it.
BREAKS = [
    ("ssc/parts.py", "def turn(", "def veer(", "ssc.parts.turn: Public object was removed"),
    ("ssc/parts.py", "LEFT, RIGHT =", "PORT, RIGHT =", "ssc.parts.LEFT: Public object was removed"),
    ("ssc/helpers.py", "helper", "aide", "ssc.parts.helper: Public object was removed"),
    ("ssc/parts.py", '"Step", ', "", "ssc.parts.Step: Name is no longer in __all__"),
    ("ssc/parts.py", "self.stream", "self._stream", "ssc.parts.Planner.stream: Public object was removed"),
    ("ssc/parts.py", "speed=", "pace=", "ssc.parts.drive(speed): Parameter was removed"),
    ("ssc/parts.py", "where, when", "when, where", "ssc.parts.stop(where): Positional parameter was moved"),
    ("ssc/parts.py", "scene, dt", "scene, dt, task", "Planner.plan(task): Parameter was added as required"),
    ("ssc/library.py", "horizon=8.0", "horizon", "ssc.library.plan(horizon): Parameter is now required"),
    (
        "ssc/parts.py",
        "    rear",
        "    top: float = 1\n    rear",
        "Body(rear): Positional parameter was moved",
    ),
    ("ssc/parts.py", " s: float", " s: float\n    t: float", "Light(t): Parameter was added as required"),
    ("ssc/parts.py", 'reason: str = ""', "reason: str", "Wait(reason): Parameter is now required"),
    ("ssc/parts.py", "after: float = 0.0", "after: float", "Wait(after): Parameter is now required"),
    ("ssc/parts.py", "Plain: ...", "Plain:\n    def __init__(self, x): ...", "Plain(x): Parameter was added"),
    ("harness/driving/trace.py", "row", "line", "harness.driving.trace.write(row): Parameter was removed"),
    ("harness/moved.py", '"harness.sweep"', '"harness.swept"', "harness.sweep: the module was removed"),
    ("harness/cli.py", "seed: int = 0, ", "", "ssc-agent evaluate, --seed VALUE: was removed"),
    ("harness/cli.py", "resume: bool", "resume: int", "ssc-agent evaluate, --resume: was removed"),
    ("harness/cli.py", 'str = ""', "str = typer.Option()", "evaluate, --town VALUE: is now required"),
    ("harness/cli.py", "application.command()(report)", "pass", "ssc-agent report: was removed"),
    ("headless/__main__.py", "--gnss", "--gps", "python -m headless, --gnss: was removed"),
    ("agent/config.py", "horizon", "reach", "configuration key planner.horizon: was removed"),
    ("agent/config.py", ', "osqp"', "", "configuration key planner.solver = osqp: was removed"),
]
HARMLESS = [
    ("ssc/parts.py", "1, -1", "-1, 1"),
    ("ssc/parts.py", "speed=10.0", "speed=12.0, lane=0"),
    ("ssc/parts.py", "def unlisted(): ...", ""),
    ("ssc/parts.py", "def turn(angle): ...", "def veer(angle): ...\nturn = veer"),
    ("ssc/parts.py", "rear: float = 1.0", "rear: float = 1.1\n    top: float = 1.5"),
    ("ssc/parts.py", "    after", "    before: float = 0.0\n    after"),
    ("harness/cli.py", "seed: int = 0", "walkers: int = 0, seed: int = 1"),
    ("harness/cli.py", "def report(): ...", "def report(): ...\ndef check(file: str): ..."),
    ("harness/cli.py", "    return", "    application.command()(check)\n    return"),
    ("agent/config.py", "horizon: float = 8.0", "step: float = 0.2\n    horizon: float = 6.0"),
]


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


def git(root, *arguments):
    command = ["git", "-C", root, "-c", "user.name=Test", "-c", "user.email=test@example.org", *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def commit(root):
    git(root, "add", ".")
    git(root, "commit", "--no-gpg-sign", "-m", "Save")


def edited(root, edits):
    """A released project in which two modules have since moved, with those edits."""
    write(root, RELEASED)
    git(root, "init")
    commit(root)
    moved = {f"harness.{name}": f"harness.driving.{name}" for name in ("trace", "sweep")}
    write(root, {"harness/driving/__init__.py": "", "harness/moved.py": f"MOVED = {json.dumps(moved)}"})
    for name in ("trace.py", "sweep.py"):
        shutil.move(root / "harness" / name, root / "harness" / "driving")
    for name, old, new, *_ in edits:
        text = (root / name).read_text()
        assert text.count(old) == 1, old
        (root / name).write_text(text.replace(old, new))
    return root


def check(root, release="HEAD"):
    command = [sys.executable, CHECK, "--root", root, "--release", release]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def broken(tmp_path_factory):
    return check(edited(tmp_path_factory.mktemp("project"), BREAKS))


@pytest.mark.parametrize("line", [line for *_, line in BREAKS])
def test_a_break_fails_the_check_and_is_named(broken, line):
    assert broken.returncode == 1, broken.stderr
    assert line in broken.stdout


def test_moves_additions_and_new_values_pass(tmp_path):
    done = check(edited(tmp_path, HARMLESS))
    assert (done.returncode, done.stdout) == (0, "The public surface of HEAD is kept.\n"), done.stderr


def test_a_shallow_clone_is_told_what_to_fetch_and_passes_after_that(tmp_path):
    origin, clone = edited(tmp_path / "origin", []), tmp_path / "clone"
    release = git(origin, "rev-parse", "--short", "HEAD")
    commit(origin)
    git(tmp_path, "clone", "--depth=1", origin.as_uri(), clone)
    done = check(clone, release)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert f"lacks the released commit {release}" in done.stderr and "git fetch --unshallow" in done.stderr
    git(clone, "fetch", "--unshallow")
    assert check(clone, release).returncode == 0
