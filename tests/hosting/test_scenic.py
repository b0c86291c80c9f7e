"""The behaviour for Scenic. It needs the `scenic` extra."""

import importlib.util
import re
import subprocess
import sys

import pytest

from bridges.maps.opendrive import load_opendrive
from bridges.session import free_port
from harness.bundled import ROOT
from harness.system.server import start_server

pytestmark = pytest.mark.skipif(importlib.util.find_spec("scenic") is None, reason="needs the `scenic` extra")
SIMULATE = """
import os, random, sys, scenic
random.seed(0)
ports = dict(port=int(sys.argv[1]), traffic_manager_port=int(sys.argv[2]))
program = scenic.scenarioFromFile("walk.scenic", params=dict(render=0, timeout=120, **ports), mode2D=True)
result = program.getSimulator().simulate(program.generate()[0], maxSteps=150, maxIterations=5).result
print("metres", result.trajectory[0][0].distanceTo(result.trajectory[-1][0]), flush=True)
os._exit(0)
"""


def python(*arguments, cwd):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_program_in_the_manual_drives(town, tmp_path):
    (program,) = re.findall(
        r"^```scenic\n(.*?)^```", (ROOT / "docs/your-scenarios.md").read_text(), re.M | re.S
    )
    (tmp_path / "walk.scenic").write_text(program)
    (tmp_path / "Town02.xodr").write_text(load_opendrive(town("Town02")))
    with start_server(town("Town02"), [tmp_path]) as server:
        said = python("-c", SIMULATE, server.address.port, free_port(), cwd=tmp_path)
    assert float(re.search(r"metres (\S+)", said)[1]) > 10
