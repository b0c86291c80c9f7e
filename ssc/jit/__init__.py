"""Compiles the hot loops, and caches them. It rests on numba's internals, so numba's version is bounded."""

from ssc.jit.compiler import kernel

__all__ = ["kernel"]
