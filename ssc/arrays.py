"""Names for the array types in annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def plain(values: Any, kind: type = np.float64) -> Any:
    """A C-ordered array of one type: the same array if it is one already."""
    return np.ascontiguousarray(values, kind)
