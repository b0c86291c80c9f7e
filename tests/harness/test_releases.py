"""CARLA 0.10 is refused at every entry, as the installed package or as the server."""

import os
import runpy
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from types import ModuleType

import carla
import msgpack
import pytest

from bridges.hosts.releases import require_supported
from bridges.session import Address, open_session
from harness.bundled import AGENT_FILE, ROOT
from harness.leaderboard.sweep import find_python
from ssc.errors import InputError

REFUSAL = "is CARLA 0.10.0, but 0.10 (Unreal Engine 5) and later are not supported; use 0.9.16 or 0.9.15"


@pytest.fixture
def later_package(tmp_path_factory, monkeypatch):
    """To programs that the test starts, the record of the installed package says 0.10.0."""
    record = tmp_path_factory.mktemp("packages") / "carla-0.10.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: carla\nVersion: 0.10.0\n")
    monkeypatch.setenv("PYTHONPATH", str(record.parent), prepend=os.pathsep)


@pytest.fixture
def later_server():
    """The address of a listener that answers every call with "0.10.0", and the calls that it has had."""
    calls = []

    def answer(connection):
        with connection, suppress(OSError):
            for _, number, method, _ in msgpack.Unpacker(connection.makefile("rb", buffering=0)):
                calls.append(method)
                connection.sendall(msgpack.packb([1, number, None, [[1, "0.10.0"]]]))

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=answer, args=listener.accept()[:1], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield Address(*listener.getsockname()), calls
        listener.shutdown(socket.SHUT_RDWR)


def test_versions_are_compared_as_numbers():
    for version in ("0.9.15", "0.9.16-12-gabcdef-dirty", "294096eb1", "leaderboard", ""):
        require_supported(version, "it")
    for version in ("0.10.0", "0.10.0-dirty", "0.11.2", "1.0"):
        with pytest.raises(InputError, match="not supported"):
            require_supported(version, "it")


@pytest.mark.parametrize(
    "line", ["", "evaluate demo", "scenario", "calibrate", "leaderboard", "serve --port 0"]
)
def test_a_command_refuses_the_package(later_package, cli, tmp_path, line):
    done = cli(*line.split())
    assert (done.returncode, done.stderr) == (2, f"ssc-agent: the installed `carla` package {REFUSAL}\n")
    assert not any(tmp_path.iterdir())


def test_the_server_and_the_agent_file_refuse_the_package(later_package):
    agent = "import sys; sys.modules['leaderboard'] = sys; import run_agent"
    for arguments, status in ((["-m", "headless", "--port", "0"], 2), (["-c", agent], 1)):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True, timeout=60
        )
        assert done.returncode == status and done.stderr.endswith(f"package {REFUSAL}\n")


def test_another_agents_python_is_checked(later_package):
    with pytest.raises(InputError, match=r"--python .*: its `carla` package is CARLA 0\.10\.0"):
        find_python(sys.executable)


def test_a_command_asks_the_server_only_for_its_version(later_server, cli, tmp_path):
    address, calls = later_server
    done = cli("evaluate", "demo", "--host", address.host, "--port", address.port)
    assert (done.returncode, done.stderr) == (2, f"ssc-agent: {address}: the server {REFUSAL}\n")
    assert calls == ["version"] and not any(tmp_path.iterdir())


def test_the_agent_file_and_a_session_refuse_a_callers_server(later_server, monkeypatch):
    class Evaluator:
        def load_agent(self):
            runpy.run_path(str(AGENT_FILE))

    address, calls = later_server
    evaluator = Evaluator()
    evaluator.client = carla.Client(*address, worker_threads=1)
    monkeypatch.setitem(sys.modules, "leaderboard", ModuleType("leaderboard"))
    with pytest.raises(InputError, match=r"the evaluator's server is CARLA 0\.10\.0"):
        evaluator.load_agent()
    with pytest.raises(InputError, match=r"the server is CARLA 0\.10\.0"), open_session(evaluator.client):
        pass
    assert calls == ["version"] * 2
