"""A single-threaded event loop over non-blocking sockets, so that no client can hold up another."""

import heapq
import itertools
import select
import socket
import time
from collections.abc import Callable

from headless import limits
from headless.errors import Refused

READ_BYTES = 1 << 16
EVENTS = 16  # taken in one turn; further sockets come first in the next


class Loop:
    def __init__(self) -> None:
        self.poll = select.epoll()
        self._watchers: dict[int, Callable[[], None]] = {}  # by file descriptor
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (time.monotonic() + seconds, next(self._order), action))

    def watch(self, watched: socket.socket, ready: Callable[[], None]) -> None:
        """Call `ready` whenever the socket can be read."""
        watched.setblocking(False)
        self._watchers[watched.fileno()] = ready
        self.poll.register(watched, select.EPOLLIN)

    def forget(self, watched: socket.socket) -> None:
        del self._watchers[watched.fileno()]
        self.poll.unregister(watched)

    def accept(self, listener: socket.socket, connect: Callable[[socket.socket], object]) -> None:
        """Hand each new connection on `listener` to `connect`."""

        def ready() -> None:
            try:
                client, _ = listener.accept()
            except OSError:
                return
            if len(self._watchers) > limits.CONNECTIONS:
                client.close()
            else:
                connect(client)

        self.watch(listener, ready)

    def turn(self) -> None:
        """Wait for a socket or a timer, and serve all that are due."""
        timeout = max(0.0, self._timers[0][0] - time.monotonic()) if self._timers else None
        for descriptor, _ in self.poll.poll(timeout, EVENTS):
            if ready := self._watchers.get(descriptor):  # serving one socket may have closed another
                ready()
        now = time.monotonic()
        while self._timers and self._timers[0][0] <= now:
            heapq.heappop(self._timers)[2]()


class Connection:
    """One client socket with a backlog of unsent data. It is not read while it has one."""

    def __init__(self, loop: Loop, client: socket.socket) -> None:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.open = True
        self.backlog = bytearray()
        self._loop, self._socket = loop, client
        loop.watch(client, self._ready)

    def received(self, data: bytes) -> None:
        """Take incoming bytes; empty after the backlog has drained."""
        raise NotImplementedError

    def send(self, data: bytes) -> None:
        if self.backlog:
            self.backlog += data
        elif self.open and (sent := self._write(data)) < len(data):
            self.backlog += memoryview(data)[sent:]
            self._loop.poll.modify(self._socket, select.EPOLLOUT)

    def close(self) -> None:
        if self.open:
            self.open, self.backlog = False, bytearray()
            self._loop.forget(self._socket)
            self._socket.close()

    def _ready(self) -> None:
        if self.backlog:
            self._drain()
            return
        try:
            data = self._socket.recv(READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self.received(data)
        else:
            self.close()

    def _drain(self) -> None:
        del self.backlog[: self._write(self.backlog)]
        if self.open and not self.backlog:
            self._loop.poll.modify(self._socket, select.EPOLLIN)
            self.received(b"")

    def _write(self, data: bytes | bytearray) -> int:
        """How many of the bytes are done with."""
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0
        except OSError:
            self.close()
            return len(data)


def listen_on_pair(host: str, port: int) -> tuple[socket.socket, socket.socket]:
    """Listen on `port` and the one after it. Port 0 picks a free pair."""
    for _ in range(50 if port == 0 else 1):
        first, wanted = None, port
        try:
            first = socket.create_server((host, port))
            wanted = first.getsockname()[1] + 1
            return first, socket.create_server((host, wanted))
        except (OSError, OverflowError) as error:
            cause = str(getattr(error, "strerror", None) or error).split(" (while")[0]
            if first is not None:
                first.close()
    raise Refused(f"cannot listen on {host}:{wanted}: {cause}")
