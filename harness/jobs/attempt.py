"""Makes one attempt at a job in a process on this machine, and watches over it."""

import os
import select
import signal
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec

from harness.agents.calls import CallWatch
from harness.jobs.messages import ENDINGS, JobRequest, Message
from harness.system.forking import Fork, Template
from harness.system.processes import end_process, start_template

POLL = 0.2  # s between "idle" messages, which give the caller a chance to stop
SETUP_PATIENCE = 900.0  # s of silence that are normal before a job reports progress
STOP_PATIENCE = 10.0  # s for a worker to hand its server back
LOG_NAME = "worker.log"


class _Idle(NamedTuple):
    """A template between jobs, what it inherited as it was started, and who used it last."""

    template: Template
    surroundings: object
    thread: int


_idle: list[_Idle] = []
_idle_lock = threading.Lock()


def attempt(request: JobRequest) -> Generator[Message, None, None]:
    """The worker's messages. The last is one of `ENDINGS`. Closing the generator ends the worker."""
    log_path = Path(request.folder) / LOG_NAME
    log_path.parent.mkdir(parents=True, exist_ok=True)
    with (
        open(log_path, "ab") as log,
        closing(CallWatch(log_path)) as calls,
        _template(isolated=request.address is None) as template,
        template.fork(_encoded(request, calls), stderr=log) as process,
    ):
        try:
            for message in _listen(process, calls, request.timeout):
                if message.kind in ENDINGS:
                    break
                yield message
        finally:
            end_process(process, STOP_PATIENCE)
    if log_path.stat().st_size == 0:
        log_path.unlink()
    yield message


def _encoded(request: JobRequest, calls: CallWatch) -> str:
    return msgspec.json.encode(msgspec.structs.replace(request, calls_file=calls.file)).decode()


@contextmanager
def _template(isolated: bool) -> Iterator[Template]:
    """Lend a template of workers: the one that this thread had last, if it is idle, as its town is warm."""
    surroundings = (isolated, os.getcwd(), dict(os.environ))
    with _idle_lock:
        stale = [one for one in _idle if one.surroundings != surroundings or not one.template.is_alive()]
        for entry in stale:
            _idle.remove(entry)
            entry.template.close()
        _idle.sort(key=lambda one: one.thread == threading.get_ident())
        template = _idle.pop().template if _idle else start_template("harness.jobs.worker:prepare")
    try:
        yield template
    finally:
        with _idle_lock:
            _idle.append(_Idle(template, surroundings, threading.get_ident()))


def _listen(process: Fork, calls: CallWatch, timeout: float) -> Iterator[Message]:
    pending = b""
    deadline = time.monotonic() + SETUP_PATIENCE
    while time.monotonic() < deadline:
        if cause := calls.hang():
            process.kill()
            yield Message("crashed", cause)
            return
        if calls.is_in_call():
            deadline = max(deadline, time.monotonic() + STOP_PATIENCE)
        if not select.select([process.stdout], [], [], POLL)[0]:
            yield Message("idle")
            continue
        if not (data := os.read(process.stdout.fileno(), 1 << 16)):
            cause = calls.death(status := process.wait())
            yield Message("crashed", cause) if cause else Message("lost", _cause_of_death(status))
            return
        *lines, pending = (pending + data).split(b"\n")
        for line in lines:
            message = msgspec.json.decode(line, type=Message)
            if message.kind != "lease":
                # A worker notices a silent server by itself, unless the client hangs.
                patience = 2 * timeout + STOP_PATIENCE if message.kind == "progress" else SETUP_PATIENCE
                deadline = time.monotonic() + patience
            yield message
    process.kill()
    yield Message("lost", "the worker stopped answering")


def _cause_of_death(status: int) -> str:
    if status < 0:
        return f"the worker died of {signal.Signals(-status).name}"
    return f"the worker ended with status {status}"
