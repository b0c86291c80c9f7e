"""What a prediction hands to the later stages."""

from typing import NamedTuple

from ssc.arrays import Floats


class Futures(NamedTuple):
    """h futures of obstacles. Between two time steps a pose changes linearly."""

    poses: Floats  # (h, k + 1, 4): x, y, unwrapped yaw, z
    sizes: Floats  # (h, 4): half length, half width, and the growth of each in m/s
