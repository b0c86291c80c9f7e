"""Clients that drive but do not tick. A tick waits for them, or it would leave them many frames behind."""

import time
from collections import deque
from collections.abc import Callable

from headless.net.loop import Loop
from headless.net.rpc import RpcConnection

PATIENCE = 4.0  # s, so less than the time-outs that clients usually set
POLL = 0.1  # s between looks for a pacer that has left


class Pacers:
    def __init__(self, loop: Loop, frame: Callable[[], int]) -> None:
        self._loop, self._frame = loop, frame
        self._allowed: dict[RpcConnection, int] = {}
        self._ticks: deque[tuple[float, Callable[[], None]]] = deque()  # each with its deadline
        self._polling = False

    def allow(self, client: RpcConnection, frame: int) -> None:
        """While the client is connected, ticks after this frame wait for its next call."""
        self._allowed[client] = frame
        self._release()

    def when_allowed(self, tick: Callable[[], None]) -> None:
        if self._allowed or self._ticks:
            self._ticks.append((time.monotonic() + PATIENCE, tick))
            self._release()
        else:
            tick()

    def _release(self) -> None:
        self._allowed = {client: frame for client, frame in self._allowed.items() if client.open}
        while self._ticks and (self._is_allowed() or self._ticks[0][0] <= time.monotonic()):
            self._ticks.popleft()[1]()
        if self._ticks and not self._polling:
            self._polling = True
            self._loop.after(POLL, self._poll)

    def _is_allowed(self) -> bool:
        return all(frame > self._frame() for frame in self._allowed.values())

    def _poll(self) -> None:
        self._polling = False
        self._release()
