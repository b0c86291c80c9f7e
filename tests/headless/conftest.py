"""These tests are about the headless server itself, so they start their own even under --carla."""

import queue
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import carla
import msgpack
import pytest

ROOT = Path(__file__).resolve().parents[2]
TRACKS = ROOT / "routes" / "tracks"
STRAIGHT = ROOT / "headless" / "town" / "Straight.xodr"
STEP = 0.05


class Rig:
    """A real client on a synchronous server."""

    def __init__(self, port, process, log):
        self.port, self.process, self.log = port, process, log
        self.client = carla.Client("127.0.0.1", port, worker_threads=2)
        self.client.set_timeout(120.0)
        self.client.set_files_base_folder(str(log.parent))  # or meshes would pile up in the user's cache
        self.world = self.client.get_world()
        self.sensors = []
        self.synchronise()

    def synchronise(self):
        self.world.apply_settings(carla.WorldSettings(True, False, STEP))

    def load(self, name):
        self.stop_sensors()
        self.world = self.client.load_world(name, False)

    def generate(self, text):
        self.stop_sensors()
        self.world = self.client.generate_opendrive_world(text, carla.OpendriveGenerationParameters(), False)

    def spawn(
        self, type_id="vehicle.lincoln.mkz_2020", x=20.0, y=1.75, z=0.0, yaw=0.0, on=None, **attributes
    ):
        blueprint = self.world.get_blueprint_library().find(type_id)
        for name, value in attributes.items():
            blueprint.set_attribute(name, str(value))
        place = carla.Transform(carla.Location(x, y, z), carla.Rotation(yaw=yaw))
        return self.world.spawn_actor(blueprint, place, attach_to=on)

    def listen(self, type_id, on, x=0.0, **attributes):
        """A queue of a new sensor's data."""
        sensor, data = self.spawn(type_id, x, 0.0, on=on, **attributes), queue.Queue()
        sensor.listen(data.put)
        self.sensors.append(sensor)
        return data

    def stop_sensors(self):
        while self.sensors:
            self.sensors.pop().stop()

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.world.tick()

    @contextmanager
    def wire(self):
        """A bare connection, for what the client library would never send."""
        with socket.create_connection(("127.0.0.1", self.port), timeout=60) as connection:
            yield Wire(connection)


class Wire:
    def __init__(self, connection):
        self.socket, self._decoder = connection, msgpack.Unpacker(unicode_errors="replace")

    def call(self, method, *arguments):
        """The error and the result."""
        self.socket.sendall(msgpack.packb([0, 1, method, [[False], *arguments]]))
        while (reply := next(self._decoder, None)) is None:
            data = self.socket.recv(1 << 16)
            assert data, "the server hung up"
            self._decoder.feed(data)
        return reply[2], reply[3]


@contextmanager
def running(folder, *options):
    log = folder / "server.log"
    line = [sys.executable, "-m", "headless", "--port", "0", "--exit-with-parent", *map(str, options)]
    with (
        log.open("w") as errors,
        subprocess.Popen(line, cwd=ROOT, stdout=subprocess.PIPE, stderr=errors) as child,
    ):
        try:
            words = child.stdout.readline().split()
            assert words[:1] == [b"ready"], log.read_text()
            rig = Rig(int(words[1]), child, log)
            yield rig
            rig.stop_sensors()
            rig.client.set_timeout(0.1)  # a client that closes must not wait for a server that is gone
        finally:
            child.kill()


@pytest.fixture(scope="package")
def shared_rig(tmp_path_factory):
    with running(tmp_path_factory.mktemp("server"), "--maps", TRACKS, "--maps", STRAIGHT.parent) as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    """A fresh world with one straight road: +x at y = 1.75, and back at y = -1.75."""
    shared_rig.synchronise()
    shared_rig.load("Straight")
    return shared_rig


@pytest.fixture
def start(tmp_path):
    """start(*options) is a rig on a server of its own."""
    with ExitStack() as stack:
        yield lambda *options: stack.enter_context(running(tmp_path, *options))


@pytest.fixture(scope="session")
def straight():
    """The text of the straight road."""
    return STRAIGHT.read_text()
