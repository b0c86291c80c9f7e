"""Runs the headless server as a child process, and opens a session on it or on a user's server."""

import select
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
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


@contextmanager
def launch_server(
    town: str | Path | None = None, maps: Sequence[Path] = (), arguments: Sequence[str] = ()
) -> Iterator[Process]:
    """Run a server on loopback for the length of the block. It also ends if this process is killed."""
    with _ended(start_module("headless", *_options(town, maps, arguments))) as process:
        yield process


def fork_server(
    template: Template, town: Path, loaded: bool, arguments: Sequence[str] = ()
) -> AbstractContextManager[Process]:
    """As `launch_server`, from a template that keeps `town` warm. It is the first world if `loaded`."""
    options = _options(town, (), arguments) if loaded else _options(None, [town.parent], arguments)
    return _ended(template.fork({"town": str(town), "options": options}))


def _options(town: str | Path | None, maps: Sequence[Path], arguments: Sequence[str]) -> list[str]:
    # Every client would fetch the navigation mesh, walkers or not. `arguments` can turn it on again.
    options = ["--port", 0, "--exit-with-parent", "--no-navigation"]
    options += [*(["--town", town] if town else []), *arguments]
    for folder in maps:
        options += ["--maps", folder]
    return list(map(str, options))


@contextmanager
def _ended(process: Process) -> Iterator[Process]:
    with process:
        try:
            yield process
        finally:
            end_process(process, patience=1.0)


def await_address(process: Process) -> Address:
    """Wait until a server that was launched is ready."""
    assert process.stdout
    if not select.select([process.stdout], [], [], START_TIMEOUT)[0]:
        raise ServerError(f"the headless server was not ready after {START_TIMEOUT:g} s")
    words = process.stdout.readline().split()
    if words[:1] != [b"ready"]:
        raise ServerError("the headless server did not start")
    return Address("127.0.0.1", int(words[1]))


@contextmanager
def start_server(
    town: str | Path | None = None, maps: Sequence[Path] = (), arguments: Sequence[str] = ()
) -> Iterator[HeadlessServer]:
    """As `launch_server`, but the block begins when the server is ready."""
    with launch_server(town, maps, arguments) as process:
        yield HeadlessServer(await_address(process), process)


@contextmanager
def open_world(town: str, address: Address | None = None) -> Iterator[Session]:
    """A session in a fresh world: on the server at `address`, or else on a headless server of its own.

    `town` is a name or the path of an OpenDRIVE file. A job uses `Workplace.open_world` instead.
    """
    with ExitStack() as stack:
        if address is None:
            yield stack.enter_context(
                open_session(stack.enter_context(start_server(prepare_town(find_town(town)).path)).address)
            )
        else:
            yield stack.enter_context(open_session(address, town))
