"""One lane of the road network."""

from dataclasses import dataclass

from ssc.arrays import Bools, Floats


@dataclass(frozen=True)
class Lane:
    """One lane of one road section, sampled at n >= 2 distinct points in the direction of travel."""

    points: Floats  # (n, 3): x, y, z of the centre, about 1 m apart
    widths: Floats  # (n,) m
    speed_limits: Floats  # (n,) m/s
    may_change: Bools  # (n, 2): the marking lets one cross to the right, to the left
    verges: Floats  # (n, 2): m of parking lane and shoulder next to the lane on the right, on the left
    successors: tuple[int, ...] = ()  # indices into `SemanticMap.lanes`
    right: int = -1  # the neighbour that runs the same way, or -1
    left: int = -1  # likewise on the left
    oncoming: int = -1  # the neighbour on the left that runs the other way, or -1
    junction: int = -1  # the junction's id, or -1
    source: tuple[int, ...] = ()  # OpenDRIVE's road id, section index and lane id, if it comes from there
