"""Compiles the physics with numba, and caches it in the user's cache folder, which may be read-only.

Numba's own cache must be writable even to be read, and misses a change in a kernel of another file.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from headless.cache import cache_folder

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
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


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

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
