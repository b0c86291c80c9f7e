"""The suite's own rule for tests whose process dies."""

import os
import subprocess
import sys

from harness.bundled import ROOT

DYING = """
import ctypes, os, pathlib, time

def first_time(name):
    first = not pathlib.Path(name).exists()
    pathlib.Path(name).touch()
    return first

def test_native_thread():
    if first_time("native"):
        libc = ctypes.CDLL(None)
        libc.pthread_create(ctypes.byref(ctypes.c_ulong()), None, libc.abort, None)
        time.sleep(60)

def test_own_code():
    if first_time("own"):
        ctypes.string_at(0)

def test_exit():
    if first_time("exit"):
        os._exit(1)
"""


def test_only_a_death_in_a_native_thread_gets_a_second_run(tmp_path):
    (tmp_path / "test_dying.py").write_text(DYING)
    line = [sys.executable, "-m", "pytest", "-p", "tests.crashes", "-n1", "--dist=worksteal", "-rf", "-q"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    output = subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    assert "run again after CARLA's client died: test_dying.py::test_native_thread" in output
    assert "FAILED test_dying.py::test_own_code" in output
    assert "FAILED test_dying.py::test_exit" in output
    assert "2 failed, 1 passed" in output
