"""Where compiled kernels are kept, what they are keyed by, and who hears that one is missing.

Numba's own cache is keyed by one file's date, so a kernel would keep a stale copy of a kernel that it
calls in another file. Ours is keyed by the text of the module and of all that it imports from the project.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from platformdirs import user_cache_path

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(rb"^ *from ((?:ssc|agent)[\w.]*) import", re.MULTILINE)
_listeners: list[Callable[[str], None]] = []


@cache
def cache_folder() -> Path:
    """The folder for compiled kernels, in the user's cache. It may be read-only, or not exist yet."""
    return user_cache_path("ssc-agent", appauthor=False) / "kernels"


def on_compile(listener: Callable[[str], None]) -> None:
    """Call `listener` with a kernel's name whenever one has to be compiled."""
    _listeners.append(listener)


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


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._stamp = fingerprint(Path(file).resolve())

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


def _is_whole(path: str) -> bool:
    with suppress(OSError):
        data = Path(path).read_bytes()
        return hashlib.sha256(data[:-32]).digest() == data[-32:]
    return False


class _Files(caching.IndexDataCacheFile):
    """Each ends with its SHA-256, which pickle ignores. Damaged machine code would load, and crash or lie."""

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[BytesIO]:
        yield (draft := BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(draft.getvalue() + hashlib.sha256(draft.getvalue()).digest())

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None


class KernelCache(caching.FunctionCache):
    """The files of one kernel, as compiled for one `caller`."""

    _impl_class = _Storage

    def __init__(self, function: Any, caller: str) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Files(self._cache_path, f"{self._impl.filename_base}.{caller}", stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = None
        with suppress(OSError):
            found = super().load_overload(sig, target_context)
        if found is None:
            for listener in _listeners:
                listener(self._py_func.__name__)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a read-only cache serves what it has, and the rest stays in memory
            super().save_overload(sig, data)
