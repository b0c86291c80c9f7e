"""A road user's way: the chain of lanes, in its own direction, that its track fits best."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely

from harness.referee.tracks import Track
from harness.views.shapes import OTHER_LEVEL
from ssc.arrays import Bools, Floats
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import distances_along, turn

BEHIND, AHEAD = 80.0, 80.0  # m that a way reaches from its user
FARTHEST = 8.0  # m from its own lane, as a car is that passes in the oncoming one
ALONG = math.radians(60)  # off a lane's direction, up to which it goes that lane's way
IN_LINE = math.radians(20)  # the same for a car that has settled in the lane
LEAST_PLAY = 0.7  # m off the centre that a settled car may be, however narrow the lane
MEMORY = 10.0  # m of travel over which a place's weight in the fit falls to 1/e


class Place(NamedTuple):
    """Points relative to a way, each (n,)."""

    s: Floats  # m along it
    offset: Floats  # m to the left of its centre
    heading: Floats  # the way's, there
    half_width: Floats  # the lane's, there


class Transit(NamedTuple):
    """Where a way goes through a junction."""

    junction: int
    entry: float  # m along the way
    exit: float
    approach: int  # the lane before it, or -1


class LaneChain:
    """Linked lanes as one line."""

    def __init__(self, semantic_map: SemanticMap, lanes: list[int]) -> None:
        table = semantic_map.table
        rows = np.concatenate([table.rows(lane) for lane in lanes])
        self.lanes, self._map = lanes, semantic_map
        self._points, self._widths = table.points[rows, :2], table.widths[rows]
        self._headings, self._s = np.unwrap(table.headings[rows]), distances_along(self._points)
        self.starts = {lane: float(self._s[np.argmax(table.lane[rows] == lane)]) for lane in lanes}
        self.line = shapely.LineString(self._points)

    def locate(self, points: Floats) -> Place:
        """For points (n, 2 or more). Past its ends the way goes straight on."""
        s = shapely.line_locate_point(self.line, shapely.points(points[:, :2]))
        heading, (dx, dy) = self.heading_at(s), (points[:, :2] - self.point_at(s)).T
        cos, sin = np.cos(heading), np.sin(heading)
        half_width = np.interp(s, self._s, self._widths) / 2
        return Place(s + dx * cos + dy * sin, dy * cos - dx * sin, heading, half_width)

    def point_at(self, s: Floats, offset: float = 0.0) -> Floats:
        """(n, 2) for `s` (n,)."""
        heading, beyond = self.heading_at(s), s - np.clip(s, 0.0, self._s[-1])
        x, y = (np.interp(s, self._s, column) for column in self._points.T)
        cos, sin = np.cos(heading), np.sin(heading)
        return np.c_[x + beyond * cos - offset * sin, y + beyond * sin + offset * cos]

    def heading_at(self, s: Floats) -> Floats:
        """(n,) without wrapping, so that a difference is the turn between two places."""
        return np.asarray(np.interp(s, self._s, self._headings))

    def holds(self, point: Floats, margin: float = 0.0) -> bool:
        """Whether a point is on these lanes."""
        place = self.locate(point[None])
        return bool(abs(place.offset[0]) <= place.half_width[0] + margin)

    def distances_to(self, track: Track) -> Floats:
        """(n,) m from the lanes' edge to the track's box; negative once that is on them."""
        half_width = self.locate(track.poses).half_width
        return np.asarray(shapely.distance(self.line, track.boxes) - half_width)

    def carries(self, track: Track) -> Bools:
        """(n,): whether its centre is on these lanes, and it goes their way."""
        place = self.locate(track.poses)
        return (np.abs(place.offset) <= place.half_width) & (_skew(place, track) < ALONG)

    def has_settled(self, track: Track) -> Bools:
        """(n,): whether it is within these lanes, and in line with them."""
        place = self.locate(track.poses)
        play = np.maximum(place.half_width - track.extent[1], LEAST_PLAY)
        return (np.abs(place.offset) <= play) & (_skew(place, track) < IN_LINE)

    @cached_property
    def passages(self) -> list[Transit]:
        """In the order in which it meets them."""
        found, before = [], -1
        for junction, group in groupby(self.lanes, lambda lane: self._map.lanes[lane].junction):
            lanes = list(group)
            end = self.starts[lanes[-1]] + float(self._map.table.lengths[lanes[-1]])
            if junction >= 0:
                found.append(Transit(junction, self.starts[lanes[0]], end, before))
            before = lanes[-1]
        return found

    @property
    def bending(self) -> float:
        """rad, all its turns added up."""
        return float(np.abs(np.diff(self._headings)).sum())


def way_of(track: Track, semantic_map: SemanticMap) -> LaneChain | None:
    """None if no lane near its last pose runs its way."""
    if not semantic_map.lanes:
        return None
    table, pose = semantic_map.table, track.poses[-1]
    rows = table.nearby(pose[:3], FARTHEST)
    level = np.abs(table.points[rows, 2] - pose[2]) < OTHER_LEVEL
    rows = rows[level & (np.abs(turn(table.headings[rows], pose[3])) < ALONG)]
    chains = {
        (*chain, *_straight_on(semantic_map, chain, AHEAD - table.lengths[chain[-1]] + table.s[row]))
        for row in rows
        for chain in _chains_to(semantic_map, [int(table.lane[row])], BEHIND - table.s[row])
    }
    ends, weights = _landmarks(track)

    def misfit(way: LaneChain) -> float:
        # Where the track cannot tell, as for a car that stands at a fork, it goes straight.
        return float(shapely.distance(way.line, ends) @ weights) + 0.02 * way.bending

    return min((LaneChain(semantic_map, list(chain)) for chain in sorted(chains)), key=misfit, default=None)


def _skew(place: Place, track: Track) -> Floats:
    return np.abs(turn(place.heading, track.poses[:, 3]))


def _landmarks(track: Track) -> tuple[np.ndarray, Floats]:
    """Its centre at each metre of its last travel and its last nose, with weights that add up to 1."""
    back = np.arange(0.0, min(track.travel[-1], BEHIND) + 1e-6)
    points = np.r_[track.along_path(track.travel[-1] - back)[:, :2], track.noses[-1:]]
    weights = np.exp(-np.r_[back, 0.0] / MEMORY)
    return np.asarray(shapely.points(points)), weights / weights.sum()


def _chains_to(semantic_map: SemanticMap, chain: list[int], length: float) -> Iterator[list[int]]:
    """Every way of putting `length` more metres of lanes before the chain."""
    table = semantic_map.table
    earlier = [lane for lane in table.predecessors[chain[0]] if lane not in chain]
    if not earlier or (length <= 0 and not table.in_junction[chain[0]]):
        yield chain
        return
    for lane in earlier:
        yield from _chains_to(semantic_map, [lane, *chain], length - table.lengths[lane])


def _straight_on(semantic_map: SemanticMap, chain: list[int], length: float) -> list[int]:
    """The lanes that follow the chain for `length` metres, and turn least."""
    table, lanes = semantic_map.table, list(chain)
    while length > 0 and (onward := [i for i in semantic_map.lanes[lanes[-1]].successors if i not in lanes]):
        bends = turn(table.headings[table.first[onward]], table.headings[table.last[onward]])
        lanes.append(onward[int(np.abs(bends).argmin())])
        length -= table.lengths[lanes[-1]]
    return lanes[len(chain) :]
