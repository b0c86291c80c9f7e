"""The frames of a world that another client, or the server itself, ticks."""

import socket
import threading

import carla

from bridges.hosts.raw_rpc import METADATA, request
from bridges.session import Address, is_headless


class FrameFeed:
    """Waits for each new frame. Our headless server in turn waits for us; CARLA's does not."""

    def __init__(self, client: carla.Client, address: Address) -> None:
        self._client, self._arrived, self._frame = client, threading.Event(), -1
        world = client.get_world()
        self._callback = world.on_tick(lambda _: self._arrived.set())
        self._pace = socket.create_connection(address) if is_headless(world) else None

    def next(self, timeout: float) -> carla.WorldSnapshot | None:
        """The latest frame that has not been given yet, or None if none comes within `timeout` s."""
        if self._pace and self._frame >= 0:
            self._pace.sendall(request("allow_frame", METADATA, self._frame + 1))
            self._pace.recv(1024)
        while True:
            self._arrived.clear()
            snapshot = self._client.get_world().get_snapshot()
            if snapshot.frame != self._frame:
                self._frame = snapshot.frame
                return snapshot
            if not self._arrived.wait(timeout):
                return None

    def close(self) -> None:
        """Let the world go on without us."""
        self._client.get_world().remove_on_tick(self._callback)
        if self._pace:
            self._pace.close()
