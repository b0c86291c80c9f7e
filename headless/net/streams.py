"""Sensor streams. A client opens one connection for each, and writes the stream's number."""

import itertools
import math
import socket
import struct
import time
from collections import deque
from collections.abc import Sequence

from headless import limits
from headless.net.loop import Connection, Loop

HEADER = struct.Struct("<IQQd6f")  # length, sensor type, frame, elapsed seconds, pose
TCP = 1
EARLY_MESSAGES = 8


class Stream:
    def __init__(self, number: int, port: int, replay_last: bool) -> None:
        self.number = number
        self.last_sent = -math.inf  # on the monotonic clock
        self.token = struct.pack("<IHBB16s", number, port, TCP, 0, b"")
        self._subscribers: list[Connection] = []
        self._replay_last = replay_last
        self._expecting = False
        self._kept: deque[bytes] = deque(maxlen=1 if replay_last else EARLY_MESSAGES)

    @property
    def wanted(self) -> bool:
        """Whether anyone listens, or is about to."""
        self._subscribers = [client for client in self._subscribers if client.open]
        return self._expecting or bool(self._subscribers)

    def expect_subscriber(self) -> None:
        """Keep messages from now on: `listen()` returns before the client's socket has connected."""
        self._expecting = not self._replay_last

    def subscribe(self, client: Connection) -> None:
        self._subscribers.append(client)
        self._expecting = False
        for message in self._kept:
            self._send(client, message)
        if not self._replay_last:
            self._kept.clear()

    def publish(self, sensor_type: int, frame: int, when: float, pose: Sequence[float], data: bytes) -> None:
        message = HEADER.pack(HEADER.size - 4 + len(data), sensor_type, frame, when, *pose) + data
        if self._replay_last or self._expecting:
            self._kept.append(message)
        for client in self._subscribers:
            if len(client.backlog) < limits.BACKLOG_BYTES:  # a stalled client misses messages
                self._send(client, message)

    def _send(self, client: Connection, message: bytes) -> None:
        client.send(message)
        self.last_sent = time.monotonic()

    def close(self) -> None:
        """Stop sending. The sockets stay open, or the clients would reconnect without pause."""
        self._subscribers.clear()
        self._kept.clear()
        self._expecting = False


class Streams:
    def __init__(self, port: int) -> None:
        self._port = port
        self._numbers = itertools.count(1)
        self.by_number: dict[int, Stream] = {}
        self._last_sent_by_closed = -math.inf

    def quiet_for(self, but: Stream) -> float:
        """The seconds since any stream, `but` one, last sent a message."""
        sent = [stream.last_sent for stream in self.by_number.values() if stream is not but]
        return time.monotonic() - max([self._last_sent_by_closed, *sent])

    def open(self, replay_last: bool = False) -> Stream:
        stream = Stream(next(self._numbers), self._port, replay_last)
        self.by_number[stream.number] = stream
        return stream

    def close(self, stream: Stream) -> None:
        self._last_sent_by_closed = max(self._last_sent_by_closed, stream.last_sent)
        self.by_number.pop(stream.number).close()


class StreamConnection(Connection):
    def __init__(self, loop: Loop, client: socket.socket, streams: Streams) -> None:
        super().__init__(loop, client)
        self._streams = streams
        self._greeting = b""

    def received(self, data: bytes) -> None:
        if len(self._greeting) < 4:
            self._greeting += data[: 4 - len(self._greeting)]
            stream = self._streams.by_number.get(int.from_bytes(self._greeting, "little"))
            if len(self._greeting) == 4 and stream is not None:
                stream.subscribe(self)
