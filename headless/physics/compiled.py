"""Compiles the physics with numba, and caches it in the user's cache folder, which may be read-only.

Numba's own cache must be writable even to be read, and misses a change in a kernel of another file.
"""

import hashlib
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from headless import limits
from headless.cache import cache_folder, load, sealed

_FILES = [*sorted(Path(__file__).parent.glob("*.py")), Path(limits.__file__)]
_SOURCES = b"".join(path.read_bytes() for path in _FILES)
_STAMP = hashlib.sha256(_SOURCES).hexdigest()[:16]
# Older releases of numba keep this class private.
_InTree: Any = getattr(caching, "InTreeCacheLocator", None) or vars(caching)["_InTreeCacheLocator"]


class _Locator(_InTree):  # type: ignore[misc]
    def get_cache_path(self) -> str:
        return str(cache_folder() / f"physics-{numba.__version__}-{_STAMP}")

    def get_source_stamp(self) -> str:
        return _STAMP

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func, py_file)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _SealedFiles(caching.IndexDataCacheFile):
    """A damaged file counts as absent. Pickle ignores the seal."""

    def _load_index(self) -> Any:
        with suppress(OSError):
            load(self._index_path)
            return super()._load_index()
        return {}

    def _load_data(self, name: str) -> Any:
        load(self._data_path(name))  # numba takes the error for a miss
        return super()._load_data(name)

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        with super()._open_for_write(filepath) as file, io.BytesIO() as unsealed:
            yield unsealed
            file.write(sealed(unsealed.getvalue()))


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _SealedFiles(self._cache_path, self._impl.filename_base, _STAMP)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use."""
    compiled: Any = numba.njit(function)
    compiled._cache = _Cache(function)
    return compiled


def typed_kernel(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function now, for these types alone."""

    def compile_now(function: Callable[..., Any]) -> Any:
        compiled = kernel(function)
        if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
            compiled.compile(signature)
            compiled.disable_compile()
        return compiled

    return compile_now
