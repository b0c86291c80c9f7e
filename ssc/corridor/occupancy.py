"""Obstacles in configuration space: the boxes of (s, l) that the axle must avoid in each time slice."""

import math

import numpy as np

from ssc.arrays import Floats
from ssc.corridor.contact import MOST_RANGES, scan, stand_car
from ssc.frenet import STEP, station
from ssc.jit import kernel
from ssc.prediction.futures import Futures
from ssc.scene import Body
from ssc.settings import CorridorSettings, Limits
from ssc.state import Start

# The columns of a box. ROW is the future that it comes from, and ALONG that future's speed along the line.
SLICE, ROW, S_FROM, S_TO, L_FROM, L_TO, ALONG = range(7)


@kernel
def half_trim(body: Body) -> float:
    """How much later the rear half of the car meets a box, and how much sooner the front half leaves it."""
    return 0.45 * (body.front + body.rear)


@kernel
def _swept(futures: Futures, row: int, k: int, time: float, out: Floats) -> None:
    """One box around a future during slice `k`: x, y, cos, sin, half length, half width, z."""
    a, b = futures.poses[row, k], futures.poses[row, k + 1]
    yaw, turn = (a[2] + b[2]) / 2, abs(b[2] - a[2]) / 2
    cos, sin, dx, dy = math.cos(yaw), math.sin(yaw), b[0] - a[0], b[1] - a[1]
    length = futures.sizes[row, 0] + futures.sizes[row, 2] * time
    width = futures.sizes[row, 1] + futures.sizes[row, 3] * time
    out[0], out[1], out[2], out[3], out[6] = a[0] + dx / 2, a[1] + dy / 2, cos, sin, a[3]
    out[4] = length + abs(dx * cos + dy * sin) / 2 + width * turn
    out[5] = width + abs(dy * cos - dx * sin) / 2 + length * turn


@kernel
def reach_of(speed_limits: Floats, start: Start, limits: Limits, slices: int, step: float) -> Floats:
    """(slices,): the s up to which obstacles matter: as far as the car can get, and then leaders' range."""
    here, top = station(start.s, len(speed_limits)), 0.0
    for limit in speed_limits[here : here + 300]:
        top = max(top, limit)
    top = max(min(top, limits.speed), start.speed)
    reach, s = np.empty(slices), start.s + 25.0 + 2 * top
    for k in range(slices):
        s += min(start.speed + limits.acceleration * (k + 1) * step, top) * step
        reach[k] = s
    return reach


@kernel
def _doubled(boxes: Floats) -> Floats:
    larger = np.empty((2 * len(boxes), 7))
    for i in range(len(boxes)):
        for column in range(7):
            larger[i, column] = boxes[i, column]
    return larger


@kernel
def occupy(
    line: Floats,
    paved: Floats,
    futures: Futures,
    start: Start,
    reach: Floats,
    step: float,
    body: Body,
    settings: CorridorSettings,
) -> Floats:
    """(b, 7) boxes in order of their slice. In slice k the line is searched as far as s = `reach[k]`."""
    rows, slices = futures.poses.shape[0], futures.poses.shape[1] - 1
    first, last = station(start.s - 6.0, len(line)), station(reach[-1], len(line))
    car = stand_car(line, paved, first, last, start.offset, body, settings)
    out, box, bands = np.empty((64 + rows * slices, 7)), np.empty(7), np.empty((3, 4))
    ranges, found = np.empty((rows, MOST_RANGES, 4)), np.zeros(rows, np.int64)
    poses, stood, count = futures.poses, np.zeros(rows, np.int64), 0
    for k in range(slices):
        for row in range(rows):
            dx, dy = poses[row, k + 1, 0] - poses[row, k, 0], poses[row, k + 1, 1] - poses[row, k, 1]
            stands = dx == 0 and dy == 0 and poses[row, k + 1, 2] == poses[row, k, 2]
            if not (stands and stood[row]):
                _swept(futures, row, k, (k + 1) * step, box)
                far = last if stands else station(reach[k], len(line))
                found[row] = scan(car, far - first, box, bands, ranges[row])
            stood[row] = stands
            if count + found[row] > len(out):
                out = _doubled(out)
            for j in range(found[row]):
                s_from, s_to = ranges[row, j, 0], ranges[row, j, 1]
                middle = station((s_from + s_to) / 2, len(car))
                out[count, SLICE], out[count, ROW] = k, row
                out[count, S_FROM], out[count, S_TO] = first * STEP + s_from, first * STEP + s_to
                out[count, L_FROM], out[count, L_TO] = ranges[row, j, 2], ranges[row, j, 3]
                out[count, ALONG] = (dx * car[middle, 2] + dy * car[middle, 3]) / step
                count += 1
    return out[:count]
