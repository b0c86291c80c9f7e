"""Nothing may be left to compile in the middle of a drive. Each case needs a process of its own."""

import subprocess
import sys
from pathlib import Path

from agent.driver import warm_up

LATE_ENTRIES = """
import ast, inspect, sys
from agent.driver import warm_up
from ssc.jit.compiler import Kernel

warm_up()
late = set()
for name, module in list(sys.modules.items()):
    if name.split(".")[0] not in ("ssc", "agent"):
        continue
    for outer in ast.walk(ast.parse(inspect.getsource(module))):
        if isinstance(outer, ast.FunctionDef) and "kernel" not in map(ast.unparse, outer.decorator_list):
            calls = [node.func for node in ast.walk(outer) if isinstance(node, ast.Call)]
            called = [vars(module).get(call.id) for call in calls if isinstance(call, ast.Name)]
            late |= {each.__name__ for each in called if isinstance(each, Kernel) and not each.types}
print(sorted(late))
"""
LATE_KERNEL = """
from harness.driving.drive import load_kernels
from ssc.jit import cache

said = []
load_kernels(said.append)
for listener in cache._listeners:
    listener("late")
print(said)
"""


def printed_by(program):
    warm_up()
    line, root = [sys.executable, "-c", program], Path(__file__).parents[2]
    return subprocess.run(line, cwd=root, capture_output=True, text=True, check=True).stdout.strip()


def test_every_kernel_that_the_driver_calls_from_python_is_warmed():
    assert printed_by(LATE_ENTRIES) == "[]"


def test_a_kernel_that_is_compiled_late_does_not_speak_through_a_closed_channel():
    assert printed_by(LATE_KERNEL) == "[]"
