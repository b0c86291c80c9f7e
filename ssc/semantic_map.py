"""The road network as the planner knows it: lanes, their links, and where to stop."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from ssc.arrays import Bools, Floats
from ssc.lane_table import LaneTable

__all__ = ["Lane", "SemanticMap", "StopKind", "StopLine"]


class StopKind(IntEnum):
    """What a stop line belongs to."""

    LIGHT = 0
    SIGN = 1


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
    left: int = -1
    oncoming: int = -1  # the neighbour on the left that runs the other way, or -1
    junction: int = -1  # the junction's id, or -1
    source: tuple[int, ...] = ()  # OpenDRIVE's road id, section index and lane id, if it comes from there


@dataclass(frozen=True)
class StopLine:
    """Where traffic in one lane stops for a light or a sign."""

    lane: int
    s: float  # m along the lane to the centre of the trigger volume: the front bumper stops here
    kind: StopKind
    signal: int  # names the light or sign in scenes; the same in every run on this map
    reach: float = 0.0  # m beyond `s` at which the middle of a car leaves a sign's zone


@dataclass(frozen=True)
class SemanticMap:
    """Driving lanes and stop lines."""

    name: str
    lanes: tuple[Lane, ...]
    stop_lines: tuple[StopLine, ...] = ()

    @cached_property
    def table(self) -> LaneTable:
        """The lanes' points in flat arrays, built on first use."""
        return LaneTable(self.lanes)
