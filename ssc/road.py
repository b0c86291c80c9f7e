"""A reference line with what lies beside and along it."""

from enum import IntEnum
from typing import NamedTuple

from ssc.arrays import Bools, Floats, Ints
from ssc.frenet import STEP, station
from ssc.jit import kernel

RIGHT_SIDE, LEFT_SIDE = 0, 1  # the columns of every (n, 2) array here


class Beside(IntEnum):
    """What lies next to the reference lane."""

    NOTHING = 0  # no driving lane
    LANE = 1  # runs the same way
    ONCOMING = 2  # runs the other way


class Road(NamedTuple):
    """One chain of lanes, described at the n stations of its reference line, in C-ordered arrays."""

    line: Floats  # (n, 6) from `fit_line`
    half_widths: Floats  # (n,) m, of the reference lane
    beside: Ints  # (n, 2) of Beside
    centres: Floats  # (n, 2): l of each neighbour's centre (negative on the right); 0 where there is none
    may_change: Bools  # (n, 2): the marking may be crossed
    edges: Floats  # (n, 2): l where the drivable surface ends, oncoming lanes and verges included
    speed_limits: Floats  # (n,) m/s
    junctions: Bools  # (n,)

    def has_junction(self, s: float, length: float) -> bool:
        """Whether any of the `length` m from `s` lies in a junction. Kernels use `junction_within`."""
        first = station(s, len(self.line))
        return bool(self.junctions[first : first + int(length / STEP)].any())


@kernel
def junction_within(road: Road, s_from: float, s_to: float) -> bool:
    """Whether any of a range of s lies in a junction."""
    for j in range(station(s_from, len(road.line)), station(s_to, len(road.line)) + 1):
        if road.junctions[j]:
            return True
    return False
