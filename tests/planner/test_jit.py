"""Kernels take the types that they declare and no others, and are compiled once."""

import importlib
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple, get_args, get_type_hints

import numpy as np
import pytest

from ssc.arrays import Bools, Floats, Ints
from ssc.jit import cache, kernel

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = """
import json
import numpy as np

from ssc.arrays import Floats
from ssc.jit import kernel
from ssc.jit.cache import cache_folder, on_compile

@kernel
def share(values: Floats, parts: float) -> float:
    return values[0] / parts

@kernel
def shares(arrays: tuple[Floats, Floats], parts: float) -> float:
    return share(arrays[0], parts) + share(arrays[1], 1.0)

names = []
on_compile(names.append)
np.seterr(divide="ignore")
arrays = np.array([3.0]), np.array([5.0])
values = [shares(arrays, 2.0), shares(arrays, 0), list(names), share(arrays[0], 4.0)]
print(json.dumps([*values, names, str(cache_folder())]))
"""


class Table(NamedTuple):
    values: Floats
    scale: float


@kernel
def scaled(table: Table, place: tuple[int, int]) -> float:
    return table.values[place[0], place[1]] * table.scale


VALUES = np.arange(6.0).reshape(2, 3)


def test_any_real_number_is_a_float():
    for scale in (2, 2.0, np.float32(2), np.int8(2)) * 2:
        assert scaled(Table(VALUES, scale), (1, np.int32(2))) == 10
    assert scaled(Table(VALUES, 0.5), (1, 2)) == 2.5


def test_an_array_may_be_read_only():
    assert scaled(Table(np.frombuffer(VALUES.tobytes()).reshape(2, 3), 1.0), (1, 0)) == 3


@pytest.mark.parametrize(
    ("table", "place", "cause"),
    [
        (Table(VALUES.astype(int), 1.0), (0, 1), "table.values must be .* float64, not .* int64"),
        (Table(VALUES.astype(np.float32), 1.0), (0, 1), "table.values must be .* float64, not .* float32"),
        (Table(np.asfortranarray(VALUES), 1.0), (0, 1), "table.values must be a C-ordered array"),
        (Table(VALUES[:, ::2], 1.0), (0, 1), "table.values must be a C-ordered array"),
        (Table(VALUES.ravel(), 1.0), (0, 1), "table must have the dimensions"),
        (Table(VALUES[None], 1.0), (0, 1), "table must have the dimensions"),
        (Table(VALUES.tolist(), 1.0), (0, 1), "table.values must be .*, not list"),
        (Table(VALUES.astype(">f8"), 1.0), (0, 1), "table.values must be .* float64, not .* >f8"),
        ((VALUES, 1.0), (0, 1), "table must be of type Table"),
        (Table(VALUES, 1.0), (0, 1.5), r"place\[1\] must be of type int"),
        (Table(VALUES, 1.0), (0, 1, 2), "place must be a tuple of 2"),
    ],
)
def test_a_wrong_type_is_named(table, place, cause):
    assert scaled(Table(VALUES, 1.0), (0, 1)) == 1
    with pytest.raises(TypeError, match=f"scaled: {cause}"):
        scaled(table, place)


@pytest.mark.parametrize("scale", [None, VALUES, (1.0,)])
def test_what_is_no_number_is_no_float(scale):
    assert scaled(Table(VALUES, 1.0), (0, 1)) == 1
    with pytest.raises(TypeError):
        scaled(Table(VALUES, scale), (0, 1))


def test_every_kernel_declares_types_that_python_can_give_it():
    def is_known(hint):
        if hint in (float, int, bool, Floats, Ints, Bools):
            return True
        parts = get_type_hints(hint).values() if hasattr(hint, "_fields") else get_args(hint)
        return bool(parts) and all(map(is_known, parts))

    files = [
        file.relative_to(ROOT) for package in ("ssc", "agent") for file in (ROOT / package).rglob("*.py")
    ]
    modules = [
        importlib.import_module(".".join(file.with_suffix("").parts))
        for file in files
        if "__" not in file.name
    ]
    kernels = {each for module in modules for each in vars(module).values() if type(each) is type(scaled)}
    assert len(kernels) > 100
    for each in kernels:
        hints = get_type_hints(each.function)
        assert all(is_known(hint) for name, hint in hints.items() if name != "return"), each.__name__


@pytest.fixture
def run(tmp_path):
    """run(**variables): what the program prints, in a process and with a cache of its own."""
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(**variables):
        env = {**os.environ, "PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": str(tmp_path), **variables}
        *results, folder = json.loads(
            subprocess.check_output([sys.executable, tmp_path / "program.py"], env=env)
        )
        assert Path(folder) == tmp_path / "ssc-agent" / "kernels"
        return results

    return run


def test_a_kernel_is_compiled_once_for_each_kind_of_caller_that_it_has(run):
    assert run() == [6.5, np.inf, ["shares", "share"], 0.75, ["shares", "share", "share"]]
    assert run() == [6.5, np.inf, [], 0.75, []]


def test_without_the_jit_kernels_are_plain_python(run):
    assert run(NUMBA_DISABLE_JIT="1") == [6.5, np.inf, [], 0.75, []]


def test_the_cache_key_follows_conditional_and_circular_imports(tmp_path, monkeypatch):
    def key(folder, text):
        (package := tmp_path / folder / "ssc").mkdir(parents=True)
        (package / "a.py").write_text("if True:\n    from ssc.b import x\n")
        (package / "b.py").write_text(f"from ssc.a import y\n{text}\n")
        monkeypatch.setattr(cache, "_ROOT", package.parent)
        return cache.fingerprint(package / "a.py")

    assert key("first", "x = 1") == key("moved", "x = 1") != key("edited", "x = 2")
