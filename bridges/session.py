"""A client's stay on a server: a synchronous world that is handed back as it was found."""

import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

import carla

from bridges.hosts.deadlock import DeadlockWatch
from bridges.hosts.manager_port import kept_local
from bridges.hosts.releases import require_supported
from bridges.maps.opendrive import load_opendrive
from bridges.maps.repairs import as_meant
from bridges.maps.towns import town_name
from ssc.errors import InputError

STEP = 0.05  # s
LOAD_TIMEOUT = 300.0  # s
CLEANUP_TIMEOUT = 5.0  # s
_LISTENING = 0.3  # s for another client's tick
OTHER_TICKER = "another client ticks this world"
LET_GO = "stop it, or join its world with `ssc-agent attach`"
# The distances are those around the hero in which large maps simulate, as in the leaderboard.
SETTINGS = {
    "synchronous_mode": True,
    "fixed_delta_seconds": STEP,
    "tile_stream_distance": 650.0,
    "actor_active_distance": 650.0,
}


class ServerError(ConnectionError):
    """The server did not start, or stopped answering."""


class Address(NamedTuple):
    """Where a server listens."""

    host: str
    port: int = 2000

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    @classmethod
    def parse(cls, text: str, default_port: int = 2000) -> "Address":
        """Read HOST or HOST:PORT."""
        host, colon, port = text.strip().partition(":")
        if not host or (colon and not (port.isdecimal() and 0 < int(port) < 65535)):
            raise InputError(f"{text!r}: a server is written as HOST or HOST:PORT")
        return cls(host, int(port) if colon else default_port)


def connect(address: Address, timeout: float = 60.0) -> carla.Client:
    """A client of a server that answers and has the client's version."""
    try:
        socket.create_connection(address, min(timeout, 10.0)).close()
        client = carla.Client(*address, worker_threads=2)
        client.set_timeout(min(timeout, 10.0))
        ours, theirs = client.get_client_version(), client.get_server_version()
    except (OSError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "it did not answer"
        raise InputError(f"{address}: no CARLA server there: {cause}") from None
    require_supported(ours, "the `carla` client")
    require_supported(theirs, f"{address}: the server")
    # Builds from source report a commit in place of a release, which says nothing.
    releases = {version.split("-")[0] for version in (ours, theirs) if "." in version}
    if len(releases) > 1:
        raise InputError(
            f"{address}: the server is CARLA {theirs} but the client is {ours}; install the same"
        )
    client.set_timeout(timeout)
    return client


def is_headless(world: carla.World) -> bool:
    """Whether a world is on our own server."""
    try:
        return bool(world.get_spectator().attributes.get("server") == "headless")
    except RuntimeError:  # CARLA's has shown this client no frame yet
        return False


def require_no_other_ticker(world: carla.World, advice: str) -> None:
    """Refuse a synchronous world that moves although we do not tick it."""
    if world.get_settings().synchronous_mode:
        with suppress(RuntimeError):  # no frame has come
            world.wait_for_tick(_LISTENING)  # this one may be an old frame, sent to a new client
            world.wait_for_tick(_LISTENING)
            raise InputError(f"{OTHER_TICKER}; {advice}")


def is_opendrive_path(town: str) -> bool:
    """Whether a town is given as a file rather than by name."""
    return town.lower().endswith((".xodr", ".xodr.gz"))


class Lease(NamedTuple):
    """What a session must undo. Another process can do it with `release`, should the session's own die."""

    settings: dict[str, Any]
    actor_ids: list[int]


def release(client: carla.Client, lease: Lease) -> None:
    """Destroy a session's actors and restore the settings that it found."""
    client.set_timeout(CLEANUP_TIMEOUT)
    client.apply_batch_sync([carla.command.DestroyActor(i) for i in reversed(lease.actor_ids)])
    _change_settings(client.get_world(), lease.settings)


class Session:
    """A synchronous world, and the actors that we put in it."""

    def __init__(
        self,
        client: carla.Client,
        traffic_manager_port: int,
        on_lease: Callable[[Lease], None],
        address: Address | None = None,
    ) -> None:
        self.client, self._address = client, address
        self.world = client.get_world()
        found = self.world.get_settings()
        self._lease = Lease({name: getattr(found, name) for name in SETTINGS}, [])
        self._on_lease = on_lease
        on_lease(self._lease)
        self._traffic_manager_port = traffic_manager_port
        self._traffic_manager: carla.TrafficManager | None = None
        self._sensors: list[carla.Sensor] = []
        self._deadlock_watch: DeadlockWatch | None = None

    @property
    def rescues(self) -> int:
        """How often the Traffic Manager has been freed from its deadlock."""
        return self._deadlock_watch.rescues if self._deadlock_watch else 0

    def tick(self) -> carla.WorldSnapshot:
        """Advance by one step."""
        try:
            with self._guard():
                self.world.tick()
        except RuntimeError as error:
            raise ServerError(f"the server stopped answering: {error}") from None
        return self.world.get_snapshot()

    def spawn(
        self,
        blueprint: str | carla.ActorBlueprint,
        transform: carla.Transform,
        parent: Any = None,
        **attributes: str,
    ) -> carla.Actor:
        """Spawn an actor that is destroyed with the session. Raises RuntimeError if the place is taken."""
        if isinstance(blueprint, str):
            blueprint = self.world.get_blueprint_library().find(blueprint)
        for key, value in attributes.items():
            blueprint.set_attribute(key, value)
        actor = self.world.spawn_actor(blueprint, transform, attach_to=parent)
        self.adopt([actor.id])
        if isinstance(actor, carla.Sensor):
            self._sensors.append(actor)
        return actor

    def adopt(self, actor_ids: Sequence[int]) -> None:
        """Have actors that were spawned some other way destroyed with the session."""
        self._lease.actor_ids.extend(actor_ids)
        self._on_lease(self._lease)

    def traffic_manager(self, seed: int = 0) -> carla.TrafficManager:
        """The synchronous Traffic Manager.

        The first call starts and seeds it, which resets the lights and takes one tick.
        """
        if self._traffic_manager is None:
            port = free_port(self._traffic_manager_port)
            with kept_local(port):
                self._traffic_manager = self.client.get_trafficmanager(port)
            self._deadlock_watch = DeadlockWatch(port, self._address)
            self._traffic_manager.set_synchronous_mode(True)
            self._traffic_manager.set_random_device_seed(seed)
            # It starts out free-running. Were that first pass to come late, it would drop for good every
            # vehicle that has been handed over and is not yet in a snapshot. A tick waits for the pass.
            self.tick()
        return self._traffic_manager

    def _guard(self) -> AbstractContextManager[None]:
        return self._deadlock_watch or nullcontext()

    def _begin(self, town: str | None) -> None:
        # Synchronous before the load, so that the new world has not run for a time that varies.
        _change_settings(self.world, SETTINGS)
        if town is not None:
            self.world = load_town(self.client, town)
            _change_settings(self.world, SETTINGS)  # large maps reset their distances
        self.world.reset_all_traffic_lights()
        self.tick()

    def _close(self) -> None:
        self.client.set_timeout(CLEANUP_TIMEOUT)
        steps: list[Callable[[], object]] = [sensor.stop for sensor in self._sensors]
        if self._traffic_manager is not None:
            steps.append(self._traffic_manager.shut_down)
        for step in steps:
            with suppress(RuntimeError), self._guard():
                step()
        if self._deadlock_watch:
            self._deadlock_watch.close()
        with suppress(RuntimeError):  # a server that is gone needs nothing back
            release(self.client, self._lease)


@contextmanager
def open_session(
    server: Address | carla.Client,
    town: str | None = None,
    traffic_manager_port: int = 0,
    timeout: float = 60.0,
    on_lease: Callable[[Lease], None] = lambda _: None,
    navigation: bool = False,
) -> Iterator[Session]:
    """Load `town` (a name or an OpenDRIVE file; None keeps the world) and step it at 20 Hz.

    However the block ends, our actors are destroyed and the server gets its settings back.
    Set `navigation`, and give an address, if the session is to steer walkers.
    """
    client = connect(server, timeout) if isinstance(server, Address) else server
    if not isinstance(server, Address):
        require_supported(client.get_server_version(), "the server")
    session = Session(client, traffic_manager_port, on_lease, server if isinstance(server, Address) else None)
    try:
        session.client.set_timeout(max(timeout, LOAD_TIMEOUT))
        session._begin(town)
        if navigation and town is not None and isinstance(server, Address):
            # A client of 0.9.15 keeps the navigation mesh of the first world that it saw.
            session.client = connect(server, timeout)
            session.world = session.client.get_world()
        session.client.set_timeout(timeout)
        yield session
    finally:
        session._close()


def _change_settings(world: carla.World, values: dict[str, Any]) -> None:
    settings = world.get_settings()
    for name, value in values.items():
        setattr(settings, name, value or 0.0 if name == "fixed_delta_seconds" else value)
    world.apply_settings(settings)


def load_town(client: carla.Client, town: str) -> carla.World:
    """A new world of a town's name or an OpenDRIVE file, with the settings of the last."""
    if is_opendrive_path(town):
        parameters = carla.OpendriveGenerationParameters(wall_height=0.0, additional_width=1.0)
        text = as_meant(load_opendrive(Path(town)), town)
        return client.generate_opendrive_world(text, parameters, reset_settings=False)
    names = {name.rpartition("/")[2].lower(): name.rpartition("/")[2] for name in client.get_available_maps()}
    name = names.get(town.lower()) or names.get(town_name(town).lower())
    if name is None:
        raise InputError(f"{town}: the server has no such town; it has {', '.join(sorted(names.values()))}")
    return client.load_world(name, reset_settings=False)


def free_port(wanted: int = 0) -> int:
    """A port for a Traffic Manager: the one that is `wanted`, or any if that is 0."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", wanted))
        except OSError:
            raise InputError(f"--traffic-manager-port {wanted}: the port is in use") from None
        return int(probe.getsockname()[1])
