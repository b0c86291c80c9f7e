"""Runs a module that reads a map in a process of its own, where CARLA's reader can do no harm."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import TypeVar

import msgspec

from headless.errors import Refused

TIMEOUT = 600.0  # s
Result = TypeVar("Result")


def read_in_child(module: str, data: bytes, source: str, kind: type[Result]) -> Result:
    """The module gets the map on stdin, and `source` and a descriptor as arguments.

    To that it writes, in MessagePack, its result or the text of a refusal.
    """
    with tempfile.TemporaryFile() as output:
        try:
            child = subprocess.run(
                [sys.executable, "-m", module, source, str(output.fileno())],
                input=data,
                capture_output=True,
                cwd=Path(__file__).parents[2],
                pass_fds=[output.fileno()],
                timeout=TIMEOUT,
            )
        except subprocess.TimeoutExpired as error:
            raise Refused(f"{source}: not read within {TIMEOUT:.0f} s") from error
        if child.returncode:
            cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise Refused(f"{source}: CARLA's reader crashed on this map ({cause or child.returncode})")
        output.seek(0)
        result = msgspec.msgpack.decode(output.read())
    if isinstance(result, str):
        raise Refused(result)
    return msgspec.convert(result, kind)
