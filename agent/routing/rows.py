"""Between routes and rows of the lane table."""

import numpy as np

from agent.route import Route
from ssc.arrays import Floats, Ints
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import LaneTable

REPEATED = 0.04  # m: points closer than this are one
_HEADING = 8.0  # m that a lane at right angles to the car counts as farther off


def pose_misfit(table: LaneTable, rows: Ints, point: Floats, yaw: float) -> Floats:
    """In m, how badly each row fits a car at `point` (3,): by distance, heading and level."""
    misfit = table.gaps(rows, point) + _HEADING * (1 - np.cos(table.headings[rows] - yaw))
    return np.asarray(misfit + np.maximum(np.abs(table.points[rows, 2] - point[2]) - 2, 0))


def forward_only(semantic_map: SemanticMap, pieces: list[Ints]) -> Ints:
    """Join pieces, leaving out what a piece repeats because it starts behind the end of the last."""
    table, rows = semantic_map.table, pieces[0].tolist()
    for piece in pieces[1:]:
        end = rows[-1]
        road = table.carriageway(int(table.lane[end]))
        skip = 0
        while skip < len(piece) and table.lane[piece[skip]] in road:
            if table.abreast(piece[skip], table.lane[end]) > end:
                break
            skip += 1
        # A lane change among the skipped rows must still be made, one lane at a time.
        for lane in dict.fromkeys(table.lane[piece[:skip]].tolist()):
            if lane != table.lane[rows[-1]]:
                rows.append(int(table.abreast(end, lane)))
        rows += piece[skip:].tolist()
    return np.array(rows)


def as_route(semantic_map: SemanticMap, rows: Ints) -> Route:
    """Without the repeated point where two lanes meet. Each lane keeps a point, to show the links."""
    table = semantic_map.table
    lanes, keep = table.lane[rows], np.ones(len(rows), dtype=bool)
    for i in np.flatnonzero(np.hypot(*np.diff(table.points[rows, :2], axis=0).T) < REPEATED).tolist():
        if i == 0 or (keep[i - 1] and lanes[i - 1] == lanes[i]):
            keep[i] = False
        elif i + 2 == len(rows) or lanes[i + 1] == lanes[i + 2]:
            keep[i + 1] = False
    return Route(table.points[rows[keep]], lanes[keep])
