"""Closes the Traffic Manager's port to other machines.

CARLA's client listens on every interface, and obeys whoever connects. It also runs in other agents'
environments, so this module uses the standard library alone.
"""

import ctypes
import importlib
import os
import secrets
import select
import socket
import struct
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from ipaddress import IPv4Network
from typing import Any

DEFAULT_PORT = 8000
_POLL, _ACCEPT_PATIENCE = 0.0002, 10.0  # s
_TCP_MD5SIG_EXT, _BY_PREFIX = 32, 1
_ROUTE_PROBE = ("1.0.0.127", 9)  # a manager registers the address from which this machine would reach that
_getsockname = ctypes.CDLL(None).getsockname


@contextmanager
def kept_local(port: int) -> Iterator[None]:
    """Surround a call that may start a Traffic Manager on `port`.

    The manager listens first, and then builds its map, which can take minutes. So a thread closes the port
    as soon as it is there.
    """
    if _sockets_on(port):
        yield
        return
    others, returned = _other_machines(), threading.Event()

    def close_once_open() -> None:
        while not _sockets_on(port) and not returned.wait(_POLL):
            pass
        # A connection that came first waits in the kernel, out of our reach, until the manager accepts it.
        deadline = time.monotonic() + _ACCEPT_PATIENCE
        while _close(port, others) and time.monotonic() < deadline:
            time.sleep(_POLL)
        _close(port, others)

    thread = threading.Thread(target=close_once_open, daemon=True)
    thread.start()
    try:
        yield
    finally:
        returned.set()
        thread.join()
        _close(port, others)


@cache
def keep_managers_local() -> None:
    """Do so for the managers that other people's code starts in this process from now on."""
    carla = importlib.import_module("carla")
    carla.Client.get_trafficmanager = _guarded(carla.Client.get_trafficmanager, 1, "port")
    carla.Vehicle.set_autopilot = _guarded(carla.Vehicle.set_autopilot, 2, "tm_port")


def can_keep_local() -> bool:
    """Whether this system lets us close a port."""
    with suppress(OSError), socket.socket() as trial:
        _shut_out(trial, _other_machines())
        return True
    return False


def _guarded(call: Callable[..., Any], position: int, keyword: str) -> Callable[..., Any]:
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        port = arguments[position] if len(arguments) > position else keywords.get(keyword, DEFAULT_PORT)
        with kept_local(port):
            return call(*arguments, **keywords)

    return guarded


def _close(port: int, others: list[IPv4Network]) -> bool:
    """Shut `others` out of every socket on the port. Returns whether a connection is yet to be accepted."""
    waiting = select.poll()
    for descriptor in _sockets_on(port):
        with suppress(OSError), socket.socket(fileno=os.dup(descriptor)) as found:
            _shut_out(found, others)
            if found.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
                waiting.register(descriptor, select.POLLIN)
    return bool(waiting.poll(0))


def _shut_out(ours: socket.socket, others: list[IPv4Network]) -> None:
    """Have the system drop what `others` send, by asking them for a TCP signature whose key nobody has.

    A packet filter would need privileges. Binding to the loopback device also shuts out this machine's other
    clients, which come to the registered address, so that is only for systems without signatures.
    """
    key = secrets.token_bytes(16)
    try:
        for network in others:
            address = struct.pack("H2x4s120x", socket.AF_INET, network.network_address.packed)
            signature = struct.pack("BBH4x80s", _BY_PREFIX, network.prefixlen, len(key), key)
            ours.setsockopt(socket.IPPROTO_TCP, _TCP_MD5SIG_EXT, address + signature)
    except OSError:
        ours.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lo")


def _other_machines() -> list[IPv4Network]:
    """All addresses but loopback and the one that a manager registers."""
    others = list(IPv4Network("0.0.0.0/0").address_exclude(IPv4Network("127.0.0.0/8")))
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect(_ROUTE_PROBE)  # looks the route up, and sends nothing
        own = IPv4Network(probe.getsockname()[0])
        return [part for net in others for part in (net.address_exclude(own) if net.overlaps(own) else [net])]
    return others


def _sockets_on(port: int) -> list[int]:
    """This process's descriptors of IPv4 sockets with that local port."""
    found = []
    for descriptor in map(int, os.listdir("/proc/self/fd")):
        # Not through `socket`, which would close or reconfigure what is not ours.
        address = ctypes.create_string_buffer(16)
        _getsockname(descriptor, address, ctypes.byref(ctypes.c_uint(len(address))))
        family, number = struct.unpack_from("HH", address)
        if family == socket.AF_INET and socket.ntohs(number) == port:
            found.append(descriptor)
    return found
