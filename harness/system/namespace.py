"""Moves this process into a private network namespace that has only loopback.

CARLA's Traffic Manager listens on every interface and probes an outside address to learn its own. In here
neither leaves the process tree, and parallel runs cannot collide on a port.
"""

import ctypes
import os
import socket
import struct
import sys
from functools import cache
from pathlib import Path

from bridges.hosts.manager_port import can_keep_local

CLONE_NEWUSER, CLONE_NEWNET = 0x10000000, 0x40000000
SIOCSIFFLAGS, IFF_UP = 0x8914, 0x1
WARNED = "SSC_AGENT_WARNED_EXPOSED"  # in the environment, so that child processes keep quiet too
_entered = False


def isolate() -> bool:
    """Enter the namespace for good, if the system allows it.

    Download first, and call this before any thread is started. Child processes inherit the namespace.
    """
    global _entered
    if can_isolate() and not _is_isolated():
        _enter()
        _entered = True
    if not _is_isolated():
        warn_if_exposed()
    return _is_isolated()


def warn_if_exposed() -> None:
    """Say, once for a whole process tree, if a Traffic Manager outside the namespace would be open."""
    if WARNED not in os.environ and not can_keep_local():
        os.environ[WARNED] = "1"
        print(
            "ssc-agent: warning: this system has no way to close a port, "
            "so CARLA's Traffic Manager will listen on every interface",
            file=sys.stderr,
        )


def can_isolate() -> bool:
    """Whether this process is isolated, or could be."""
    if _is_isolated():
        return True
    return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1 and _works_in_a_child()


def _is_isolated() -> bool:
    return _entered or [name for _, name in socket.if_nameindex()] == ["lo"]


@cache
def _works_in_a_child() -> bool:
    # Some systems grant the namespace but not the right to bring loopback up, and there is no way back.
    child = os.fork()
    if child == 0:
        try:
            _enter()
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitpid(child, 0)[1] == 0


def _enter() -> None:
    import fcntl  # not on Windows

    user, group = os.geteuid(), os.getegid()
    unshare = ctypes.CDLL(None, use_errno=True).unshare
    # A privileged user needs no user namespace, and would lose rights to other users' files in one.
    if unshare(CLONE_NEWNET) != 0:
        if unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0:
            raise OSError(ctypes.get_errno(), "cannot create a network namespace")
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"{user} {user} 1")
        Path("/proc/self/gid_map").write_text(f"{group} {group} 1")
    with socket.socket() as handle:
        fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
