"""The decorator `kernel`. It compiles a function apart for its two kinds of caller, each on first use.

Most kernels are only ever called by other kernels, and so never pay for the code that unpacks Python objects.
"""

import gc
from collections.abc import Callable
from functools import update_wrapper
from inspect import signature
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
from numba.core import registry

from ssc.jit.cache import KernelCache
from ssc.jit.declared import guard, specimen

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use. Division by zero gives inf or NaN, as in numpy.

    From Python it takes the types that its annotations declare, and raises `TypeError` for others.
    """
    return function if numba.config.DISABLE_JIT else cast(Function, Kernel(function))  # type: ignore[attr-defined]


class Kernel:
    """Has one signature for Python, so that no argument can set off a compilation during a drive."""

    def __init__(self, function: Any) -> None:
        update_wrapper(self, function)
        self.function, self.allocates = function, _allocates(function)
        self.types: tuple[Any, ...] | None = None  # of the arguments, once Python has called it
        self._fits: Callable[[tuple[Any, ...]], bool] = lambda _: False
        self._for_python = _Compiler(function, "python")
        # This one must never get into Python's hands: a call would crash the process.
        self._for_kernels = _Compiler(function, "kernels", no_cpython_wrapper=True, _nrt=self.allocates)
        self._numba_type_ = numba.typeof(self._for_kernels)  # what another kernel finds under this name

    def __call__(self, *arguments: Any) -> Any:
        if not self._fits(arguments):
            self._admit(arguments)
        return self._entry(*arguments)

    def _admit(self, arguments: tuple[Any, ...]) -> None:
        """Compile for the first arguments that are as declared, and say what is wrong with any others."""
        hints, given = get_type_hints(self.function), signature(self.function).bind(*arguments).arguments
        names = [f"{self.function.__name__}: {parameter}" for parameter in given]
        specimens = tuple(map(specimen, names, arguments, map(hints.get, given)))
        types = tuple(map(numba.typeof, specimens))
        if self.types is None:
            self._entry = self._for_python.compile(types)
            self.types, self._fits = types, guard(specimens)
        for name, first, now in zip(names, self.types, types, strict=True):
            if now != first:
                raise TypeError(f"{name} must have the dimensions of {first}, not of {now}")


class _Compiler(registry.CPUDispatcher):
    def __init__(self, function: Any, caller: str, **options: bool) -> None:
        common = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=common | options)
        self._cache = KernelCache(function, caller)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile a copy of a function for each constant that it is called with.
        return super().get_call_template([numba.types.unliteral(kind) for kind in args], kws)

    def compile(self, sig: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # collecting the compiler's garbage takes a twelfth of the time
        try:
            return super().compile(sig)
        finally:
            if collecting:
                gc.enable()


def _allocates(function: Any) -> bool:
    """Whether a function may make or return arrays. If not, it can do without reference counts.

    Counting in all kernels makes a cycle an eighth slower.
    """
    returned = function.__annotations__.get("return")
    if not all(kind in (None, bool, int, float) for kind in get_args(returned) or (returned,)):
        return True
    for name in function.__code__.co_names:
        called = function.__globals__.get(name)
        if name in ("np", "copy") or getattr(called, "allocates", False):
            return True
    return False
