"""The decorators that compile the hot loops: tuned ones where numba's internals are known, else plain."""

import re
import warnings

import numba

from ssc.jit.cache import cache_folder, fingerprint, on_compile

__all__ = ["borrowed", "cache_folder", "fingerprint", "inner", "kernel", "on_compile", "pinned"]

OLDEST, NEWEST = (0, 60), (0, 68)  # the releases of numba that `ssc.jit.tuned` is tested with


def _why_untuned() -> str:
    """What keeps `ssc.jit.tuned` from being used with this numba, or nothing."""
    release = tuple(map(int, re.findall(r"\d+", numba.__version__)[:2]))
    if not OLDEST <= release <= NEWEST:
        return "is outside the tested range, {}.{} to {}.{}".format(*OLDEST, *NEWEST)
    try:
        import ssc.jit.tuned  # noqa: F401
    except (ImportError, AttributeError) as error:
        return f"lacks an internal part ({error})"
    return ""


def _is_tuned() -> bool:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return False  # plain njit then leaves every function as it is
    if reason := _why_untuned():
        message = f"numba {numba.__version__} {reason}: the planner is slower, and is compiled at every start"
        warnings.warn(message, RuntimeWarning, stacklevel=1)
    return not reason


TUNED = _is_tuned()
if TUNED:
    from ssc.jit.tuned import borrowed, inner, kernel, pinned
else:
    from ssc.jit.plain import borrowed, inner, kernel, pinned
