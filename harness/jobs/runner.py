"""Hands jobs out to workers, and retries those that are lost."""

import queue
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from bridges.maps.towns import find_town, town_name
from bridges.session import Address, ServerError, is_opendrive_path
from harness.inputs.town_files import TownFile, prepare_town
from harness.jobs.attempt import POLL, attempt
from harness.jobs.cluster import Cluster, check_cluster
from harness.jobs.messages import ENDINGS, Job, JobRequest, Message, Pool, SetupError
from harness.run.screen import say
from harness.system.namespace import can_isolate, warn_if_exposed
from ssc.errors import InputError

ATTEMPTS = 2
Attempt = Callable[[JobRequest], Generator[Message, None, None]]


def check_pool(pool: Pool, jobs: Sequence[Job]) -> dict[str, str]:
    """Fetch the jobs' towns and try the servers, so that bad input shows before anything is written.

    Returns a digest of each map that is not CARLA's, by its name. Those of namesakes are joined.
    """
    towns = _towns(jobs, pool)
    for note in dict.fromkeys(note for town in towns.values() for note in town.notes):
        say(f"warning: {note}")
    if pool.ray:
        check_cluster(pool.ray)
    elif pool.hosts:
        for address in pool.hosts:
            if problem := _hand_back(attempt, address, None, pool.timeout):
                raise InputError(problem)
    if not pool.ray and (pool.hosts or not can_isolate()):
        warn_if_exposed()
    digests: dict[str, set[str]] = {}
    for name, town in towns.items():
        digests.setdefault(town_name(name), set()).add(town.digest or "carla")
    return {name: "+".join(sorted(found)) for name, found in sorted(digests.items()) if found != {"carla"}}


def run_jobs(
    function: str, jobs: Sequence[Job], pool: Pool, out: Path
) -> Generator[tuple[Job, Message], None, None]:
    """Run `function` ("module:name") for each job, in `out / job.name`, and yield the news as it comes.

    Each job ends with "done", "refused", "crashed", or "lost" after a retry. Closing the generator stops the
    workers. Raises `ServerError` if the last of a user's servers is gone, `OSError` if `out` cannot be
    written, and `InputError` if no job can run as things are set up.
    """
    return _Runner(function, jobs, pool, out).run()


def _towns(jobs: Sequence[Job], pool: Pool) -> dict[str, TownFile]:
    named = dict.fromkeys(job.town for job in jobs if job.town)
    ours = (town for town in named if not pool.hosts or is_opendrive_path(town))  # a server has the others
    return {town: prepare_town(find_town(town, pool.maps)) for town in ours}


def _hand_back(run: Attempt, address: Address, lease: Any, timeout: float) -> str:
    """Undo a lease, if any, and return what is wrong with the server, if anything."""
    with tempfile.TemporaryDirectory(prefix="ssc-agent-") as folder:
        job = Job("", "", {"lease": lease, "timeout": timeout})
        *_, ending = run(JobRequest("harness.jobs.worker:hand_back", job, folder, "", address, 0, timeout))
    return ending.text


class _Runner:
    """A thread for each worker takes jobs from one queue, and puts their news in another."""

    def __init__(self, function: str, jobs: Sequence[Job], pool: Pool, out: Path) -> None:
        self._function, self._pool, self._out = function, pool, out.absolute()
        self._towns = {name: str(town.path.absolute()) for name, town in _towns(jobs, pool).items()}
        self._waiting = deque((job, 1) for job in jobs)
        self._queueing = threading.Lock()
        self._news: queue.SimpleQueue[tuple[Job, Message] | Exception] = queue.SimpleQueue()
        self._stop = threading.Event()
        self._attempt: Attempt = attempt
        self._hosts_left = list(pool.hosts)

    def run(self) -> Generator[tuple[Job, Message], None, None]:
        pool, unfinished = self._pool, len(self._waiting)
        with ExitStack() as stack:
            count = pool.workers
            if pool.ray:
                cluster = stack.enter_context(closing(Cluster(pool.ray)))
                self._attempt, count = cluster.attempt, count if count > 1 else cluster.size
            addresses: Sequence[Address | None] = pool.hosts or [None] * min(count, unfinished)
            threads = [threading.Thread(target=self._serve, args=slot) for slot in enumerate(addresses)]
            for thread in threads:
                thread.start()
                stack.callback(thread.join)
                stack.callback(self._stop.set)
            while unfinished:
                news = self._news.get()
                if isinstance(news, Exception):
                    raise news
                unfinished -= news[1].kind in ENDINGS
                yield news

    def _serve(self, slot: int, address: Address | None) -> None:
        town = None
        try:
            while not self._stop.is_set() and (address is None or address in self._hosts_left):
                if taken := self._take(town):
                    job, number = taken
                    town = job.town
                    self._try(job, number, self._request(job, slot, address))
                else:
                    self._stop.wait(POLL)  # another worker's job may yet come back
        except Exception as error:
            self._news.put(error)

    def _take(self, town: str | None) -> tuple[Job, int] | None:
        """The next job and the number of its attempt: in the `town` that is warm, while there is one."""
        with self._queueing:
            if not self._waiting:
                return None
            taken = next((pair for pair in self._waiting if pair[0].town == town), self._waiting[0])
            self._waiting.remove(taken)
            return taken

    def _put_back(self, job: Job, number: int) -> None:
        with self._queueing:
            self._waiting.appendleft((job, number))

    def _request(self, job: Job, slot: int, address: Address | None) -> JobRequest:
        pool, folder = self._pool, str(self._out / job.name)
        port = pool.traffic_manager_port and pool.traffic_manager_port + slot
        town_file = self._towns.get(job.town, "")
        return JobRequest(self._function, job, folder, town_file, address, port, pool.timeout, pool.watch)

    def _try(self, job: Job, number: int, request: JobRequest) -> None:
        self._news.put((job, Message("started")))
        lease, message = None, Message("idle")
        with closing(self._attempt(request)) as messages:
            for message in messages:
                if self._stop.is_set():
                    return
                if message.kind == "lease":
                    lease = message.value
                elif message.kind in ("progress", "note"):
                    self._news.put((job, message))
        if message.kind == "unwritable":
            raise OSError(message.value, message.text, request.folder)
        if message.kind == "unfit":
            if request.address:
                _hand_back(self._attempt, request.address, lease, request.timeout)
            raise SetupError(message.text)
        if message.kind != "done" and request.address and not self._still_answers(job, request, lease):
            self._put_back(job, number)  # the server's fault, which costs the job nothing
        elif message.kind == "lost" and number < ATTEMPTS:
            self._news.put((job, Message("note", f"{message.text}; retrying")))
            self._put_back(job, number + 1)
        else:
            self._news.put((job, message))

    def _still_answers(self, job: Job, request: JobRequest, lease: Any) -> bool:
        assert request.address
        if problem := _hand_back(self._attempt, request.address, lease, request.timeout):
            self._hosts_left.remove(request.address)
            if not self._hosts_left:
                raise ServerError(f"{job.name}: the server is gone: {problem}")
            self._news.put((job, Message("note", f"{problem}; the other servers take over")))
        return not problem
