"""Starts and ends child processes of this package."""

import os
import subprocess
import sys

from harness.bundled import ROOT
from harness.system.forking import Process, Template


def module_command(module: str, *arguments: object) -> list[str]:
    """Like `python -m`, but it finds this copy of the package whatever the current folder holds."""
    code = (
        f"import runpy, sys; del sys.path[0]; root = {str(ROOT)!r}; "
        "root in sys.path or sys.path.insert(0, root); "
        f"runpy.run_module({module!r}, run_name='__main__', alter_sys=True)"
    )
    return [sys.executable, "-c", code, *map(str, arguments)]


def start_module(module: str, *arguments: object) -> "subprocess.Popen[bytes]":
    """Start a module with pipes for input and output.

    It has a process group of its own, so Ctrl-C reaches only us and we choose the order in which things end.
    Its input closes when we die, however that happens, and the system hangs up on it if it is then stopped.
    """
    return subprocess.Popen(
        module_command(module, *arguments),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=child_environment(),
        preexec_fn=os.setpgrp,
    )


def start_template(entry: str) -> Template:
    """Start a template for `entry`, "module:function"."""
    return Template(module_command("harness.system.forking", entry), env=child_environment())


def child_environment() -> dict[str, str]:
    """Ours, in which numpy starts no threads: a process that has some cannot be forked safely."""
    return {"OPENBLAS_NUM_THREADS": "1", **os.environ}


def end_process(process: Process, patience: float) -> None:
    """Ask a child to end, kill it after `patience` seconds, and reap it."""
    try:
        process.terminate()
        process.wait(patience)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
