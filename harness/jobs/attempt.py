"""Makes one attempt at a job in a process on this machine, and watches over it."""

import os
import select
import signal
import subprocess
import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from pathlib import Path

import msgspec

from harness.jobs.messages import ENDINGS, Message, Request
from harness.processes import end_process, start_module

__all__ = ["POLL", "attempt"]

POLL = 0.2  # s between "idle" messages, which give the caller a chance to stop
SETUP_PATIENCE = 900.0  # s of silence that are normal before a job reports progress
STOP_PATIENCE = 10.0  # s for a worker to hand its server back
LOG_NAME = "worker.log"


def attempt(request: Request) -> Generator[Message, None, None]:
    """The worker's messages. The last is one of `ENDINGS`. Closing the generator ends the worker."""
    log_path = Path(request.folder) / LOG_NAME
    log_path.parent.mkdir(parents=True, exist_ok=True)
    with open(log_path, "ab") as log, start_module("harness.jobs.worker", stderr=log) as process:
        try:
            assert process.stdin
            with suppress(BrokenPipeError):
                process.stdin.write(msgspec.json.encode(request) + b"\n")
                process.stdin.flush()
            for message in _listen(process, request.timeout):
                if message.kind in ENDINGS:
                    break
                yield message
        finally:
            end_process(process, STOP_PATIENCE)
    if log_path.stat().st_size == 0:
        log_path.unlink()
    yield message


def _listen(process: "subprocess.Popen[bytes]", timeout: float) -> Iterator[Message]:
    assert process.stdout
    pending = b""
    deadline = time.monotonic() + SETUP_PATIENCE
    while time.monotonic() < deadline:
        if not select.select([process.stdout], [], [], POLL)[0]:
            yield Message("idle")
            continue
        if not (data := os.read(process.stdout.fileno(), 1 << 16)):
            yield Message("lost", _cause_of_death(process.wait()))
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
