"""A single-threaded event loop over non-blocking sockets, so that no client can hold up another."""

import heapq
import itertools
import selectors
import socket
import time
from collections import deque
from collections.abc import Callable

from headless import limits
from headless.errors import Refused

READ_BYTES = 1 << 18


class Loop:
    def __init__(self) -> None:
        self.selector = selectors.DefaultSelector()
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (time.monotonic() + seconds, next(self._order), action))

    def accept(self, listener: socket.socket, connect: Callable[[socket.socket], object]) -> None:
        """Hand each new connection on `listener` to `connect`."""

        def ready(_events: int) -> None:
            try:
                client, _ = listener.accept()
            except OSError:
                return
            if len(self.selector.get_map()) > limits.CONNECTIONS:
                client.close()
            else:
                connect(client)

        listener.setblocking(False)
        self.selector.register(listener, selectors.EVENT_READ, ready)

    def turn(self) -> None:
        """Wait for a socket or a timer, and serve all that are due."""
        timeout = max(0.0, self._timers[0][0] - time.monotonic()) if self._timers else None
        for key, events in self.selector.select(timeout):
            key.data(events)
        now = time.monotonic()
        while self._timers and self._timers[0][0] <= now:
            heapq.heappop(self._timers)[2]()


class Connection:
    """One client socket with a queue of unsent data. It is not read while that queue waits."""

    def __init__(self, loop: Loop, client: socket.socket) -> None:
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.open = True
        self.backlog = 0
        self._socket = client
        self._selector = loop.selector
        self._unsent: deque[memoryview] = deque()
        self._events = selectors.EVENT_READ
        self._selector.register(client, self._events, self._ready)

    def received(self, data: bytes) -> None:
        """Take incoming bytes; empty after the queue of unsent data has drained."""
        raise NotImplementedError

    def send(self, data: bytes) -> None:
        if self.open:
            self._unsent.append(memoryview(data))
            self.backlog += len(data)
            self._flush()

    def close(self) -> None:
        if self.open:
            self.open = False
            self._selector.unregister(self._socket)
            self._socket.close()
            self._unsent.clear()

    def _ready(self, events: int) -> None:
        if not self.open:
            return
        if events & selectors.EVENT_WRITE:
            self._flush()
            if self.open and not self.backlog:
                self.received(b"")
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

    def _flush(self) -> None:
        try:
            while self._unsent:
                sent = self._socket.send(self._unsent[0])
                self.backlog -= sent
                if sent == len(self._unsent[0]):
                    self._unsent.popleft()
                else:
                    self._unsent[0] = self._unsent[0][sent:]
        except BlockingIOError:
            pass
        except OSError:
            self.close()
            return
        events = selectors.EVENT_WRITE if self._unsent else selectors.EVENT_READ
        if events != self._events:
            self._events = events
            self._selector.modify(self._socket, events, self._ready)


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
