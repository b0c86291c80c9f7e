"""Kernels by numba's documented interface alone. Import them from `ssc.compiled`.

Nothing is cached, since numba's own cache misses a change in a kernel of another file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from ssc.jit.cache import announce

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")
_kernels: set[Callable[..., Any]] = set()


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if function in _kernels:  # numba compiles helpers of its own, too
            announce(function.__name__)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Function) -> Function:
    """Compile `function` on first use. Division by zero gives inf or NaN, as in numpy."""
    _kernels.add(function)
    return cast(Function, numba.njit(error_model="numpy")(function))


inner = pinned = kernel


@register_jitable
def borrowed(value: Value) -> Value:
    """The value itself, in a kernel or in Python."""
    return value
