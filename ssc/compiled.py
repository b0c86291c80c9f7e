"""Compiles the hot loops with numba and caches them in the user's cache folder.

Numba's own cache is keyed by one file's date, so a kernel would keep a stale copy of a kernel that it
calls in another file. Ours is keyed by the text of the module and of all that it imports from the project.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

__all__ = ["cache_folder", "kernel", "on_compile"]

Function = TypeVar("Function", bound=Callable[..., Any])
_ROOT = Path(__file__).resolve().parent.parent
_IMPORT = re.compile(rb"^from ((?:ssc|agent)[\w.]*) import", re.MULTILINE)
_listeners: list[Callable[[str], None]] = []


@cache
def cache_folder() -> Path:
    """The folder for compiled kernels: in the user's cache, or a temporary one if that is read-only."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ssc-agent" / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="ssc-agent-"))
    return folder


def on_compile(listener: Callable[[str], None]) -> None:
    """Call `listener` with a kernel's name whenever one has to be compiled."""
    _listeners.append(listener)


@cache
def _fingerprint(path: Path) -> str:
    source = path.read_bytes()
    digest = hashlib.sha256(source)
    for module in _IMPORT.findall(source):
        imported = _ROOT / (module.decode().replace(".", "/") + ".py")
        if imported.exists():
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._stamp = _fingerprint(Path(file).resolve())

    def get_cache_path(self) -> str:
        return str(cache_folder() / f"{numba.__version__}-{self._stamp}")

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func, py_file)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = super().load_overload(sig, target_context)
        if found is None:
            for listener in _listeners:
                listener(self._name)
        return found


def kernel(function: Function) -> Function:
    """Compile `function` on first use. Division by zero gives inf or NaN, as in numpy."""
    compiled: Any = numba.njit(error_model="numpy", no_cfunc_wrapper=True)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        compiled._cache = _Cache(function)
    return cast(Function, compiled)
