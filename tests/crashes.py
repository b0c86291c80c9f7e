"""A plugin that runs a test again if its process died inside CARLA's client. Any other death fails it.

The client can abort in a race between its own threads. They are the only threads here that run no Python.
"""

import faulthandler
import os
import re
import tempfile
from pathlib import Path

import pytest

FOLDER = "dumps"  # the key under which a worker is told where to leave its last words
RUN_AGAIN = set()


def pytest_sessionstart(session):
    config = session.config
    if worker := getattr(config, "workerinput", {}).get("workerid"):
        faulthandler.enable(os.open(Path(config.workerinput[FOLDER], worker), os.O_WRONLY | os.O_CREAT))


def pytest_configure(config):
    config.dumps = tempfile.TemporaryDirectory()
    config.add_cleanup(config.dumps.cleanup)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput[FOLDER] = node.config.dumps.name


@pytest.hookimpl(optionalhook=True)
def pytest_handlecrashitem(crashitem, report, sched):
    dump = Path(report.node.workerinput[FOLDER], report.node.gateway.id).read_text(errors="replace")
    report.longrepr = f"{report.longrepr}\n{dump}"
    in_python = re.search(r"^Current thread .*\n  File ", dump, re.MULTILINE)
    if "Fatal Python error" in dump and not in_python and crashitem not in RUN_AGAIN:
        RUN_AGAIN.add(crashitem)
        sched.mark_test_pending(crashitem)
        report.outcome = "crashed"


def pytest_report_teststatus(report):
    return ("crashed", "C", "CRASHED") if report.outcome == "crashed" else None


def pytest_terminal_summary(terminalreporter):
    for name in sorted(RUN_AGAIN):
        terminalreporter.write_line(f"run again after CARLA's client died: {name}", yellow=True)
