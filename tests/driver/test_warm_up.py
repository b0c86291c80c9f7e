"""Nothing may be left to compile in the middle of a drive. Each case needs a process of its own."""

import subprocess
import sys
from pathlib import Path

from agent.driver import warm_up

UNCOMPILED = """
import sys
from agent.driver import warm_up

warm_up()
modules = [module for name, module in sys.modules.items() if name.split(".")[0] in ("ssc", "agent")]
kernels = [each for module in modules for each in vars(module).values() if hasattr(each, "targetoptions")]
for_python = [each for each in kernels if not each.targetoptions["no_cpython_wrapper"]]
print(*sorted({each.__name__ for each in for_python if not each.signatures}))
"""
LATE_KERNEL = """
from harness.driving.drive import load_kernels
from ssc.jit.cache import announce

said = []
load_kernels(said.append)
announce("late")
print(said)
"""


def printed_by(program):
    warm_up()
    line, root = [sys.executable, "-c", program], Path(__file__).parents[2]
    return subprocess.run(line, cwd=root, capture_output=True, text=True, check=True).stdout.strip()


def test_every_kernel_that_the_driver_calls_from_python_is_warmed():
    assert printed_by(UNCOMPILED) == "frame_at"  # which only the baseline planner calls


def test_a_kernel_that_is_compiled_late_does_not_speak_through_a_closed_channel():
    assert printed_by(LATE_KERNEL) == "[]"
