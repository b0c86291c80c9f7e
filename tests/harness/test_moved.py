"""The release's import paths give the modules that now hold their code."""

import importlib
import subprocess
import sys

import pytest

from harness.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_gives_the_same_module(old):
    module = importlib.import_module(old)
    assert module is importlib.import_module(MOVED[old])
    assert module.__name__ == module.__spec__.name == MOVED[old]


@pytest.mark.parametrize(
    "statement",
    [
        "from harness.results import read_results",
        "from harness import results; results.read_results",
        "import harness.results; harness.results.read_results",
    ],
)
def test_each_form_of_import_works_in_a_new_program(statement):
    subprocess.run([sys.executable, "-c", statement], check=True)
