"""Shares a cold compilation between two processes, and keeps parallel runs from all doing it at once.

Run as a module, it compiles the corridor and the QPs, while its parent compiles prediction and MPDM.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numba

from ssc.jit.cache import cache_folder, fingerprint

_ROOT = Path(__file__).resolve().parent.parent


@contextmanager
def shared_compilation() -> Iterator[None]:
    """Surround the first use of the kernels. It does nothing once they are all cached, or if none can be."""
    done = cache_folder() / f"{fingerprint(_ROOT / 'agent' / 'driver.py')}-{sys.implementation.cache_tag}"
    if numba.config.DISABLE_JIT or done.exists() or not _is_writable(done.parent):  # type: ignore[attr-defined]
        yield
        return
    with ExitStack() as stack:
        with suppress(ImportError, OSError):  # without a lock the work is only repeated
            import fcntl

            fcntl.flock(stack.enter_context(open(f"{done}.lock", "w")), fcntl.LOCK_EX)
        if not done.exists() and (os.cpu_count() or 1) > 1:
            quiet = subprocess.DEVNULL
            command = [sys.executable, "-m", "agent.precompile"]
            child = stack.enter_context(subprocess.Popen(command, cwd=_ROOT, stdout=quiet, stderr=quiet))
            stack.callback(child.kill)
        yield
        with suppress(OSError):
            done.touch()


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


if __name__ == "__main__":
    import ssc

    ssc.plan([(0, 0), (60, 0)], (-2, 2), ssc.Start(s=5, speed=5), [(2, 9, 0), (4, 9, 0)]).trajectory.sample(
        [0]
    )
