"""The benchmarks' command lines."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from harness.system.namespace import WARNED

ROOT = Path(__file__).parents[2]


def run_python(*arguments):
    """In the environment of a user who has set nothing."""
    unset = ("OPENBLAS_NUM_THREADS", WARNED)
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    return subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.parametrize("name", ["kernel_tuning", "logs", "map_costs"])
def test_help_is_shown_and_nothing_is_measured(name):
    assert run_python("-m", f"benchmarks.{name}", "--help").startswith(f"usage: {name}.py")


@pytest.mark.skipif(sys.platform != "linux", reason="network namespaces are Linux's")
@pytest.mark.parametrize("name", ["runner_scenarios", "scenic_examples", "search", "server_tick"])
def test_those_that_start_the_traffic_manager_keep_one_thread_so_that_they_can_isolate_it(name):
    program = f"import os, benchmarks.{name}; print(len(os.listdir('/proc/self/task')))"
    assert run_python("-c", program).strip() == "1"
