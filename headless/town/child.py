"""Runs a function that reads a map in a process of its own.

CARLA's reader can crash on an odd map, and keeps a gigabyte after a large one.
"""

import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path

from headless.errors import Refused

TIMEOUT = 600.0  # s
_REFUSED = 65  # the child's exit status if it gives the cause of a refusal


def read_in_child(function: str, map_data: bytes, source: str) -> bytes:
    """What `function`, as in "module:name", returns for the map's text and `source`, which names the map."""
    # CARLA's reader prints its warnings on stdout, so the answer has a descriptor of its own.
    with tempfile.TemporaryFile() as output:
        try:
            child = subprocess.run(
                [sys.executable, "-m", __name__, function, source, str(output.fileno())],
                input=map_data,
                capture_output=True,
                cwd=Path(__file__).parents[2],
                pass_fds=[output.fileno()],
                timeout=TIMEOUT,
            )
        except subprocess.TimeoutExpired as error:
            raise Refused(f"{source}: not read within {TIMEOUT:.0f} s") from error
        output.seek(0)
        answer = output.read()
    if child.returncode == _REFUSED:
        raise Refused(answer.decode())
    if child.returncode:
        cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise Refused(f"{source}: CARLA's reader crashed on this map ({cause or child.returncode})")
    return answer


def _answer(function: str, source: str, descriptor: str) -> None:
    with open(int(descriptor), "wb") as output:
        try:
            output.write(pkgutil.resolve_name(function)(sys.stdin.buffer.read().decode(), source))
        except Refused as refusal:
            output.write(str(refusal).encode(errors="replace"))
            sys.exit(_REFUSED)


if __name__ == "__main__":
    _answer(*sys.argv[1:])
