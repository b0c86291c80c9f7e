"""Kernels that are cached, and quicker to compile and to call, by means of numba's internals.

Import them from `ssc.jit`. `pyproject.toml` bounds numba to the releases that this holds for.
"""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from io import BytesIO
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
from numba.core import caching, cgutils, registry
from numba.extending import intrinsic

from ssc.jit.cache import announce, cache_folder, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")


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


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = None
        with suppress(OSError):
            found = super().load_overload(sig, target_context)
        if found is None:
            announce(self._py_func.__name__)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a read-only cache serves what it has, and the rest stays in memory
            super().save_overload(sig, data)


class _Dispatcher(registry.CPUDispatcher):
    allocates = True

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile a copy of a function for each constant that it is called with.
        return super().get_call_template([numba.types.unliteral(kind) for kind in args], kws)

    def compile(self, sig: Any) -> Any:
        # The loops are short and full of branches: vectorising them doubles the compile time for nothing.
        before, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, 0  # type: ignore[attr-defined]
        collecting = gc.isenabled()
        gc.disable()  # collecting the compiler's garbage takes a sixth of the time
        try:
            return super().compile(sig)
        finally:
            if collecting:
                gc.enable()
            numba.config.LOOP_VECTORIZE = before  # type: ignore[attr-defined]


def _allocates(function: Any) -> bool:
    """Whether a function may make or return arrays. If not, it can do without reference counts."""
    returned = function.__annotations__.get("return")
    if not all(kind in (None, bool, int, float) for kind in get_args(returned) or (returned,)):
        return True
    for name in function.__code__.co_names:
        called = function.__globals__.get(name)
        if name in ("np", "copy") or getattr(called, "allocates", False):
            return True
    return False


def _compile(function: Any, callable_from_python: bool) -> Any:
    allocates = callable_from_python or _allocates(function)
    options = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
    compiled: Any = _Dispatcher(
        function, targetoptions={**options, "no_cpython_wrapper": not callable_from_python}
    )
    compiled.allocates = _allocates(function)
    compiled._cache = _Cache(function)
    return compiled


def kernel(function: Function) -> Function:
    """Compile `function` on first use. Division by zero gives inf or NaN, as in numpy."""
    return cast(Function, _compile(function, True))


def inner(function: Function) -> Function:
    """A kernel that only other kernels can call, which makes it much quicker to compile and to run."""
    return cast(Function, _compile(function, False))


def _uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, numba.types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = cgutils.get_null_value(array.meminfo.type)
        return array._getvalue()
    parts: Any = kind if isinstance(kind, numba.types.BaseTuple) else ()
    for i, part in enumerate(parts):
        value = builder.insert_value(
            value, _uncounted(context, builder, part, builder.extract_value(value, i)), i
        )
    return value


@intrinsic
def _borrowed(_: Any, kind: Any) -> Any:
    return kind(kind), lambda context, builder, _, values: _uncounted(context, builder, kind, values[0])


# borrowed(x) is an argument of a pinned kernel, with no reference counts on its arrays: Python holds them
# for the whole call, and counting takes a tenth of a cycle. Nothing of it may be returned.
borrowed: Callable[[Value], Value] = _borrowed  # type: ignore[assignment]


def _as_declared(value: Any, hint: Any) -> Any:
    """The value with floats wherever they are declared, so that a whole number cannot fix the type."""
    if hasattr(value, "_fields"):
        return value._make(map(_as_declared, value, get_type_hints(type(value)).values()))
    if isinstance(value, tuple):
        return tuple(map(_as_declared, value, get_args(hint)))
    return hint(value) if hint in (float, int, bool) else value


def pinned(function: Function) -> Function:
    """A kernel for Python alone, which keeps the argument types of its first call.

    Numba works out the types anew in every call, which for large records takes longer than the kernel.
    The price: every array must be C-ordered and of its usual type, as `ssc.arrays.plain` makes it.
    """
    compiled = _compile(function, True)
    entry: Any = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            declared = map(_as_declared, arguments, get_type_hints(function).values())
            entry = compiled.compile(tuple(map(numba.typeof, declared)))
        return entry(*arguments)

    return cast(Function, call)
