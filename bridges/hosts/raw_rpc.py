"""MessagePack-RPC calls that CARLA's client does not offer.

They are also made from other agents' environments, which may lack a MessagePack library.
"""

import socket
import struct
from collections.abc import Sequence

Value = bool | int | float | str | Sequence["Value"]
METADATA = [False]  # the first argument of each call to a simulator: the caller waits for the reply


def request(method: str, *arguments: Value) -> bytes:
    """One call, as it goes over the wire."""
    return _pack([0, 0, method, arguments])


def is_answered(host: str, port: int, requests: bytes, timeout: float) -> bool:
    """Send `requests` in one write, and tell if a reply begins within `timeout` seconds."""
    try:
        with socket.create_connection((host, port), timeout) as connection:
            connection.sendall(requests)
            return bool(connection.recv(1024))
    except OSError:
        return False


def _pack(value: Value) -> bytes:
    if isinstance(value, bool):
        return b"\xc3" if value else b"\xc2"
    if isinstance(value, int):
        return b"\xce" + struct.pack(">I", value)
    if isinstance(value, float):
        return b"\xcb" + struct.pack(">d", value)
    if isinstance(value, str):
        return b"\xdb" + struct.pack(">I", len(value.encode())) + value.encode()
    return b"\xdd" + struct.pack(">I", len(value)) + b"".join(map(_pack, value))
