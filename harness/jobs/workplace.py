"""What a job's function is given to work with."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from subprocess import Popen

from bridges.session import Lease, Session, open_session
from harness.jobs.messages import Message, Request
from harness.server import await_address, launch_server

__all__ = ["Workplace"]

PROGRESS_PERIOD = 0.25  # s


class Workplace:
    """The job's folder and server, and its line to the screen."""

    def __init__(self, request: Request, send: Callable[[Message], None]) -> None:
        self.name = request.job.name
        self.town = Path(request.job.town).name
        self.folder = Path(request.folder)
        self.address = request.address  # None if the job is to use a headless server
        self.town_file = Path(request.town_file) if request.town_file else None
        self.traffic_manager_port = request.traffic_manager_port
        self._request, self._send = request, send
        self._reported = 0.0
        self._stack = ExitStack()
        self._closing = False
        self._server: Popen[bytes] | None = None
        if request.job.opens_world and self.address is None:
            # Now, so that it starts up while the job's own code is being loaded.
            self._server = self._stack.enter_context(launch_server(self.town_file))

    def close(self) -> None:
        """End the job's own server."""
        self._closing = True
        self._stack.close()

    def open_world(self) -> AbstractContextManager[Session]:
        """A session in a fresh world of the job's town. Call it once, in a job that `opens_world`."""
        options = (self.traffic_manager_port, self._request.timeout, self._note_lease)
        if self.address is not None:
            return open_session(self.address, str(self.town_file or self._request.job.town), *options)
        assert self._server
        address = await_address(self._server)
        threading.Thread(target=self._watch, args=(self._server,), daemon=True).start()
        return open_session(address, None, *options)

    def server_label(self, session: Session) -> str:
        """Says where a score came from."""
        if session.world.get_spectator().attributes.get("server") == "headless":
            return "headless"
        return f"CARLA {session.client.get_server_version()}"

    def say(self, text: str) -> None:
        """Show the user a line."""
        self._send(Message("note", text))

    def progress(self, share: float, text: str = "") -> None:
        """Report the share done. Call it every tick: once begun, a long silence is taken for a hang."""
        if time.monotonic() - self._reported >= PROGRESS_PERIOD:
            self._reported = time.monotonic()
            self._send(Message("progress", text, share))

    def _note_lease(self, lease: Lease) -> None:
        self._send(Message("lease", value=lease))

    def _watch(self, server: Popen[bytes]) -> None:
        server.wait()
        if not self._closing:  # the client would only sit through one time-out after another
            self._send(Message("lost", "the headless server died"))
            os._exit(1)
