"""Obstacles in configuration space: the boxes of (s, l) that the axle must avoid in each time slice.

No obstacle is projected onto the line. Instead the car is stood at each station, and the separating-axis
test gives the range of l at which it would touch the obstacle. That holds in any curve.
"""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats
from ssc.compiled import inner, kernel
from ssc.frenet import CURVATURE, HEADING, STEP, X, Y, Z, station
from ssc.scene import Body
from ssc.settings import CorridorSettings
from ssc.state import Start

# The columns of a box. ROW is the future that it comes from, and ALONG that future's speed along the line.
SLICE, ROW, S_FROM, S_TO, L_FROM, L_TO, ALONG = range(7)
_CENTRE_BAND = 0.4  # m each side of the line, boxed on its own so that slanted obstacles waste little
_OTHER_LEVEL = 3.0  # m of height that put an obstacle on a bridge or under one
_CORNER = 0.15  # m by which a turned car is longer than an aligned one


class Futures(NamedTuple):
    """h futures of obstacles. Between two time steps a pose changes linearly."""

    poses: Floats  # (h, k + 1, 4): x, y, unwrapped yaw, z
    sizes: Floats  # (h, 4): half length, half width, and the growth of each in m/s


@kernel
def half_trim(body: Body) -> float:
    """How much later than the nose the rear half meets a box, and how much sooner the front half leaves it."""
    return 0.45 * (body.front + body.rear)


@inner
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


@inner
def _contact(car: Floats, i: int, box: Floats) -> tuple[float, float]:
    """The range of l in which the car at station `i` touches `box`; empty if the first is the greater."""
    dx, dy = box[0] - car[i, 0], box[1] - car[i, 1]
    cos, sin = box[2] * car[i, 2] + box[3] * car[i, 3], box[3] * car[i, 2] - box[2] * car[i, 3]
    x, y = dx * car[i, 2] + dy * car[i, 3], dy * car[i, 2] - dx * car[i, 3]
    length, width = car[i, 4], car[i, 5]
    if abs(x) > length + box[4] * abs(cos) + box[5] * abs(sin) or abs(box[6] - car[i, 6]) > _OTHER_LEVEL:
        return 1.0, 0.0
    reach = width + box[4] * abs(sin) + box[5] * abs(cos)
    low, high = max(y - reach, car[i, 7]), min(y + reach, car[i, 8])
    if abs(sin) > 1e-3:
        middle, reach = y + x * cos / sin, (box[4] + length * abs(cos)) / abs(sin) + width
        low, high = max(low, middle - reach), min(high, middle + reach)
    if abs(cos) > 1e-3:
        middle, reach = y - x * sin / cos, (box[5] + length * abs(sin)) / abs(cos) + width
        low, high = max(low, middle - reach), min(high, middle + reach)
    return low, high


@inner
def _stood(
    line: Floats, paved: Floats, first: int, last: int, offset: float, body: Body, settings: CorridorSettings
) -> Floats:
    """The car at each station: centre x, y, cos, sin, half length, half width, z, least and greatest l.

    It is enlarged by the margins and by what it sweeps between stations.
    """
    car = np.empty((last - first + 1, 9))
    middle, length = (body.front - body.rear) / 2, (body.front + body.rear) / 2
    for i in range(len(car)):
        j = first + i
        cos, sin, turn = math.cos(line[j, HEADING]), math.sin(line[j, HEADING]), abs(line[j, CURVATURE])
        car[i, 0], car[i, 1], car[i, 2], car[i, 3] = (
            line[j, X] + middle * cos,
            line[j, Y] + middle * sin,
            cos,
            sin,
        )
        car[i, 4] = length + _CORNER + settings.end_margin + STEP * turn
        car[i, 5] = body.half_width + settings.side_margin + body.front * turn * STEP / 4
        car[i, 6] = line[j, Z]
        car[i, 7], car[i, 8] = min(paved[j, 0], offset - 1.5) - 0.5, max(paved[j, 1], offset + 1.5) + 0.5
    return car


@inner
def _close_run(bands: Floats, out: Floats, count: int) -> int:
    """Write the three bands of a run of stations as boxes, joining those that span the same stations."""
    written = count
    for band in range(3):
        if bands[band, 0] > bands[band, 1]:
            continue
        if (
            count > written
            and out[count - 1, S_FROM] == bands[band, 0]
            and out[count - 1, S_TO] == bands[band, 1]
        ):
            out[count - 1, L_TO] = bands[band, 3]
        else:
            for column in range(4):
                out[count, S_FROM + column] = bands[band, column]
            count += 1
        bands[band, 0], bands[band, 1], bands[band, 2], bands[band, 3] = (
            math.inf,
            -math.inf,
            math.inf,
            -math.inf,
        )
    return count


@inner
def _scan(car: Floats, first: int, last: int, box: Floats, bands: Floats, out: Floats) -> int:
    """Write the boxes of one swept obstacle, and return their number."""
    radius = car[0, 4] + box[4] + box[5] + car[0, 5] + 1.0
    i, touched, count = 0, False, 0
    while i <= last:
        low, high = _contact(car, i, box)
        if low <= high:
            touched, s = True, (first + i) * STEP
            for band in range(3):
                bottom = low if band == 0 else max(low, _CENTRE_BAND * (2 * band - 3))
                top = high if band == 2 else min(high, _CENTRE_BAND * (2 * band - 1))
                if bottom <= top:
                    bands[band, 0], bands[band, 1] = min(bands[band, 0], s - STEP / 2), s + STEP / 2
                    bands[band, 2], bands[band, 3] = min(bands[band, 2], bottom), max(bands[band, 3], top)
        # The buffer has room for a few runs of stations; any more merge into the last.
        if touched and (i == last or (low > high and count + 6 < len(out))):
            count, touched = _close_run(bands, out, count), False
        if not touched:
            gap = math.sqrt((box[0] - car[i, 0]) ** 2 + (box[1] - car[i, 1]) ** 2) - radius
            i += max(int((gap - max(-car[i, 7], car[i, 8])) / STEP), 0)
        i += 1
    return count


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
    car = _stood(line, paved, first, last, start.offset, body, settings)
    out, box = np.empty((64 + rows * 16, 7)), np.empty(7)
    bands = np.empty((3, 4))
    for band in range(3):
        bands[band, 0], bands[band, 1], bands[band, 2], bands[band, 3] = (
            math.inf,
            -math.inf,
            math.inf,
            -math.inf,
        )
    kept, found, count = np.empty((rows, 13, 7)), np.zeros(rows, np.int64), 0
    for k in range(slices):
        for row in range(rows):
            a, b = futures.poses[row, 0], futures.poses[row, slices]
            dx = futures.poses[row, k + 1, 0] - futures.poses[row, k, 0]
            dy = futures.poses[row, k + 1, 1] - futures.poses[row, k, 1]
            still = dx == 0 and dy == 0 and a[0] == b[0] and a[2] == b[2] and futures.sizes[row, 3] == 0
            if k == 0 or not still:
                _swept(futures, row, k, (k + 1) * step, box)
                far = last if still else station(reach[k], len(line))
                found[row] = _scan(car, first, far - first, box, bands, kept[row])
                for j in range(found[row]):
                    middle = station((kept[row, j, S_FROM] + kept[row, j, S_TO]) / 2 - first * STEP, len(car))
                    kept[row, j, ALONG] = (dx * car[middle, 2] + dy * car[middle, 3]) / step
            if count + found[row] > len(out):
                out = np.concatenate((out, out))
            for j in range(found[row]):
                out[count, SLICE], out[count, ROW] = k, row
                for column in range(S_FROM, ALONG + 1):
                    out[count, column] = kept[row, j, column]
                count += 1
    return out[:count]
