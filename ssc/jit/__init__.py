"""The decorators that compile the hot loops, and the cache that keeps what they compile."""

import numba

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    from ssc.jit.plain import borrowed, inner, kernel, pinned
else:
    from ssc.jit.tuned import borrowed, inner, kernel, pinned

__all__ = ["borrowed", "inner", "kernel", "pinned"]
