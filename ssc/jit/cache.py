"""Where compiled kernels are kept, what they are keyed by, and who hears that one is missing.

Numba's own cache is keyed by one file's date, so a kernel would keep a stale copy of a kernel that it
calls in another file. Ours is keyed by the text of the module and of all that it imports from the project.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_ROOT = Path(__file__).resolve().parents[2]
# Indented imports count too: `ssc.jit` imports the code that shapes every kernel under a condition.
_IMPORT = re.compile(rb"^ *from ((?:ssc|agent)[\w.]*) import", re.MULTILINE)
_listeners: list[Callable[[str], None]] = []


@cache
def cache_folder() -> Path:
    """The folder for compiled kernels, in the user's cache. It may be read-only, or not exist yet."""
    return user_cache_path("ssc-agent", appauthor=False) / "kernels"


def on_compile(listener: Callable[[str], None]) -> None:
    """Call `listener` with a kernel's name whenever one has to be compiled."""
    _listeners.append(listener)


def announce(name: str) -> None:
    """Tell the listeners that a kernel is about to be compiled."""
    for listener in _listeners:
        listener(name)


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """The hash of a module's own text, and the project's modules that it imports."""
    source = path.read_bytes()
    stems = [module.decode().replace(".", "/") for module in _IMPORT.findall(source)]
    named = (_ROOT / f"{stem}{end}" for stem in stems for end in (".py", "/__init__.py"))
    return hashlib.sha256(source).digest(), [file for file in named if file.exists()]


@cache
def fingerprint(path: Path) -> str:
    """A hash of a module and of all that it imports from `ssc` and `agent`."""
    modules = [path]
    for module in modules:
        modules += [file for file in dict.fromkeys(_read(module)[1]) if file not in modules]
    return hashlib.sha256(b"".join(_read(module)[0] for module in modules)).hexdigest()[:16]
