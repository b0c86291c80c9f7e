"""What a job's function is given to work with."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bridges.hosts.near_signals import show_signals_near
from bridges.session import Address, Lease, Session, connect, is_headless, open_session
from harness.jobs.messages import JobRequest, Message
from harness.system.forking import Process, Template
from harness.system.server import HeadlessServer, fork_server

PROGRESS_PERIOD = 0.25  # s


class Workplace:
    """The job's folder and server, and its line to the screen."""

    def __init__(
        self, request: JobRequest, send: Callable[[Message], None], servers: Template | None
    ) -> None:
        self.name = request.job.name
        self.town = Path(request.job.town).name
        self.folder = Path(request.folder)
        self.address = request.address  # None if the job is to use a headless server
        self.town_file = Path(request.town_file) if request.town_file else None
        self.traffic_manager_port = request.traffic_manager_port
        self.watch = request.watch  # the spectator is to follow the ego
        self._request, self._send = request, send
        self._reported = 0.0
        self._stack = ExitStack()
        self._closing = False
        self._servers = servers
        self._own_server: Address | None = None

    @property
    def server(self) -> Address:
        """The user's server, or the job's own once it has been started."""
        address = self.address or self._own_server
        assert address, "no server has been started"
        return address

    def close(self) -> None:
        """End the job's own server."""
        self._closing = True
        self._stack.close()

    def open_world(self, navigation: bool = False) -> AbstractContextManager[Session]:
        """A session in a fresh world of the job's town. Call it once.

        The job's own server offers a navigation mesh only if `navigation` is set.
        """
        options = (self.traffic_manager_port, self._request.timeout, self._note_lease, navigation)
        if self.address is not None:
            return open_session(self.address, str(self.town_file or self._request.job.town), *options)
        address, server = self.start_server(loaded=True, arguments=["--navigation"] if navigation else [])
        threading.Thread(target=self._watch, args=(server,), daemon=True).start()
        if navigation:
            self._download_privately(address)
        return open_session(address, None, *options)

    def start_server(self, loaded: bool, arguments: Sequence[str] = ()) -> HeadlessServer:
        """The job's one headless server, which has the job's town: as its first world, if `loaded`."""
        assert self._servers and self.town_file, "the job has no town"
        server = self._stack.enter_context(fork_server(self._servers, self.town_file, loaded, arguments))
        self._own_server = server.address
        return server

    def hide_far_signals(self, route: Sequence[Sequence[float]]) -> None:
        """Spare the client the lights and signs far from a dense route, if the server is the job's own."""
        if self._own_server:
            show_signals_near(*self._own_server, route)

    def meta(self, session: Session | None = None) -> dict[str, Any]:
        """The job's, with its town and the kind of its server. The job's own server needs no `session`."""
        server = "headless"
        if session and not is_headless(session.world):
            server = f"CARLA {session.client.get_server_version()}"
        return {**self._request.job.meta, "town": self.town, "server": server}

    def say(self, text: str) -> None:
        """Show the user a line."""
        self._send(Message("note", text))

    def progress(self, share: float, text: str = "") -> None:
        """Report the share done. Call it every tick: once begun, a long silence is taken for a hang."""
        if time.monotonic() - self._reported >= PROGRESS_PERIOD:
            self._reported = time.monotonic()
            self._send(Message("progress", text, share))

    def _download_privately(self, address: Address) -> None:
        """In the user's cache, one worker could read the mesh while another is still writing it."""
        self.folder.mkdir(parents=True, exist_ok=True)
        downloads = self._stack.enter_context(TemporaryDirectory(dir=self.folder))
        connect(address).set_files_base_folder(downloads)  # for all clients of this process

    def _note_lease(self, lease: Lease) -> None:
        self._send(Message("lease", value=lease))

    def _watch(self, server: Process) -> None:
        server.wait()
        if not self._closing:  # the client would only sit through one time-out after another
            self._send(Message("lost", "the headless server died"))
            os._exit(1)
