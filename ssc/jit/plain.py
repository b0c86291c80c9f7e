"""Kernels as plain Python, for NUMBA_DISABLE_JIT=1."""

from typing import TypeVar

Value = TypeVar("Value")


def borrowed(value: Value) -> Value:
    """The value itself."""
    return value


kernel = inner = pinned = borrowed
