"""What a job's function is given to work with."""

import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from bridges.session import Session
from harness.jobs.messages import Message, Request
from harness.server import open_world

__all__ = ["Workplace"]

PROGRESS_PERIOD = 0.25  # s


class Workplace:
    """The job's folder and server, and its line to the screen."""

    def __init__(self, request: Request, send: Callable[[Message], None]) -> None:
        self.name = request.name
        self.town = Path(request.town).name
        self.folder = Path(request.folder)
        self.address = request.address  # None if the job is to start a headless server
        self.town_file = Path(request.town_file) if request.town_file else None
        self.traffic_manager_port = request.traffic_manager_port
        self._request, self._send = request, send
        self._reported = 0.0

    def open_world(self) -> AbstractContextManager[Session]:
        """A session in a fresh world of the job's town."""
        return open_world(
            str(self.town_file or self._request.town),
            self.address,
            traffic_manager_port=self.traffic_manager_port,
            timeout=self._request.timeout,
            on_lease=lambda lease: self._send(Message("lease", value=lease)),
            on_death=self._give_up,
        )

    def server_label(self, session: Session) -> str:
        """Says where a score came from."""
        version = session.client.get_server_version()
        return "headless" if self.address is None else f"{self.address} (CARLA {version} protocol)"

    def say(self, text: str) -> None:
        """Show the user a line."""
        self._send(Message("note", text))

    def progress(self, share: float, text: str = "") -> None:
        """Report the share done. Call it every tick: once begun, a long silence is taken for a hang."""
        if time.monotonic() - self._reported >= PROGRESS_PERIOD:
            self._reported = time.monotonic()
            self._send(Message("progress", text, share))

    def _give_up(self) -> None:
        # The client would only sit through one time-out after another.
        self._send(Message("lost", "the headless server died"))
        os._exit(1)
