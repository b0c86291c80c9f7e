"""Forks processes from a warm template, which has already loaded what each of them needs.

A template runs an entry, `prepare(arguments)`, for every request, and forks to call the function that it
returns. So whatever `prepare` caches is there for the next child, and whatever a child does is not.
Templates also run in other agents' environments, so this module uses the standard library alone.
"""

import gc
import importlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, Any, NoReturn

ORPHAN_PATIENCE = 15.0  # s for a child to clean up once nobody waits for it
NEWS_BYTES = 4  # a template tells of a child twice: its process id, and then its exit status
NO_CHILD = 0  # in place of that id, from a template that could not prepare


class Stopped(SystemExit):
    """A signal has told this process to end, which is not a `sys.exit` of the code that it runs."""


class Template:
    """A process that runs `serve`. It ends when every process that holds this object has let go of it."""

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        self.is_ending = False  # a child has told so, which it can before the system does
        self._requests, theirs = socket.socketpair()
        with theirs:
            # In a session of its own, so that Ctrl-C reaches only us and we choose the order of endings.
            self._process = subprocess.Popen(
                command, stdin=theirs.fileno(), stdout=subprocess.DEVNULL, start_new_session=True, **options
            )

    def is_alive(self) -> bool:
        """Only the process that started the template can tell."""
        return not self.is_ending and self._process.poll() is None

    def fork(
        self, arguments: Any, stdout: IO[bytes] | None = None, stderr: IO[bytes] | None = None
    ) -> "Fork":
        """Ask for a child. Its input is a pipe; so is its output, and its errors are ours, unless given."""
        channel, theirs = socket.socketpair()
        (their_input, our_input), (our_output, their_output) = os.pipe(), os.pipe()
        streams = [their_input, stdout.fileno() if stdout else their_output, stderr.fileno() if stderr else 2]
        with theirs, suppress(ConnectionError):  # a dead template shows as a child that was killed
            socket.send_fds(self._requests, [b"."], [theirs.fileno(), *streams])
        os.close(their_input)
        os.close(their_output)
        with suppress(ConnectionError):
            channel.sendall(json.dumps(arguments).encode() + b"\n")
        return Fork(self, channel, open(our_input, "wb"), open(our_output, "rb"))

    def kill(self) -> None:
        """End it, whatever it is doing, with all that it has forked."""
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)

    def close(self) -> None:
        """End it and reap it."""
        self._requests.close()
        if self._process.poll() is None:
            self.kill()
        self._process.wait()


class Fork:
    """A template's child, with as much of `subprocess.Popen` as we use.

    Signals go by way of the template, since a process id means nothing outside its PID namespace.
    """

    def __init__(
        self, template: Template, channel: socket.socket, stdin: IO[bytes], stdout: IO[bytes]
    ) -> None:
        self.stdin, self.stdout = stdin, stdout
        self.returncode: int | None = None
        self._template, self._channel = template, channel
        self._forked = False
        self._reading = threading.Lock()

    def __enter__(self) -> "Fork":
        return self

    def __exit__(self, *_: object) -> None:
        self.stdin.close()
        self.stdout.close()
        self.wait()
        self._channel.close()

    def poll(self) -> int | None:
        """The exit status, if it has ended."""
        with self._reading:
            while self.returncode is None and select.select([self._channel], [], [], 0)[0]:
                self._read_news()
        return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        """The exit status. Raises `subprocess.TimeoutExpired` if it has not ended in `timeout` seconds."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while (status := self.poll()) is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired("a forked process", timeout or 0.0)
            with suppress(OSError, ValueError):  # another thread has seen the end, and closed the channel
                select.select([self._channel], [], [], 0.05)
        return status

    def terminate(self) -> None:
        """Ask it to end."""
        self._signal(signal.SIGTERM)

    def kill(self) -> None:
        """End it."""
        self._signal(signal.SIGKILL)

    def _signal(self, number: int) -> None:
        if self.poll() is not None:
            return
        if self._forked:
            with suppress(ConnectionError):
                self._channel.sendall(bytes([number]))
        else:  # the template is still preparing, which may take minutes, or hang
            self._template.kill()

    def _read_news(self) -> None:
        news = b""
        with suppress(ConnectionError):
            news = self._channel.recv(NEWS_BYTES, socket.MSG_WAITALL)
        number = int.from_bytes(news, "little", signed=True)
        self._template.is_ending |= not news or (not self._forked and number == NO_CHILD)
        if not news:
            self.returncode = -signal.SIGKILL
        elif self._forked:
            self.returncode = number
        self._forked = True


Process = subprocess.Popen[bytes] | Fork


def serve(entry: str) -> NoReturn:
    """Be a template for `entry`, "module:function". Requests come on the standard input, one at a time."""
    requests = socket.socket(fileno=os.dup(0))
    while True:
        _use_streams([os.open(os.devnull, os.O_RDWR) for _ in range(3)])
        descriptors = socket.recv_fds(requests, 1, 4)[1]
        if not descriptors:
            os._exit(0)
        _use_streams(descriptors[1:])
        with socket.socket(fileno=descriptors[0]) as channel:
            channel.set_inheritable(False)
            _answer(entry, channel, requests)


def _answer(entry: str, channel: socket.socket, requests: socket.socket) -> None:
    with channel.makefile("rb") as lines:
        request = lines.readline()
    if not request.endswith(b"\n"):
        return
    module, _, name = entry.partition(":")
    try:
        work = getattr(importlib.import_module(module), name)(json.loads(request))
    except BaseException as error:
        status = _status_after(error)
        _flush()
        _tell(channel, NO_CHILD, status)
        os._exit(status)  # what it has cached may be half made
    _flush()
    gc.freeze()  # a collection in the child would otherwise touch, and so copy, every object
    alive, held_by_child = os.pipe()
    if (child := os.fork()) == 0:
        requests.close()
        channel.close()
        run_and_exit(work)
    os.close(held_by_child)
    _use_streams([os.open(os.devnull, os.O_RDWR) for _ in range(3)])
    _tell(channel, child)
    _tell(channel, _supervise(child, alive, channel))
    os.close(alive)


def run_and_exit(work: Callable[[], int | None]) -> NoReturn:
    """End this process with the status that `work` returns, or with the one that its exception calls for."""
    status = 1
    try:
        status = work() or 0
    except BaseException as error:
        status = _status_after(error)
    finally:
        # Threads of CARLA's client and of the evaluators can abort or outlive Python's own shutdown.
        _flush()
        os._exit(status)


def _supervise(child: int, alive: int, channel: socket.socket) -> int:
    """Pass signals on until the child ends, and return its status. The pipe `alive` closes as it does."""
    deadline = None
    while True:
        ready = select.select([alive] if deadline else [alive, channel.fileno()], [], [], 0.5)[0]
        # The pipe alone would not do: a process that the child forked may hold it open.
        ended, status = os.waitpid(child, 0 if alive in ready else os.WNOHANG)
        if ended:
            return os.waitstatus_to_exitcode(status)
        if channel.fileno() in ready:
            numbers = b""
            with suppress(ConnectionError):
                numbers = channel.recv(1)
            if not numbers:
                deadline = time.monotonic() + ORPHAN_PATIENCE
            for number in numbers or (signal.SIGTERM, signal.SIGCONT):
                os.kill(child, number)
        elif deadline and time.monotonic() > deadline:
            os.kill(child, signal.SIGKILL)


def _status_after(error: BaseException) -> int:
    if isinstance(error, SystemExit):
        return error.code & 0xFF if isinstance(error.code, int) else int(bool(error.code))
    with suppress(OSError):
        traceback.print_exc()
    return 1


def _tell(channel: socket.socket, *numbers: int) -> None:
    with suppress(ConnectionError):
        channel.sendall(b"".join(number.to_bytes(NEWS_BYTES, "little", signed=True) for number in numbers))


def _use_streams(descriptors: Sequence[int]) -> None:
    for standard, descriptor in enumerate(descriptors):
        os.dup2(descriptor, standard)
        os.close(descriptor)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()


if __name__ == "__main__":
    serve(sys.argv[1])
