"""The process that does one job. It reads a request from its input and writes messages to its output."""

import errno
import importlib
import logging
import os
import signal
import sys
import threading
import time
import traceback
from contextlib import closing, suppress
from typing import Any

import msgspec

from bridges.session import Lease, connect, release
from harness.jobs.messages import Message, Request
from harness.jobs.workplace import Workplace
from harness.namespace import isolate
from ssc.errors import InputError

CLEANUP_TIME = 15.0  # s that an orphan may take to hand its server back
CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES)


def hand_back(arguments: dict[str, Any], workplace: Workplace) -> dict[str, Any]:
    """The job that cleans a user's server up after a lost worker, and tells if it still answers."""
    assert workplace.address
    client = connect(workplace.address, arguments["timeout"])
    if arguments["lease"]:
        release(client, Lease(*arguments["lease"]))
    return {}


class _Warnings(logging.Handler):
    """Shows logged warnings to the user."""

    def __init__(self, workplace: Workplace) -> None:
        super().__init__(logging.WARNING)
        self._workplace = workplace

    def emit(self, record: logging.LogRecord) -> None:
        self._workplace.say(f"warning: {record.getMessage()}")


def _stop(number: int, _: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # a second signal must not cut the clean-up short
    sys.exit(128 + number)


def _stop_when_orphaned() -> None:
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(CLEANUP_TIME)
    os._exit(1)


def _work(request: Request, workplace: Workplace) -> Message:
    try:
        module, _, name = request.function.partition(":")
        return Message(
            "done", value=getattr(importlib.import_module(module), name)(request.job.arguments, workplace)
        )
    except InputError as error:
        return Message("refused", str(error))
    except SystemExit:
        return Message("lost", "the worker was told to stop")
    except Exception as error:
        if isinstance(error, OSError) and error.errno in CANNOT_WRITE:
            return Message("unwritable", error.strerror or "", error.errno)
        with suppress(OSError):
            traceback.print_exc()
        return Message("lost", str(error) or type(error).__name__)


def main() -> None:
    """Do the job."""
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # CARLA's client prints its warnings to standard output

    def send(message: Message) -> None:
        with suppress(BrokenPipeError):
            channel.write(msgspec.json.encode(message) + b"\n")
            channel.flush()

    request = msgspec.json.decode(sys.stdin.buffer.readline(), type=Request)
    if request.address is None:
        isolate()
    signal.signal(signal.SIGTERM, _stop)
    threading.Thread(target=_stop_when_orphaned, daemon=True).start()
    workplace = Workplace(request, send)
    logging.getLogger().addHandler(_Warnings(workplace))
    with closing(workplace):
        ending = _work(request, workplace)
    send(ending)
    # CARLA's threads can abort the interpreter's own shutdown.
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
