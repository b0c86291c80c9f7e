"""Frees CARLA's Traffic Manager from its deadlock.

In the clients 0.9.15 and 0.9.16, a tick and the manager's thread wake each other without holding their mutex.
Now and then a wake-up is lost, and both sleep for ever. Switching synchronous mode off and on sends another.
Some of the calls that hang hold Python's lock, so the watch is kept by a process and not by a thread.
It runs in other agents' environments too, and uses the standard library alone.
"""

import mmap
import os
import select
import subprocess
import sys
import tempfile
from pathlib import Path

from bridges.hosts.raw_rpc import METADATA, is_answered, request

POLL = 0.5  # s
QUIET_POLLS = 2  # in a row, within one call, after which the client is taken to be asleep for good
IDLE_TICKS = 1  # of the system's clock, 10 ms each, that other threads may use between two polls
ANSWER_TIMEOUT = 1.0  # s
CALL, RESCUES = 0, 1  # the shared counters; CALL numbers the guarded call that is under way, or is 0
_WATCH = (
    f"import sys; sys.path.insert(0, {str(Path(__file__).resolve().parents[2])!r}); "
    "from bridges.hosts.deadlock import _watch; _watch(sys.argv[1], *map(int, sys.argv[2:]))"
)


class DeadlockWatch:
    """Watches over this process's synchronous Traffic Manager, until it is closed or this process ends.

    Put it in a `with` around each call that waits for the manager: anything that ticks, and its shut-down.
    Without the host and port of its `server`, a wait of seconds for that is taken for a deadlock too.
    """

    def __init__(self, manager_port: int, server: tuple[str, int] | None) -> None:
        self._calls = 0
        with tempfile.TemporaryFile() as file:
            file.truncate(mmap.PAGESIZE)
            self._counters = _counters(file.fileno())
            arguments = map(str, (*(server or ("", 0)), manager_port, file.fileno()))
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", _WATCH, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[file.fileno()],
                start_new_session=True,
            )

    @property
    def rescues(self) -> int:
        """How often the manager has been freed. It may then have made a pass too many."""
        return self._counters[RESCUES]

    def __enter__(self) -> None:
        self._calls += 1
        self._counters[CALL] = self._calls

    def __exit__(self, *_: object) -> None:
        self._counters[CALL] = 0

    def close(self) -> None:
        """End the watch."""
        with self._process:
            self._process.kill()


def _counters(descriptor: int) -> "memoryview[int]":
    return memoryview(mmap.mmap(descriptor, mmap.PAGESIZE)).cast("q")


def _watch(server_host: str, server_port: int, manager_port: int, descriptor: int) -> None:
    counters, client = _counters(descriptor), os.getppid()
    probe = request("get_episode_settings", METADATA)
    wake_up = request("set_synchronous_mode", False) + request("set_synchronous_mode", True)
    last_call = last_ticks = quiet = 0
    while not select.select([0], [], [], POLL)[0]:  # our input closes as the client ends
        call, ticks = counters[CALL], _cpu_ticks(client)
        quiet = quiet + 1 if 0 < call == last_call and ticks - last_ticks <= IDLE_TICKS else 0
        last_call, last_ticks = call, ticks
        if quiet < QUIET_POLLS:
            continue
        # A client also sleeps while its server is busy, and goes on as soon as that answers anyone.
        served = not server_host or is_answered(server_host, server_port, probe, ANSWER_TIMEOUT)
        if served and not select.select([0], [], [], POLL)[0] and counters[CALL] == call:
            counters[RESCUES] += 1
            is_answered("127.0.0.1", manager_port, wake_up, ANSWER_TIMEOUT)
        quiet = 0


def _cpu_ticks(process: int) -> int:
    """The user and system time of all of a process's threads, or 0 if it is gone."""
    try:
        fields = Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()
    except OSError:
        return 0
    return int(fields[11]) + int(fields[12])
