"""The Traffic Manager's port, between two network namespaces and without privileges."""

import json
import shutil
import subprocess
import sys

import pytest

from harness.bundled import ROOT
from tests.harness.two_machines import PORTS

NEW_NETWORK = ["unshare", "--map-root-user", "--net"]


def in_own_network(function):
    link = ["ip", "link", "add", "here", "type", "veth", "peer", "name", "there"]
    has_tools = all(map(shutil.which, ("unshare", "nsenter", "setpriv", "ip")))
    if not has_tools or subprocess.run([*NEW_NETWORK, *link], capture_output=True).returncode:
        pytest.skip("two network namespaces cannot be joined here")
    line = [*NEW_NETWORK, sys.executable, "-m", "tests.harness.two_machines", function]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout.rpartition("=")[2])


def test_a_stranger_who_is_accepted_late_is_not_heard():
    assert in_own_network("late_acceptor") is False


def test_a_manager_obeys_this_machine_alone():
    assert in_own_network("main") == {
        "other machine": {name: name == "unguarded" for name in PORTS},
        "second client": dict.fromkeys(PORTS, True),
        "loopback": dict.fromkeys(PORTS, True),
    }
