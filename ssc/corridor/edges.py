"""Road edges in configuration space: how far the car's axle may be from the reference line."""

import math

import numpy as np

from ssc.arrays import Floats
from ssc.frenet import CURVATURE, HEADING, STEP, X, Y
from ssc.jit import kernel
from ssc.scene import Body
from ssc.state import FRONT_HIGH, FRONT_LOW, REAR_HIGH, REAR_LOW

WIDEST = 7.0  # m: no plan strays farther from the reference line
MOST_BENT = 0.7  # curvature times offset; the frame is singular at 1
_CLEARANCE = 0.05  # m, for the sag of an edge between stations
_SLACK = 0.3  # m around the seeds where the edges have to give way


@kernel
def axle_bounds(line: Floats, edges: Floats, body: Body) -> Floats:
    """(n, 2): the least and greatest l at which a car aligned with the line stays within `edges` (n, 2).

    The edges are taken into each station's own frame, so the swing of the overhangs in curves is exact.
    """
    count = len(line)
    bounds, points, axes = np.empty((count, 2)), np.empty((count, 2, 2)), np.empty((count, 2))
    for i in range(count):
        axes[i, 0], axes[i, 1] = math.cos(line[i, HEADING]), math.sin(line[i, HEADING])
        for side in range(2):
            offset = edges[i, side]
            if offset * line[i, CURVATURE] > 0.95:
                offset = 0.95 / line[i, CURVATURE]
            points[i, side, 0] = line[i, X] - offset * axes[i, 1]
            points[i, side, 1] = line[i, Y] + offset * axes[i, 0]
    behind, ahead = body.rear + 2 * STEP, body.front + 1.5 * STEP
    for i in range(count):
        for side in range(2):
            sign = 2.0 * side - 1.0
            room = WIDEST
            if sign * line[i, CURVATURE] > 0:
                room = min(room, MOST_BENT / abs(line[i, CURVATURE]))
            for j in range(max(i - int(2 * behind / STEP), 0), min(i + int(2 * ahead / STEP), count)):
                dx, dy = points[j, side, 0] - line[i, X], points[j, side, 1] - line[i, Y]
                along = dx * axes[i, 0] + dy * axes[i, 1]
                if -behind <= along <= ahead and abs(line[j, HEADING] - line[i, HEADING]) < 1.4:
                    room = min(
                        room, sign * (dy * axes[i, 0] - dx * axes[i, 1]) - body.half_width - _CLEARANCE
                    )
            bounds[i, side] = sign * room
    return bounds


@kernel
def along_track(values: Floats, s: float, count: int, sign: float) -> Floats:
    """The tighter of the two stations around each of `count` samples, STEP apart from `s`.

    `sign` is 1 where the values are upper bounds and -1 where they are lower bounds.
    """
    out = np.empty(count)
    first, last = math.floor(s / STEP), len(values) - 1
    for i in range(count):
        before, after = values[min(max(first + i, 0), last)], values[min(max(first + i + 1, 0), last)]
        out[i] = sign * min(sign * before, sign * after)
    return out


@kernel
def track_bounds(paved: Floats, marked: Floats, covered: Floats, s: float, yielding: bool) -> Floats:
    """(m, 2): the bounds on l beside seeds that start at `s` and cover the ranges `covered` (m, 4).

    A solid line (`marked`) binds wherever the seeds keep to their side of it: crossing one to pass a
    blockage is the behaviour's decision. If `yielding`, the edge (`paved`) gives way to seeds that start at
    or beyond it, until they are back inside.
    """
    out = np.empty((len(covered), 2))
    for side in range(2):
        sign = 2.0 * side - 1.0
        edge = along_track(paved[:, side], s, len(covered), sign)
        solid = along_track(marked[:, side], s, len(covered), sign)
        outside = yielding
        for i in range(len(covered)):
            if side == 0:
                reach = -min(covered[i, REAR_LOW], covered[i, FRONT_LOW])
            else:
                reach = max(covered[i, REAR_HIGH], covered[i, FRONT_HIGH])
            outside = outside and reach > sign * edge[i] - _SLACK
            if outside:
                out[i, side] = sign * (reach + _SLACK)
            elif reach < sign * solid[i] - _SLACK:
                out[i, side] = sign * min(sign * solid[i], sign * edge[i])
            else:
                out[i, side] = edge[i]
        # A cube spans several samples, so the bounds must not pinch in just beside wider seeds.
        wide = out[:, side].copy()
        for j in range(len(covered)):
            beyond = sign * wide[j] > sign * edge[j]
            if not beyond and sign * wide[j] <= sign * solid[j]:
                continue
            for way in (-1, 1):
                i = j + way
                while 0 <= i < len(covered) and abs(i - j) <= 8 and (beyond or wide[i] != edge[i]):
                    room = sign * wide[j] if beyond else min(sign * wide[j], sign * edge[i])
                    out[i, side], i = sign * max(sign * out[i, side], room), i + way
    return out


def widened(bounds: Floats, leeway: float) -> Floats:
    """Bounds on l (n, 2), with `leeway` m more on each side."""
    return bounds + np.array([-leeway, leeway])
