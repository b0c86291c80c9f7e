"""Holds the arguments that Python gives a kernel to the kernel's annotations."""

from collections.abc import Callable, Iterator
from typing import Any, get_args, get_type_hints

import numpy as np

from ssc.arrays import Bools, Floats, Ints

_ARRAYS = {Floats: np.dtype(np.float64), Ints: np.dtype(np.int64), Bools: np.dtype(np.bool_)}
_WHOLE = (int, np.integer, np.bool_)
_NUMBERS = {float: (float, np.floating, *_WHOLE), int: _WHOLE, bool: _WHOLE}


def specimen(name: str, value: Any, hint: Any) -> Any:
    """A stand-in for `value` that has exactly the type `hint`. Raises `TypeError` if `value` does not fit.

    A whole number fits a float. An array must be C-ordered, and keeps its number of dimensions.
    """
    if hint in _NUMBERS:
        _require(isinstance(value, _NUMBERS[hint]), name, f"of type {hint.__name__}", value)
        return hint(value)
    if hint in _ARRAYS:
        fits = isinstance(value, np.ndarray) and value.dtype == _ARRAYS[hint] and value.flags.c_contiguous
        _require(fits, name, f"a C-ordered array of {_ARRAYS[hint]}", value)
        return np.empty((0,) * value.ndim, _ARRAYS[hint])
    if hints := get_args(hint):
        _require(
            isinstance(value, tuple) and len(value) == len(hints), name, f"a tuple of {len(hints)}", value
        )
        return tuple(specimen(f"{name}[{i}]", value[i], part) for i, part in enumerate(hints))
    _require(isinstance(value, hint), name, f"of type {hint.__name__}", value)
    fields = get_type_hints(hint).items()
    return hint._make(specimen(f"{name}.{field}", getattr(value, field), part) for field, part in fields)


def _require(fits: bool, name: str, wanted: str, value: Any) -> None:
    if fits:
        return
    given = type(value).__name__
    if isinstance(value, np.ndarray):
        given = f"{'a C-ordered' if value.flags.c_contiguous else 'a strided'} array of {value.dtype}"
    raise TypeError(f"{name} must be {wanted}, not {given}")


def guard(specimens: tuple[Any, ...]) -> Callable[[tuple[Any, ...]], bool]:
    """A quick test of whether arguments are like the `specimens`.

    It is written out as one expression: a walk through the records is slower, and so is numba's own test.
    """
    names = {"ndarray": np.ndarray, "whole": _WHOLE}
    return eval(f"lambda given: {' and '.join(_conditions('given', specimens, names))}", names)


def _conditions(place: str, like: Any, names: dict[str, Any], depth: int = 0) -> Iterator[str]:
    """Python's text for what must hold of the value at `place`. What the text refers to goes into `names`."""
    value = f"value{depth}"
    if isinstance(like, np.ndarray):
        names[like.dtype.name] = like.dtype
        yield f"isinstance({value} := {place}, ndarray) and {value}.dtype == {like.dtype.name}"
        yield f"{value}.ndim == {like.ndim} and {value}.flags.c_contiguous"
    elif isinstance(like, tuple):
        names[type(like).__name__] = type(like)
        yield f"isinstance({value} := {place}, {type(like).__name__})"
        if type(like) is tuple:
            yield f"len({value}) == {len(like)}"
        for i, part in enumerate(like):
            yield from _conditions(f"{value}[{i}]", part, names, depth + 1)
    elif isinstance(like, int):  # the compiled code converts a float itself, and raises if it cannot
        yield f"isinstance({place}, whole)"
