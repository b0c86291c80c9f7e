"""CARLA's dialect of msgpack-RPC: requests in, replies out."""

import logging
import socket
from collections.abc import Callable
from typing import Any, NamedTuple

import msgpack

from headless import limits
from headless.net.loop import Connection, Loop

log = logging.getLogger(__name__)


class Request(NamedTuple):
    caller: "RpcConnection"
    number: int
    method: str
    arguments: list[Any]

    def reply(self, result: Any) -> None:
        self.caller.reply([1, self.number, None, result])

    def fail(self, text: str) -> None:
        """Raise an error in the client, whatever type of result it expects."""
        self.caller.reply([1, self.number, text, None])


class RpcConnection(Connection):
    """Decodes one client's requests. A client that does not speak the protocol is dropped."""

    def __init__(self, loop: Loop, client: socket.socket, serve: Callable[[Request], None]) -> None:
        super().__init__(loop, client)
        self._serve = serve
        self._reset_decoder()

    def reply(self, message: list[Any]) -> None:
        self.send(msgpack.packb(message, unicode_errors="surrogateescape"))

    def received(self, data: bytes) -> None:
        self._fed += len(data)
        try:
            # The decoder bounds only its buffer, not the objects that it has built from it.
            if self._fed - self._decoded > limits.MESSAGE_BYTES:
                raise ValueError(f"a message is longer than {limits.MESSAGE_BYTES} bytes")
            self._decoder.feed(data)
        except (ValueError, msgpack.UnpackException) as error:
            self._drop(error)
        while self.open and not self.backlog and (request := self._next_request()):
            self._serve(request)
        if self._decoded == self._fed > limits.BACKLOG_BYTES:
            self._reset_decoder()  # gives back a buffer that grew to hold a map

    def _reset_decoder(self) -> None:
        self._fed = self._decoded = 0
        self._decoder = msgpack.Unpacker(
            max_buffer_size=limits.MESSAGE_BYTES,
            max_array_len=limits.MESSAGE_ITEMS,
            max_map_len=0,
            max_ext_len=0,
            unicode_errors="surrogateescape",
        )

    def _next_request(self) -> Request | None:
        try:
            message = self._decoder.unpack()
        except msgpack.OutOfData:
            return None
        except (ValueError, msgpack.UnpackException) as error:
            self._drop(error)
            return None
        self._decoded = self._decoder.tell()
        match message:
            case [0, int(number), str(method), [_metadata, *arguments]]:
                return Request(self, number, method, arguments)
        self._drop(ValueError("a message is not a request"))
        return None

    def _drop(self, error: Exception) -> None:
        log.warning("dropped a client: %s", str(error) or type(error).__name__)
        self.close()
