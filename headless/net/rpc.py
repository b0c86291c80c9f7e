"""CARLA's dialect of msgpack-RPC: requests in, replies out."""

import logging
import socket
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import msgpack

from headless import limits
from headless.net.loop import READ_BYTES, Connection, Loop

log = logging.getLogger(__name__)


@dataclass(slots=True)
class RpcRequest:
    caller: "RpcConnection"
    number: int
    method: str
    arguments: list[Any]

    def reply(self, result: Any) -> None:
        self.caller.reply((1, self.number, None, result))

    def fail(self, text: str) -> None:
        """Raise an error in the client, whatever type of result it expects."""
        self.caller.reply((1, self.number, text, None))


class RpcConnection(Connection):
    """Decodes one client's requests. A client that does not speak the protocol is dropped.

    `short_cut` is first offered the bytes of a read from where a request begins, and may return their reply.
    """

    def __init__(
        self,
        loop: Loop,
        client: socket.socket,
        serve: Callable[[RpcRequest], None],
        short_cut: Callable[[bytes, int], bytes | None],
    ) -> None:
        super().__init__(loop, client)
        self._serve, self._short_cut = serve, short_cut
        self._encoder = _encoder()
        self._reset_decoder()

    def _reset_decoder(self) -> None:
        self._fed = self._served = 0  # bytes
        self._built = 0  # bytes of an unfinished message that are objects already
        self._decoder = msgpack.Unpacker(
            max_buffer_size=limits.MAP_BYTES + READ_BYTES,
            max_array_len=limits.MESSAGE_ITEMS,
            use_list=False,
            max_map_len=0,
            max_ext_len=0,
            unicode_errors="surrogateescape",
        )

    def reply(self, message: tuple[Any, ...]) -> None:
        self.send(data := self._encoder.pack(message))
        if len(data) > limits.MEGABYTE:
            self._encoder = _encoder()  # gives back a buffer that grew to hold a map

    def received(self, data: bytes) -> None:
        if self._served == self._fed and (reply := self._short_cut(data, 0)):
            self.send(reply)
            return
        self._fed += len(data)
        if self._fed - self._served > limits.MAP_BYTES + READ_BYTES:
            self._drop(ValueError(f"a message is longer than {limits.MAP_BYTES // limits.MEGABYTE} MB"))
            return
        self._decoder.feed(data)
        while (unserved := self._fed - self._served) and self.open and not self.backlog:
            if unserved < len(data) and (reply := self._short_cut(data, len(data) - unserved)):
                self._decoder.read_bytes(unserved)
                self._served = self._fed
                self.send(reply)
            elif request := self._next_request():
                self._serve(request)
            else:
                break
        if self._served == self._fed > limits.MESSAGE_BYTES:
            self._reset_decoder()  # gives back a buffer that grew to hold a map

    def _next_request(self) -> RpcRequest | None:
        before = self._decoder.tell()
        try:
            message = self._decoder.unpack()
        except msgpack.OutOfData:
            # The decoder bounds its buffer, but not the far larger objects that it builds from it.
            # More than one read at a stroke is a long text, which counts as one read.
            self._built += min(self._decoder.tell() - before, READ_BYTES)
            if self._built > limits.MESSAGE_BYTES:
                self._drop(
                    ValueError(f"a message is longer than {limits.MESSAGE_BYTES // limits.MEGABYTE} MB")
                )
            return None
        except (ValueError, msgpack.UnpackException) as error:
            self._drop(error)
            return None
        self._served, self._built = self._decoder.tell(), 0
        match message:
            case [0, int(number), str(method), [_metadata, *arguments]]:
                return RpcRequest(self, number, method, arguments)
        self._drop(ValueError("a message is not a request"))
        return None

    def _drop(self, error: Exception) -> None:
        log.warning("dropped a client: %s", str(error) or type(error).__name__)
        self.close()


def _encoder() -> msgpack.Packer:
    return msgpack.Packer(unicode_errors="surrogateescape")
