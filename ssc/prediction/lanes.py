"""The semantic map as flat arrays, for the compiled prediction."""

from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints, plain
from ssc.semantic_map import Lane, SemanticMap
from ssc.semantic_map.table import distances_along

# The columns of `points`, and of `facts`.
X, Y, Z, HEADING, S, WIDTH, LIMIT = range(7)
LENGTH, TURN, IN_JUNCTION, HAS_RIGHT, HAS_LEFT, STOP_S, STOP_KIND, STOP_SIGNAL = range(8)
MOST_SUCCESSORS = 4


class LaneArrays(NamedTuple):
    """p points of n lanes."""

    points: Floats  # (p, 7)
    lane_of: Ints  # (p,)
    starts: Ints  # (n + 1,) each lane's first point
    successors: Ints  # (n, 4), straightest first, padded with -1
    facts: Floats  # (n, 8); STOP_S is -1 where a lane has no stop line
    usage: Floats  # (n, 2): how many vehicles have lately driven each lane, and when that was counted


def _points(lane: Lane) -> Floats:
    steps = np.diff(lane.points[:, :2], axis=0)
    headings = np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))
    headings = (np.r_[headings[0], headings] + np.r_[headings, headings[-1]]) / 2
    return np.c_[lane.points, headings, distances_along(lane.points), lane.widths, lane.speed_limits]


def lane_arrays(semantic_map: SemanticMap) -> LaneArrays:
    """Flatten a map."""
    lanes = semantic_map.lanes
    points = [_points(lane) for lane in lanes]
    facts = np.array(
        [
            (
                own[-1, S],
                abs(own[-1, HEADING] - own[0, HEADING]),
                lane.junction >= 0,
                lane.right >= 0,
                lane.left >= 0,
                -1,
                0,
                0,
            )
            for lane, own in zip(lanes, points, strict=True)
        ],
        dtype=float,
    )
    for stop in semantic_map.stop_lines:
        facts[stop.lane, STOP_S:] = stop.s, stop.kind, stop.signal
    successors = np.full((len(lanes), MOST_SUCCESSORS), -1)
    for index, lane in enumerate(lanes):
        following = sorted(lane.successors, key=lambda successor: facts[successor, TURN])[:MOST_SUCCESSORS]
        successors[index, : len(following)] = following
    counts = [len(own) for own in points]
    starts = np.r_[0, np.cumsum(counts)]
    return LaneArrays(
        plain(np.concatenate(points)),
        np.repeat(np.arange(len(lanes)), counts),
        starts,
        successors,
        facts,
        np.zeros((len(lanes), 2)),
    )
