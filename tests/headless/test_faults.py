"""The server outlives bad clients, and says in one line why it cannot start."""

import contextlib
import select
import socket
import subprocess
import sys
from pathlib import Path

import carla
import msgpack
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from headless import limits
from headless.calls.registry import HANDLERS

ROOT = Path(__file__).parents[2]
SEEDED = {"derandomize": True, "deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
SCALARS = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text(max_size=5)
VALUES = st.recursive(
    SCALARS | st.binary(max_size=5), lambda inner: st.lists(inner, max_size=4), max_leaves=10
)
VECTORS = st.lists(st.floats() | st.sampled_from([1e6, -1e6]), min_size=3, max_size=3)


def assert_alive(rig):
    assert rig.world.tick() + 1 == rig.world.tick()
    assert "Traceback" not in rig.log.read_text()


def assert_dropped(wire, data):
    with contextlib.suppress(ConnectionError):
        wire.socket.sendall(data)
        assert wire.socket.recv(1) == b""


def test_any_bytes_on_either_port(rig):
    request = msgpack.packb([0, 1, "get_actors_by_id", [[False], [1, 2]]])

    @settings(max_examples=100, **SEEDED)
    @given(st.integers(0, len(request)), st.binary(max_size=40), st.integers(0, 1))
    def send(cut, noise, port):
        with socket.create_connection(("127.0.0.1", rig.port + port)) as connection:
            connection.sendall(request[:cut] + noise)

    send()
    assert_alive(rig)


def test_any_arguments_to_any_call(rig):
    car = rig.spawn()
    methods = sorted(set(HANDLERS) - {"load_new_episode", "destroy_actor"})
    arguments = st.lists(VALUES | VECTORS | st.tuples(VECTORS, VECTORS), max_size=2)

    @settings(max_examples=150, **SEEDED)
    @given(st.sampled_from(methods), st.integers(2, 22), st.booleans(), arguments)
    def send(method, index, at_car, rest):
        fields = [car.id] * at_car + rest
        assert wire.call(method, *fields)[0] is None
        assert len(wire.call("apply_batch", [[[index, fields]], [[0, rest]], rest], True)[1]) == 3

    with rig.wire() as wire:
        send()
    assert_alive(rig)
    assert car.get_location().length() < float("inf")


def test_a_request_may_arrive_byte_by_byte(rig):
    with rig.wire() as wire:
        wire.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for byte in msgpack.packb([0, 7, "get_required_files", [[False], "Nav"]]):
            wire.socket.send(bytes([byte]))
        assert msgpack.unpackb(wire.socket.recv(100)) == [1, 7, None, [[1, []]]]


@pytest.mark.parametrize(
    "message",
    [
        b"GET / HTTP/1.1\r\n\r\n",
        b"\xdd\xff\xff\xff\xff",  # a list of four billion items
        b"\x91" * 5000,  # nested without end
        b"\xdc\xff\xff" + (b"\xdc\xff\xff" + b"\x00" * 0xFFFF) * 150,  # within every limit but the total
    ],
    ids=["http", "long", "deep", "large"],
)
def test_a_malformed_or_oversized_message_costs_its_connection(rig, message):
    with rig.wire() as wire:
        assert_dropped(wire, message)
    assert_alive(rig)


def test_a_map_may_be_larger_than_other_messages(rig, straight):
    padding = f"<!--{' ' * (limits.MESSAGE_BYTES + limits.MEGABYTE)}-->"
    rig.generate(straight.replace("</OpenDRIVE>", padding + "</OpenDRIVE>"))
    assert len(rig.world.get_map().to_opendrive()) > limits.MESSAGE_BYTES


def test_clients_that_never_read_hold_up_nobody(rig):
    camera = rig.spawn("sensor.camera.rgb", image_size_x=2000, image_size_y=1000)
    with rig.wire() as wire, socket.create_connection(("127.0.0.1", rig.port + 1)) as stream:
        token = wire.call("get_actors_by_id", [camera.id])[1][0][1][0][5]
        stream.sendall(token[:4])
        wire.socket.sendall(msgpack.packb([0, 1, "get_actor_definitions", [[False]]]) * 1000)
        rig.run(1)
        assert_alive(rig)


def test_the_actor_limit(rig):
    cone = rig.world.get_blueprint_library().find("static.prop.constructioncone")
    batch = [
        carla.command.SpawnActor(cone, carla.Transform(carla.Location(x))) for x in range(limits.ACTORS + 1)
    ]
    errors = [response.error for response in rig.client.apply_batch_sync(batch)]
    assert not any(errors[:-1])
    assert f"limit of {limits.ACTORS}" in errors[-1]


def test_a_step_of_hours_is_refused(rig):
    with pytest.raises(RuntimeError, match="fixed_delta_seconds"):
        rig.world.apply_settings(carla.WorldSettings(True, False, 1e4))
    assert_alive(rig)


def refusal(*options):
    line = [sys.executable, "-m", "headless", *map(str, options)]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout) == (2, "")
    (message,) = done.stderr.splitlines()
    return message


def test_a_port_in_use(rig):
    assert f"127.0.0.1:{rig.port}: Address already in use" in refusal("--port", rig.port)


def test_an_empty_map_file(tmp_path):
    (tmp_path / "empty.xodr").touch()
    assert "empty.xodr: cut off, or not XML" in refusal("--port", 0, "--town", tmp_path / "empty.xodr")


def test_the_server_ends_with_a_killed_parent():
    server = [sys.executable, "-m", "headless", "--port", "0", "--exit-with-parent"]
    line = [sys.executable, "-c", f"import subprocess; subprocess.run({server})"]
    with subprocess.Popen(line, cwd=ROOT, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline().startswith(b"ready")
        parent.kill()
        assert select.select([parent.stdout], [], [], 60)[0]
        assert parent.stdout.read() == b""  # the pipe closes only when the server is gone too
