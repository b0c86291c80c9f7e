"""Faults with real processes: finished jobs stay, the rest can be resumed, and nothing is left behind."""

import os
import resource
import signal
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import msgpack
import psutil
import pytest

from bridges.session import Address, connect, open_session
from harness.jobs import Job, Pool, run_jobs
from harness.run.results import read_results
from harness.system.processes import module_command
from harness.system.server import start_server
from ssc.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


class Sweep:
    """The sample sweep as a process. Its job b is held at a gate, which is where the faults strike."""

    def __init__(self, folder, town):
        self.folder, self.town, self.mark = folder, town, uuid.uuid4().hex
        (folder / "gate-b").touch()
        (folder / "pids").touch()

    def start(self, host="", *arguments, trace_bytes=1, **options):
        line = module_command("tests.harness.sample_jobs", self.folder, self.town, host, *arguments)
        environment = {**os.environ, "SWEEP_MARK": self.mark, "TRACE_BYTES": str(trace_bytes)}
        self.process = subprocess.Popen(
            line, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
        )

    def workers_of_b(self):
        return [int(line[2:]) for line in (self.folder / "pids").read_text().splitlines() if line[0] == "b"]

    def held_worker(self):
        return wait_for(self.workers_of_b)[0]

    def processes(self):
        """All that descend from the sweep, which is how they got its mark."""
        found = set()
        for path in Path("/proc").glob("[0-9]*/environ"):
            with suppress(OSError):
                found |= {int(path.parent.name)} if self.mark.encode() in path.read_bytes() else set()
        return found

    def held_server(self):
        """The one whose parent is a template of servers."""
        self.held_worker()
        marked = map(psutil.Process, self.processes())
        (server,) = (each.pid for each in marked if "headless.template:prepare" in each.parent().cmdline())
        return server

    def open_gate(self):
        (self.folder / "gate-b").unlink()

    def finish(self):
        """The status of each route, once every process has gone."""
        self.output = self.process.communicate(timeout=120)[0]
        wait_for(lambda: not self.processes())
        records = read_results(self.folder / "run" / "results.json")["_checkpoint"]["records"]
        return {record["route_id"]: record["status"] for record in records}


@pytest.fixture
def sweep(tmp_path):
    sweep = Sweep(tmp_path, "Town02")
    yield sweep
    for pid in sweep.processes():
        os.kill(pid, signal.SIGKILL)


def assert_handed_back(client):
    world = client.get_world()
    settings = world.get_settings()
    assert not settings.synchronous_mode
    assert not settings.fixed_delta_seconds
    world.wait_for_tick()
    assert not world.get_actors().filter("vehicle.*")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill -9"])
def test_an_ended_run_reaps_its_server(sweep, number):
    sweep.start()
    assert sweep.held_server()
    sweep.process.send_signal(number)
    assert sweep.finish() == {"a": "Perfect"}
    assert ("--resume" in sweep.output) == (number == signal.SIGINT)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill -9"])
def test_an_ended_run_hands_a_users_server_back_and_can_be_resumed(sweep, server, client, number):
    sweep.start(server)
    sweep.held_worker()
    sweep.process.send_signal(number)
    assert sweep.finish() == {"a": "Perfect"}
    assert_handed_back(client)
    sweep.open_gate()
    sweep.start(server, "--resume")
    assert sweep.finish() == {"a": "Perfect", "b": "Perfect"}
    assert (sweep.folder / "pids").read_text().count("a") == 1


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_lost_server_costs_one_retry(sweep, number):
    sweep.start()
    os.kill(sweep.held_server(), number)
    wait_for(lambda: len(sweep.workers_of_b()) == 2)
    sweep.open_gate()
    assert sweep.finish() == {"a": "Perfect", "b": "Perfect"}
    assert "retrying" in sweep.output


def test_a_killed_worker_costs_one_retry_and_a_users_server_is_handed_back(sweep, server, client):
    sweep.start(server)
    os.kill(sweep.held_worker(), signal.SIGKILL)
    sweep.open_gate()
    assert sweep.finish() == {"a": "Perfect", "b": "Perfect"}
    assert "the worker died of SIGKILL; retrying" in sweep.output
    assert_handed_back(client)


def test_the_other_hosts_take_over_from_one_that_dies(sweep, server, town):
    (sweep.folder / "gate-a").touch()
    with start_server(maps=[town("Town02").parent]) as doomed:
        sweep.start(f"{server},{doomed.address}")
        wait_for(lambda: len((sweep.folder / "pids").read_text().splitlines()) == 2)
        doomed.process.kill()
        sweep.open_gate()
        (sweep.folder / "gate-a").unlink()
        wait_for(lambda: sweep.process.poll() is not None)
    assert sweep.finish() == {"a": "Perfect", "b": "Perfect"}


def test_a_full_disk_stops_the_run_and_keeps_what_was_finished(sweep, server, client):
    limit = 50_000
    sweep.start(
        server,
        trace_bytes=2 * limit,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert sweep.finish() == {"a": "Perfect"}
    assert "File too large" in sweep.output
    assert "--resume" in sweep.output
    assert_handed_back(client)


def test_a_job_that_always_dies_is_given_up_with_its_last_words(tmp_path):
    news = run_jobs("tests.harness.sample_jobs:fail", [Job("a", "", {})], Pool(), tmp_path)
    assert [message.kind for _, message in news] == ["started", "note", "started", "lost"]
    assert (tmp_path / "a" / "worker.log").read_text().count("last words") == 2


def test_an_exception_hands_the_server_back(client):
    with pytest.raises(ZeroDivisionError), open_session(client, "town02_opt") as session:
        session.spawn("vehicle.tesla.model3", session.world.get_map().get_spawn_points()[0])
        raise ZeroDivisionError
    assert_handed_back(client)


def test_a_server_of_another_version():
    def answer():
        connection = listener.accept()[0]  # the first is only a knock
        connection.close()
        with listener.accept()[0] as connection:
            connection.sendall(
                msgpack.packb([1, msgpack.unpackb(connection.recv(99))[1], None, [[1, "0.9.10"]]])
            )
            checked.wait()

    checked = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer, daemon=True).start()
        with pytest.raises(InputError, match=r"the server is CARLA 0\.9\.10 but the client is 0\.9\.1[56]"):
            connect(Address(*listener.getsockname()))
        checked.set()


def test_ports_in_use(cli, client):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        done = cli("serve", "--port", port)
        assert (done.returncode, done.stderr.count("\n")) == (2, 1)
        assert str(port) in done.stderr
        with open_session(client, None, port) as session, pytest.raises(InputError, match="in use"):
            session.traffic_manager()


def test_the_traffic_manager_has_made_a_pass_before_it_is_given_a_vehicle(session):
    """Its free-running first pass would drop a vehicle that is not yet in a snapshot."""
    world = session.world
    car = session.spawn("vehicle.lincoln.mkz_2020", world.get_map().get_spawn_points()[0])
    port = session.traffic_manager().get_port()
    assert world.get_snapshot().has_actor(car.id)
    car.set_autopilot(True, port)
    for _ in range(40):
        session.tick()
    assert car.get_velocity().length() > 1
