"""Where each of the route's lane changes may be made."""

from typing import NamedTuple

import numpy as np

from agent.course.chain import Chain, trace
from agent.course.roadside import NARROWEST, STRAIGHT, nearest_points
from ssc.arrays import Bools, Floats, Ints
from ssc.frenet import CURVATURE, HEADING, STEP
from ssc.road import Beside, Road
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import turn

REACH = 100.0  # m before and after the route's own change
ROOM = 30.0  # m that each of several changes in a row gets, if the road has them
CRAMPED = 22.0  # m: a change with less room than this may take in solid lines and bends
SHARPEST = 0.2  # 1/m: no lane is changed in a tighter bend
AMPLE = 80.0  # m of broken line with which a window need not take in a solid one
SHORTEST = 8.0  # m: the window where the lanes hardly run side by side at all


class Window(NamedTuple):
    """A stretch of one leg's line beside which the next leg's lane runs."""

    usual: tuple[float, float]  # from and to: not over a solid line or in a junction's bend, if avoidable
    utmost: tuple[float, float]  # wherever the two lanes run side by side
    centres: Floats  # l of the next leg's lane at every station; meaningful within the window


def find_window(semantic_map: SemanticMap, road: Road, chain: Chain, following: Chain, side: int) -> Window:
    """The widest window for the change from `chain` to `following`, on the left (1) or right (-1)."""
    table, change = semantic_map.table, chain.s[chain.end]
    stations = np.arange(len(road.line)) * STEP
    here = int(np.abs(stations - change).argmin())
    # Walk both ways from the change, so that a loop of either line cannot be mistaken for this place.
    start = following.s[following.start]
    ahead = trace(following.line, road.line[here:, :3], start)
    behind = _trace_back(following.line, road.line[:here, :3], start)
    s, offsets = np.concatenate([behind[0], ahead[0]]), np.concatenate([behind[1], ahead[1]])
    other = np.rint(s / STEP).astype(np.int64).clip(0, len(following.line) - 1)
    rows = following.rows[nearest_points(following)[other]]
    in_junction = road.junctions | table.in_junction[table.lane[rows]]
    bend = np.maximum(np.abs(road.line[:, CURVATURE]), np.abs(following.line[other, CURVATURE]))
    alongside = (
        (np.abs(stations - change) <= REACH)
        & (stations >= chain.s[0]) & (stations <= chain.s[-1])
        & (s >= following.s[0]) & (s <= following.s[-1])
        & (-side * offsets > 1.0)
        & (-side * offsets < road.half_widths + table.widths[rows] / 2 + 0.7)
        & (np.abs(turn(road.line[:, HEADING], following.line[other, HEADING])) < 0.25)
        & (np.abs(road.line[:, 2] - following.line[other, 2]) < 1.0)
        & (table.widths[rows] >= NARROWEST)
        & (bend < SHARPEST)
    )  # fmt: skip
    easy = alongside & ~(in_junction & (bend > STRAIGHT))
    if not easy.any():
        around = (change - SHORTEST / 2, change + SHORTEST / 2)
        return Window(around, around, -offsets)
    first, last = _run_near(easy, here)
    earliest, latest = _run_near(alongside, first)
    marked = first + np.flatnonzero(road.may_change[first : last + 1, int(side > 0)])
    utmost = (min(earliest, first) * STEP, max(latest, last) * STEP)
    if len(marked) * STEP >= AMPLE:
        first, last = marked[0], marked[-1]
    return Window((first * STEP, last * STEP), utmost, -offsets)


def _trace_back(line: Floats, points: Floats, s_last: float) -> tuple[Floats, Floats]:
    backward = line[::-1] * (1, 1, 1, 1, -1, 1) + (0, 0, 0, np.pi, 0, 0)
    length = (len(line) - 1) * STEP
    s, offsets = trace(backward, points[::-1], length - s_last)
    return length - s[::-1], -offsets[::-1]


def _run_near(flags: Bools, index: int) -> tuple[int, int]:
    """The first and last index of the run of true flags that is nearest to `index`, long runs preferred."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], flags, [False]])))
    firsts, lasts = edges[::2], edges[1::2] - 1
    away = np.maximum(np.maximum(firsts - index, index - lasts), 0)
    best = np.argmin(away - np.minimum(lasts - firsts, SHORTEST / STEP))
    return int(firsts[best]), int(lasts[best])


def share_room(windows: list[Window], shifts: Floats, goal: float) -> Floats:
    """From where and by where to make each change, (k, 2). A leg's s plus its shift is m along the route."""
    spans = np.array([window.usual for window in windows]) + shifts[:, None]
    cramped = np.diff(_staggered(spans, 0.0, goal))[:, 0] < CRAMPED
    spans[cramped] = (np.array([window.utmost for window in windows]) + shifts[:, None])[cramped]
    return _staggered(spans, 0.0, goal) - shifts[:, None]


def _staggered(windows: Floats, start: float, goal: float) -> Floats:
    """Narrow windows (k, 2), in m along the route, so that each change leaves room for the next."""
    starts = np.maximum.accumulate(np.maximum(windows[:, 0], start))
    ends = np.minimum.accumulate(np.minimum(windows[:, 1], goal)[::-1])[::-1]
    # A change's room is its share of the tightest stretch that it has to share with others.
    rooms = np.full(len(windows), ROOM)
    for i in range(len(windows)):
        for j in range(i, min(i + 8, len(windows))):
            rooms[i : j + 1] = np.minimum(rooms[i : j + 1], max(ends[j] - starts[i], 0.0) / (j - i + 1))
    for i in range(1, len(windows)):
        starts[i] = max(starts[i], starts[i - 1] + rooms[i - 1])
        ends[-i - 1] = min(ends[-i - 1], ends[-i] - rooms[-i])
    starts = np.minimum(starts, windows[:, 1] - STEP)
    return np.stack([starts, np.maximum(ends, starts + STEP)], axis=1)


def opened(road: Road, window: Window, limits: Floats, side: int) -> Road:
    """The road with the next leg's lane as its neighbour, free to change to, all along the window."""
    start, end = max(min(window.usual[0], limits[0]), 0.0), max(window.usual[1], limits[1])
    inside, column = slice(int(start / STEP), int(end / STEP) + 2), int(side > 0)
    beside, centres = road.beside.copy(), road.centres.copy()
    may_change = road.may_change.copy()
    beside[inside, column], may_change[inside, column] = Beside.LANE, True
    centres[inside, column] = window.centres[inside]
    edges = _paved_out(road, inside, side, side * window.centres[inside])
    return road._replace(beside=beside, centres=centres, may_change=may_change, edges=edges)


def with_lane_left_behind(road: Road, window: Window, shift: float, side: int) -> Road:
    """The next leg's road, paved out to the lane that the change leaves, as far as that runs beside it.

    `shift` turns an s of the window into one of this road.
    """
    stations = np.arange(int(window.utmost[0] / STEP), int(window.utmost[1] / STEP))
    stations = stations[(stations >= 0) & (stations < len(window.centres))]
    here = (stations + round(shift / STEP)).clip(0, len(road.line) - 1)
    return road._replace(edges=_paved_out(road, here, -side, np.abs(window.centres[stations])))


def _paved_out(road: Road, stations: slice | Ints, side: int, apart: Floats) -> Floats:
    """The road's edges (n, 2), taking in a lane whose centre is `apart` m to one side at some stations."""
    edges, column = road.edges.copy(), int(side > 0)
    outer = apart + np.maximum(road.half_widths[stations], 1.5)
    edges[stations, column] = side * np.maximum(side * edges[stations, column], outer)
    return edges
