"""Kernels behave alike with numba's internals and without. Each case needs a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from ssc.jit import cache

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = """
import json
import numba
import numpy as np

{change}
from ssc.jit import borrowed, inner, kernel, pinned
from ssc.jit.cache import cache_folder, on_compile

@inner
def share(values: np.ndarray, parts: float) -> float:
    return values[0] / parts

@kernel
def inverse(value: float) -> float:
    return 1.0 / value

@pinned
def shares(arrays: tuple[np.ndarray, np.ndarray], parts: float) -> float:
    first, second = borrowed(arrays)
    return share(first, parts) + share(second, parts)

names = []
on_compile(names.append)
arrays = np.array([3.0]), np.array([5.0])
values = [shares(arrays, 2.0), shares(arrays, 0.0), inverse(np.float64(0.0))]
print(json.dumps([values, sorted(names), str(cache_folder())]))
"""
VALUES, NAMES = [4.0, float("inf"), float("inf")], ["inverse", "share", "shares"]


@pytest.fixture
def run(tmp_path):
    """run(change): whether the kernels are tuned, their values, those that were compiled, and stderr."""

    def run(change="", **variables):
        (tmp_path / "program.py").write_text(PROGRAM.format(change=change))
        env = {**os.environ, "PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": str(tmp_path), **variables}
        line = [sys.executable, tmp_path / "program.py"]
        done = subprocess.run(line, env=env, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        *results, folder = json.loads(done.stdout)
        assert Path(folder) == tmp_path / "ssc-agent" / "kernels"
        return *results, done.stderr

    return run


def test_the_installed_numba_gets_tuned_kernels_that_are_compiled_once(run):
    assert run() == (VALUES, NAMES, "")
    assert run() == (VALUES, [], "")


def test_without_the_jit_kernels_are_plain_python(run):
    assert run("np.seterr(divide='ignore')", NUMBA_DISABLE_JIT="1") == (VALUES, [], "")


def test_the_cache_key_follows_conditional_and_circular_imports(tmp_path, monkeypatch):
    def key(folder, text):
        (package := tmp_path / folder / "ssc").mkdir(parents=True)
        (package / "a.py").write_text("if True:\n    from ssc.b import x\n")
        (package / "b.py").write_text(f"from ssc.a import y\n{text}\n")
        monkeypatch.setattr(cache, "_ROOT", package.parent)
        return cache.fingerprint(package / "a.py")

    assert key("first", "x = 1") == key("moved", "x = 1") != key("edited", "x = 2")
