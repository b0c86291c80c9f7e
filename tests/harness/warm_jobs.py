"""A job that tells what its process has inherited."""

import importlib
import os
import signal
from pathlib import Path

WARMED, WORKED = [], []


def warm(request, say):
    WARMED.append(request.job.name)
    marker = request.job.arguments.get("kill_template_once")
    if marker and not Path(marker).exists():
        Path(marker).touch()
        os.kill(os.getpid(), signal.SIGKILL)


def witness(arguments, workplace):
    importlib.import_module(arguments.get("needs", "os"))
    WORKED.append(workplace.name)
    return {"template": os.getppid(), "warmed": WARMED, "worked": WORKED}
