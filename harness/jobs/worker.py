"""The process that does one job, and writes messages to its output. It is forked from a warm template."""

import errno
import importlib
import logging
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any, NoReturn

import msgspec

from bridges.hosts.manager_port import keep_managers_local
from bridges.session import LET_GO, Lease, connect, release, require_no_other_ticker
from harness.agents.calls import AgentDiedError, note_calls
from harness.jobs.messages import JobRequest, Message, SetupError
from harness.jobs.workplace import Workplace
from harness.system.forking import Stopped, Template
from harness.system.namespace import isolate
from harness.system.processes import start_template
from harness.system.server import SERVER_ENTRY
from ssc.errors import InputError

CLEANUP_TIME = 15.0  # s that an orphan may take to hand its server back
CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES)
_servers: Template | None = None


def hand_back(arguments: dict[str, Any], workplace: Workplace) -> dict[str, Any]:
    """The job that cleans a user's server up after a lost worker, and tells if it is fit for use."""
    assert workplace.address
    client = connect(workplace.address, arguments["timeout"])
    if arguments["lease"]:
        release(client, Lease(*arguments["lease"]))
    else:
        require_no_other_ticker(client.get_world(), LET_GO)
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
    raise Stopped(128 + number)


def _stop_when_orphaned() -> None:
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(CLEANUP_TIME)
    os._exit(1)


def _ending(work: Callable[[], Any]) -> Message:
    try:
        return Message("done", value=work())
    except (SetupError, ImportError) as error:
        return Message("unfit", str(error))
    except InputError as error:
        return Message("refused", str(error))
    except AgentDiedError as error:
        return Message("crashed", str(error))
    except SystemExit:
        return Message("lost", "the worker was told to stop")
    except Exception as error:
        if isinstance(error, OSError) and error.errno in CANNOT_WRITE:
            return Message("unwritable", error.strerror or "", error.errno)
        with suppress(OSError):
            traceback.print_exc()
        return Message("lost", str(error) or type(error).__name__)


@contextmanager
def _channel() -> Iterator[Callable[[Message], None]]:
    """Keep the standard output for messages. CARLA's client prints its warnings there: they go to the log."""
    channel, sending = os.dup(1), threading.Lock()
    os.dup2(2, 1)

    def send(message: Message) -> None:
        with sending, suppress(BrokenPipeError), open(channel, "wb", closefd=False) as file:
            file.write(msgspec.json.encode(message) + b"\n")

    yield send
    with suppress(OSError):
        sys.stdout.flush()
    os.dup2(channel, 1)
    os.close(channel)


def _warm(request: JobRequest, say: Callable[[str], None]) -> Template | None:
    """Load what jobs like this one share. Returns the template of their servers, if they need any."""
    global _servers
    if request.address is None:
        isolate()
        if request.town_file and not (_servers and _servers.is_alive()):
            _servers = start_template(SERVER_ENTRY)
    module = importlib.import_module(request.function.partition(":")[0])
    if hasattr(module, "warm"):
        module.warm(request, say)
    return _servers


def _work(request: JobRequest, servers: Template | None, send: Callable[[Message], None]) -> Any:
    signal.signal(signal.SIGTERM, _stop)
    threading.Thread(target=_stop_when_orphaned, daemon=True).start()
    note_calls(request.calls_file, request.timeout)
    keep_managers_local()
    module, _, name = request.function.partition(":")
    with closing(Workplace(request, send, servers)) as workplace:
        logging.getLogger().addHandler(_Warnings(workplace))
        return getattr(sys.modules[module], name)(request.job.arguments, workplace)


def _do(request: JobRequest, warmed: Message) -> NoReturn:
    with _channel() as send:
        send(_ending(lambda: _work(request, warmed.value, send)) if warmed.kind == "done" else warmed)
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(0)  # while CARLA's threads still print to the log


def prepare(text: str) -> Callable[[], None]:
    """The entry of a worker's template, for a `JobRequest` in JSON."""
    request = msgspec.json.decode(text, type=JobRequest)
    with _channel() as send:
        warmed = _ending(lambda: _warm(request, lambda note: send(Message("note", note))))
    return partial(_do, request, warmed)
