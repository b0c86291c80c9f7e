"""Calls an agent's code so that a hang, an exit or a crash in it is known to be the agent's.

The agent's process notes each call in a shared file. If it dies, or hangs where Python cannot interrupt it,
its parent reads there whose fault that was. This also runs in other agents' environments, so it uses the
standard library alone.
"""

import faulthandler
import mmap
import os
import re
import signal
import struct
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from harness.system.forking import Stopped

_CALLS = ("import", "set-up", "first step", "step", "clean-up", "own thread")
IMPORT, SET_UP, FIRST_STEP, STEP, CLEAN_UP, OWN_THREAD = _CALLS
SLOW_START = 10  # times as long as a step may all other calls take: agents load models and compile in them
GRACE = 3.0  # s for an interrupted call to end, before its process is killed
_NOTE = struct.Struct("dd B 200p")  # when the call is due, or 0; its limit in s; its kind; the agent's name
_INNERMOST = re.compile(r'Stack \(most recent call first\):\n(?:.* in _exit\n)?  File "(.*)", line (\d+) in')
_encoded = cache(os.fsencode)  # it is needed in every tick


class AgentError(Exception):
    """An agent has hung, exited, or answered with something that is no control."""


class AgentDiedError(Exception):
    """An agent has taken its process with it."""


class _Overdue(BaseException):
    """Not an `Exception`, which agents catch."""


class _Call(NamedTuple):
    due: float
    limit: float
    kind: str
    agent: str


class _Notes:
    """The agent's side of the file."""

    def __init__(self) -> None:
        self.page: mmap.mmap | None = None
        self.limit = 0.0
        self.agent = ""
        self.depth = 0

    def write(self, kind: str, limit: float) -> None:
        if self.page:
            note = (time.monotonic() + limit, limit, _CALLS.index(kind), _encoded(self.agent))
            _NOTE.pack_into(self.page, 0, *note)

    def clear(self) -> None:
        if self.page:
            self.page[:8] = bytes(8)


_notes = _Notes()


def note_calls(file: str, limit: float) -> None:
    """In the process that will run an agent: `file` is its parent's `CallWatch.file`, and `limit` in s."""
    with open(file, "r+b") as shared:
        _notes.page, _notes.limit = mmap.mmap(shared.fileno(), _NOTE.size), limit
    os.unlink(file)  # so that it does not outlast a parent that is killed
    faulthandler.enable(2, all_threads=False)
    signal.signal(signal.SIGALRM, _interrupt)
    faulthandler.register(signal.SIGALRM, 2, all_threads=False, chain=True)  # also in compiled code
    signal.siginterrupt(signal.SIGALRM, True)
    _show_exits()


def call(agent: str, kind: str, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """The result of the agent's `function`. Raises `AgentError` if it exits or takes too long."""
    if _notes.depth:
        return function(*arguments, **keywords)
    limit = _notes.limit * (1 if kind == STEP else SLOW_START)
    _notes.agent, _notes.depth = agent, 1
    try:
        try:
            _notes.write(kind, limit)
            signal.setitimer(signal.ITIMER_REAL, limit)
            return function(*arguments, **keywords)
        finally:
            _notes.depth = 0
            signal.setitimer(signal.ITIMER_REAL, 0)
            _notes.clear()
    except (Exception, Stopped):
        raise
    except BaseException as error:
        what = _hung(limit) if isinstance(error, _Overdue) else f"raised {error!r}"
        raise AgentError(f"{agent}: its {kind} {what}{_place_of(error)}") from error


class CallWatch:
    """The parent's side. The agent's process writes its errors to `log`."""

    def __init__(self, log: Path) -> None:
        self._log, self._start = log, log.stat().st_size
        self._descriptor, self.file = tempfile.mkstemp(prefix="ssc-agent-")
        os.write(self._descriptor, bytes(_NOTE.size))

    def close(self) -> None:
        """Remove the file."""
        os.close(self._descriptor)
        Path(self.file).unlink(missing_ok=True)

    def is_in_call(self) -> bool:
        """Whether the agent's code is running, which has a time limit of its own."""
        return self._call() is not None

    def hang(self) -> str:
        """The cause, if a call has outlasted its interruption; else ""."""
        found = self._call()
        # Twice, since the first may have read a note that was half written.
        if found and time.monotonic() > found.due + GRACE and found == self._call():
            return f"{found.agent}: its {found.kind} {_hung(found.limit)}{self._place()}"
        return ""

    def death(self, status: int) -> str:
        """The cause, if the process, which has ended with `status`, ended by the agent's code; else ""."""
        found, place = self._call(), self._place()
        # A signal that left no stack came from outside, or from a thread of CARLA's client.
        if not found or (status < 0 and not place):
            return ""
        how = f"died of {signal.Signals(-status).name}" if status < 0 else f"exited with status {status}"
        return f"{found.agent}: its {found.kind} {how}{place}"

    def _call(self) -> _Call | None:
        due, limit, kind, agent = _NOTE.unpack(os.pread(self._descriptor, _NOTE.size, 0))
        return _Call(due, limit, _CALLS[kind], agent.decode(errors="replace")) if due else None

    def _place(self) -> str:
        with open(self._log, "rb") as log:
            log.seek(max(self._start, self._log.stat().st_size - (1 << 16)))
            places = _INNERMOST.findall(log.read().decode(errors="replace"))
        return _at(*places[-1]) if places else ""


def _interrupt(*_: object) -> None:
    if _notes.depth:
        raise _Overdue


def _show_exits() -> None:
    """`os._exit` leaves no trace, so have it print the stack if it is not our own code that calls it."""
    leave, process = os._exit, os.getpid()

    def _exit(status: int) -> NoReturn:
        is_ours = Path(sys._getframe(1).f_code.co_filename).is_relative_to(Path(__file__).parents[1])
        if os.getpid() != process:  # a child of the agent's
            leave(status)
        if _notes.agent and not is_ours:
            if not _notes.depth:
                _notes.write(OWN_THREAD, _notes.limit)
            faulthandler.dump_traceback(2, all_threads=False)
        else:
            _notes.clear()
        leave(status)

    os._exit = _exit


def _hung(limit: float) -> str:
    return f"had not returned after {limit:g} s"


def _place_of(error: BaseException) -> str:
    place, step = "", error.__traceback__
    while step:
        if (file := step.tb_frame.f_code.co_filename) != __file__:
            place = _at(file, step.tb_lineno)
        step = step.tb_next
    return place


def _at(file: str, line: object) -> str:
    return f", at {Path(file).name}, line {line}"
