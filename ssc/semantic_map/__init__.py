"""The road network as the planner knows it: lanes, their links, and where to stop."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from ssc.semantic_map.lane import Lane
from ssc.semantic_map.table import LaneTable

__all__ = ["Lane", "SemanticMap", "StopKind", "StopLine"]


class StopKind(IntEnum):
    """What a stop line belongs to."""

    LIGHT = 0
    SIGN = 1


@dataclass(frozen=True)
class StopLine:
    """Where traffic in one lane stops for a light or a sign."""

    lane: int  # index into `SemanticMap.lanes`
    s: float  # m along the lane to the centre of the trigger volume: the front bumper stops here
    kind: StopKind  # a light or a sign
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
