"""Runs the headless server as a child process, and opens a session on it or on a user's server."""

import select
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple

from bridges.maps.towns import find_town
from bridges.session import Address, ServerError, Session, open_session
from harness.inputs.town_files import prepare_town
from harness.system.forking import Process, Template
from harness.system.processes import end_process, start_module

SERVER_ENTRY = "headless.template:prepare"
START_TIMEOUT = 300.0  # s; the largest towns take a while on a busy machine


class HeadlessServer(NamedTuple):
    """A running server."""

    address: Address
    process: Process


def start_server(
    town: str | Path | None = None, maps: Sequence[Path] = (), arguments: Sequence[str] = ()
) -> AbstractContextManager[HeadlessServer]:
    """Run a server on loopback for the length of a block. It also ends if this process is killed."""
    return _serving(lambda: start_module("headless", *_options(town, maps, arguments)))


def fork_server(
    template: Template, town: Path, loaded: bool, arguments: Sequence[str]
) -> AbstractContextManager[HeadlessServer]:
    """As `start_server`, from a template that keeps `town` warm. It is the first world if `loaded`."""
    options = _options(town, (), arguments) if loaded else _options(None, [town.parent], arguments)
    return _serving(lambda: template.fork({"town": str(town), "options": options}))


def _options(town: str | Path | None, maps: Sequence[Path], arguments: Sequence[str]) -> list[str]:
    # Every client would fetch the navigation mesh, walkers or not. `arguments` can turn it on again.
    options = ["--port", 0, "--exit-with-parent", "--no-navigation"]
    options += [*(["--town", town] if town else []), *arguments]
    for folder in maps:
        options += ["--maps", folder]
    return list(map(str, options))


@contextmanager
def _serving(launch: Callable[[], Process]) -> Iterator[HeadlessServer]:
    with launch() as process:
        try:
            yield HeadlessServer(_await_address(process), process)
        finally:
            end_process(process, patience=1.0)


def _await_address(process: Process) -> Address:
    assert process.stdout
    if not select.select([process.stdout], [], [], START_TIMEOUT)[0]:
        raise ServerError(f"the headless server was not ready after {START_TIMEOUT:g} s")
    words = process.stdout.readline().split()
    if words[:1] != [b"ready"]:
        raise ServerError("the headless server did not start")
    return Address("127.0.0.1", int(words[1]))


@contextmanager
def open_world(town: str, address: Address | None = None) -> Iterator[Session]:
    """A session in a fresh world: on the server at `address`, or else on a headless server of its own.

    `town` is a name or the path of an OpenDRIVE file. A job uses `Workplace.open_world` instead.
    """
    if address is None:
        file = prepare_town(find_town(town)).path
        with start_server(file) as server, open_session(server.address) as session:
            yield session
    else:
        with open_session(address, town) as session:
            yield session
