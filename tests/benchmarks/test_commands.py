"""The benchmarks' command lines."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run_python(*arguments):
    """In the environment of a user who has not limited numpy's threads."""
    environment = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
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
