"""Prepares a process from which one server after another is forked, so that each starts in no time."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import headless.server  # noqa: F401
from headless.__main__ import main
from headless.errors import Refused
from headless.net.streams import Streams
from headless.sim.options import Options
from headless.sim.simulator import DEFAULT_MAP, FREE_RUNNING_STEP
from headless.sim.world import World
from headless.town.files import town_name
from headless.town.loading import town_at


def prepare(request: dict[str, Any]) -> Callable[[], int]:
    """Load the kernels and the file `request["town"]`. Returns the server with `request["options"]`."""
    _load_kernels()
    with suppress(Refused):  # the server says so itself, once it is asked for that town
        town_at(town_name(Path(request["town"])), Path(request["town"]))
    return partial(main, request["options"])


@cache
def _load_kernels() -> None:
    world = World(town_at(town_name(DEFAULT_MAP), DEFAULT_MAP), Options(), itertools.count(1), Streams(0))
    world.step(FREE_RUNNING_STEP)
    world.states()
    world.load_kernels()
