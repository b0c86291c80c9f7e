"""Runs the headless server as a child process, and opens a session on it or on a user's server."""

import select
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from bridges.session import Address, Lease, ServerError, Session, open_session
from bridges.towns import find_town
from harness.processes import end_process, start_module

__all__ = ["HeadlessServer", "open_world", "start_server"]

START_TIMEOUT = 300.0  # s; the largest towns take a while on a busy machine


class HeadlessServer(NamedTuple):
    """A running server."""

    address: Address
    process: "subprocess.Popen[bytes]"


@contextmanager
def start_server(
    town: str | Path | None = None, maps: Sequence[Path] = (), arguments: Sequence[str] = (), port: int = 0
) -> Iterator[HeadlessServer]:
    """Run a server on loopback for the length of the block. It also ends if this process is killed."""
    options = ["--port", port, "--exit-with-parent", *(["--town", town] if town else []), *arguments]
    for folder in maps:
        options += ["--maps", folder]
    with start_module("headless", *options) as process:
        try:
            yield HeadlessServer(Address("127.0.0.1", _await_port(process)), process)
        finally:
            end_process(process, patience=1.0)


def _await_port(process: "subprocess.Popen[bytes]") -> int:
    assert process.stdout
    if not select.select([process.stdout], [], [], START_TIMEOUT)[0]:
        raise ServerError(f"the headless server was not ready after {START_TIMEOUT:g} s")
    words = process.stdout.readline().split()
    if words[:1] != [b"ready"]:
        raise ServerError("the headless server did not start")
    return int(words[1])


@contextmanager
def open_world(
    town: str,
    address: Address | None = None,
    maps: Path | None = None,
    traffic_manager_port: int = 0,
    timeout: float = 60.0,
    on_lease: Callable[[Lease], None] = lambda _: None,
    on_death: Callable[[], None] = lambda: None,
) -> Iterator[Session]:
    """A session in a fresh world: on the server at `address`, or else on a headless server of its own.

    `town` is a name or the path of an OpenDRIVE file. Outside a job, fetch it with `find_town` and call
    `harness.namespace.isolate` first. `on_death` is called, on another thread, if its own server dies.
    """
    with ExitStack() as stack:
        load: str | None = town
        if address is None:
            server = stack.enter_context(start_server(find_town(town, maps)))
            address, load, ending = server.address, None, threading.Event()
            stack.callback(ending.set)
            threading.Thread(target=_watch, args=(server, ending, on_death), daemon=True).start()
        yield stack.enter_context(open_session(address, load, traffic_manager_port, timeout, on_lease))


def _watch(server: HeadlessServer, ending: threading.Event, on_death: Callable[[], None]) -> None:
    server.process.wait()
    if not ending.is_set():
        on_death()
