"""Makes attempts on a Ray cluster. No disk is shared: the town goes out, and the job's files come back."""

import importlib.util
import logging
import os
import socket
import tempfile
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import msgspec

from bridges.session import Address
from harness.jobs.attempt import POLL, attempt
from harness.jobs.messages import ENDINGS, JobRequest, Message
from ssc.errors import InputError

CHUNK = 8 << 20  # bytes
DEFAULT_PORT = 6379


def check_cluster(address: str) -> None:
    """Refuse at once what Ray itself would keep trying for minutes."""
    if importlib.util.find_spec("ray") is None:
        raise InputError("--ray: Ray is not installed; install ssc-agent[ray]")
    if "://" in address:
        raise InputError(f"--ray {address}: run this on a node of the cluster, with HOST:PORT or auto")
    if address != "auto":
        try:
            socket.create_connection(Address.parse(address, DEFAULT_PORT), timeout=10).close()
        except (OSError, UnicodeError):
            raise InputError(f"--ray {address}: no Ray cluster there") from None


class Cluster:
    """A connection to a running cluster, whose nodes have this package installed."""

    def __init__(self, address: str) -> None:
        os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
        import ray

        try:
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
        except (ConnectionError, ValueError):
            raise InputError(f"--ray {address}: no Ray cluster there") from None
        self._ray: Any = ray
        self._task = ray.remote(num_cpus=1, max_retries=0)(_attempt_on_node)
        self._towns: dict[str, Any] = {}
        self.size = max(int(ray.cluster_resources().get("CPU", 1)), 1)

    def close(self) -> None:
        """Disconnect."""
        self._ray.shutdown()

    def attempt(self, request: JobRequest) -> Generator[Message, None, None]:
        """As `attempt`, on whichever node is free."""
        ray, town = self._ray, request.town_file
        if town not in self._towns:
            self._towns[town] = ray.put(Path(town).read_bytes() if town else b"")
        stream: Any = self._task.remote(request, self._towns[town])
        try:
            while True:
                ready = ray.wait([stream], timeout=POLL)[0]
                message = ray.get(next(stream)) if ready else Message("idle")
                if message.kind == "file":
                    _append(Path(request.folder) / message.text, *message.value)
                else:
                    yield message
                if message.kind in ENDINGS:
                    return
        except (ray.exceptions.RayError, StopIteration) as error:
            yield Message("lost", f"Ray lost the job ({type(error).__name__})")
        finally:
            ray.cancel(stream)


def _attempt_on_node(request: JobRequest, town: bytes) -> Iterator[Message]:
    with tempfile.TemporaryDirectory(prefix="ssc-agent-") as scratch:
        folder = Path(scratch) / "job"
        request = msgspec.structs.replace(request, folder=str(folder))
        if request.town_file:
            request.town_file = str(Path(scratch) / Path(request.town_file).name)
            Path(request.town_file).write_bytes(town)
        with closing(attempt(request)) as messages:
            for message in messages:
                if message.kind in ENDINGS:
                    yield from _files(folder)
                if message.kind != "idle":
                    yield message


def _files(folder: Path) -> Iterator[Message]:
    for path in sorted(path for path in folder.rglob("*") if path.is_file()):
        with open(path, "rb") as file:
            for offset in range(0, path.stat().st_size or 1, CHUNK):
                yield Message("file", str(path.relative_to(folder)), (offset, file.read(CHUNK)))


def _append(path: Path, offset: int, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "ab" if offset else "wb") as file:
        file.write(data)
