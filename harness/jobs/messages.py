"""What passes between the runner and its workers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import msgspec

from bridges.session import Address
from ssc.errors import InputError

# How an attempt can end: with a result; on bad input; by a fault worth a retry; unable to write;
# by a fault of the set-up, which every other job would meet too; or by the agent's taking its process down.
_Ending = Literal["done", "refused", "lost", "unwritable", "unfit", "crashed"]
ENDINGS = get_args(_Ending)


class SetupError(InputError):
    """Something is missing or wrong for all jobs alike, such as a module. It stops the whole run."""


class Job(NamedTuple):
    """One piece of work. `name` is its folder, and `town` a name, an OpenDRIVE path, or empty."""

    name: str
    town: str
    arguments: dict[str, Any]
    meta: Mapping[str, Any] = {}  # what its record says of the drive, even if that is lost


class Pool(NamedTuple):
    """Where jobs run."""

    workers: int = 1
    hosts: tuple[Address, ...] = ()  # a worker each; without any, each job starts a headless server
    ray: str | None = None
    maps: Path | None = None
    traffic_manager_port: int = 0  # the first worker's; the others count up from it
    timeout: float = 60.0  # s that a server may take to answer, and an agent for a step
    watch: bool = False  # the spectator follows the ego

    @classmethod
    def from_options(cls, host: str | None, port: int, **others: Any) -> "Pool":
        """From the command line, where `host` is HOST[:PORT],..."""
        hosts = () if host is None else tuple(Address.parse(text, port) for text in host.split(","))
        pool = cls(hosts=hosts, **others)
        if len(set(hosts)) < len(hosts):
            raise InputError(f"--host {host}: a server is listed twice")
        if hosts and pool.workers > len(hosts):
            raise InputError(f"--workers {pool.workers}: each needs a server, and --host lists {len(hosts)}")
        if pool.watch and not hosts:
            raise InputError("--watch: needs --host, as the headless server has no window")
        if pool.maps is not None and not pool.maps.is_dir():
            raise InputError(f"--maps {pool.maps}: no such folder")
        return pool


class JobRequest(msgspec.Struct):
    """All that a worker is told."""

    function: str  # "module:name"
    job: Job
    folder: str
    town_file: str  # empty if the server has the town
    address: Address | None
    traffic_manager_port: int
    timeout: float
    watch: bool = False
    calls_file: str = ""  # where it notes its calls of the agent


class Message(msgspec.Struct):
    """News of a job. `value` is the share done for "progress", and the result for "done"."""

    kind: Literal["started", "progress", "note", "lease", "file", "idle", _Ending]
    text: str = ""
    value: Any = None
