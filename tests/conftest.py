"""Fixtures for all tests: towns, servers, worlds and the command line."""

import os

# Only a process with one thread can change its namespace, and numpy starts threads as it is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from bridges.maps.towns import find_town, town_folders
from bridges.session import Address, connect, open_session
from harness.system.namespace import isolate
from harness.system.server import start_server
from ssc.errors import InputError

ROOT = Path(__file__).resolve().parent.parent
pytest_plugins = ["tests.crashes"]


def pytest_addoption(parser):
    parser.addoption("--carla", metavar="HOST:PORT", help="run the client-side tests on this CARLA server")


def pytest_configure(config):
    # A shell's background job ignores Ctrl-C, and so would the programs that tests send it to.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        find_town("Town01", None)  # the last chance to download
    except InputError as error:
        print(f"tests that need a town will fail: {error}", file=sys.stderr)
    if not config.getoption("--carla"):
        isolate()


@pytest.fixture(scope="session")
def shared_data():
    """The folder of other people's routes, maps and recordings."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data is not beside this checkout")
    return folder


@pytest.fixture
def forced_deadlocks(shared_data, tmp_path, monkeypatch):
    """In programs that the test starts, the Traffic Manager loses a wake-up about every 40th tick."""
    source, library = shared_data.parent / "cases" / "preempt.c", tmp_path / "preempt.so"
    if not (source.exists() and shutil.which("gcc")):
        pytest.skip("the library that forces the deadlock cannot be built here")
    subprocess.run(["gcc", "-shared", "-fPIC", source, "-o", library, "-ldl"], check=True)
    monkeypatch.setenv("PREEMPT_IN", "TrafficManagerLocal3Run")
    monkeypatch.setenv("LD_PRELOAD", str(library))


@pytest.fixture(scope="session")
def town():
    """town(name) is the path of a town's OpenDRIVE file."""
    return lambda name: find_town(name, None)


@pytest.fixture(scope="session")
def server(request, town):
    """The address of one server for all tests: the one given by --carla, or else a headless one."""

    if given := request.config.getoption("--carla"):
        yield Address.parse(given)
    else:
        with start_server(town("Town02"), town_folders(None)) as started:
            yield started.address


@pytest.fixture(scope="session")
def client(server):
    """One client for all tests: dropping one while frames still stream in can abort the process."""
    return connect(server)


@pytest.fixture
def open_town(client):
    """open_town(name or OpenDRIVE path) is a session in a fresh world, until the next call."""
    with ExitStack() as stack:

        def load(name):
            stack.close()
            return stack.enter_context(open_session(client, str(name)))

        yield load


@pytest.fixture
def session(open_town):
    """A session in a fresh Town02, the smallest town."""
    return open_town("Town02")


@pytest.fixture
def world(session):
    """A fresh, synchronous Town02."""
    return session.world


@pytest.fixture
def cli(tmp_path):
    """cli(*arguments) runs the program in the test's own folder, and returns the finished process."""

    def run(*arguments, timeout=300, **options):
        line = [sys.executable, ROOT / "run_agent.py", *map(str, arguments)]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=timeout, **options)

    return run
