"""Where along and beside the reference line the car would touch one box.

No obstacle is projected onto the line. Instead the car is stood at each station, and the separating-axis
test gives the range of l at which it would touch the box. That holds in any curve.

A box is x, y, cos, sin, half length, half width and z.
"""

import math

import numpy as np

from ssc.arrays import Floats
from ssc.frenet import CURVATURE, HEADING, STEP, X, Y, Z
from ssc.jit import kernel
from ssc.scene import Body
from ssc.settings import CorridorSettings

MOST_RANGES = 13  # for one box
OTHER_LEVEL = 3.0  # m of height that put an obstacle on a bridge or under one
_CENTRE_BAND = 0.4  # m each side of the line, ranged on its own so that slanted obstacles waste little
_CORNER = 0.15  # m by which a turned car is longer than an aligned one
_STRAIGHT = 0.0015  # 1/m: on a line that bends less, one station speaks for all those around it
_LEAST_L, _MOST_L, _STRAIGHT_TO, _BEND = 7, 8, 9, 10  # the columns of a car that follow those of a box


@kernel
def stand_car(
    line: Floats, paved: Floats, first: int, last: int, offset: float, body: Body, settings: CorridorSettings
) -> Floats:
    """(n, 11): the car as a box at each station, enlarged by the margins and by its sweep between stations.

    Then come the range of l that matters, the last station of the straight that it is on, and that
    straight's greatest curvature from here on.
    """
    car = np.empty((last - first + 1, 11))
    middle, length = (body.front - body.rear) / 2, (body.front + body.rear) / 2
    straight_to, bend = len(car) - 1, 0.0
    for i in range(len(car) - 1, -1, -1):
        j = first + i
        cos, sin, turn = math.cos(line[j, HEADING]), math.sin(line[j, HEADING]), abs(line[j, CURVATURE])
        car[i, 0], car[i, 1] = line[j, X] + middle * cos, line[j, Y] + middle * sin
        car[i, 2], car[i, 3], car[i, 6] = cos, sin, line[j, Z]
        car[i, 4] = length + _CORNER + settings.end_margin + STEP * turn
        car[i, 5] = body.half_width + settings.side_margin + body.front * turn * STEP / 4
        car[i, _LEAST_L] = min(paved[j, 0], offset - 1.5) - 0.5
        car[i, _MOST_L] = max(paved[j, 1], offset + 1.5) + 0.5
        straight_to, bend = (i - 1, 0.0) if turn > _STRAIGHT else (straight_to, max(bend, turn))
        car[i, _STRAIGHT_TO], car[i, _BEND] = straight_to, bend
    return car


@kernel
def _contact(car: Floats, i: int, box: Floats) -> tuple[float, float]:
    """The range of l in which the car at station `i` touches `box`; empty if the first is the greater."""
    dx, dy = box[0] - car[i, 0], box[1] - car[i, 1]
    cos, sin = box[2] * car[i, 2] + box[3] * car[i, 3], box[3] * car[i, 2] - box[2] * car[i, 3]
    x, y = dx * car[i, 2] + dy * car[i, 3], dy * car[i, 2] - dx * car[i, 3]
    length, width = car[i, 4], car[i, 5]
    if abs(x) > length + box[4] * abs(cos) + box[5] * abs(sin) or abs(box[6] - car[i, 6]) > OTHER_LEVEL:
        return 1.0, 0.0
    reach = width + box[4] * abs(sin) + box[5] * abs(cos)
    low, high = max(y - reach, car[i, _LEAST_L]), min(y + reach, car[i, _MOST_L])
    if abs(sin) > 1e-3:
        middle, reach = y + x * cos / sin, (box[4] + length * abs(cos)) / abs(sin) + width
        low, high = max(low, middle - reach), min(high, middle + reach)
    if abs(cos) > 1e-3:
        middle, reach = y - x * sin / cos, (box[5] + length * abs(sin)) / abs(cos) + width
        low, high = max(low, middle - reach), min(high, middle + reach)
    return low, high


@kernel
def _along_straight(car: Floats, i: int, box: Floats, out: Floats) -> tuple[int, bool]:
    """Take a box that is square to a straight in one go, from station `i` on.

    Returns the next station to look at, and whether `out` (4,) got a range, with s counted from car 0.
    """
    end, j = int(car[i, _STRAIGHT_TO]), i
    for _ in range(2):
        x = (box[0] - car[j, 0]) * car[j, 2] + (box[1] - car[j, 1]) * car[j, 3]
        j = min(max(j + int(x / STEP), i), end)
    dx, dy = box[0] - car[j, 0], box[1] - car[j, 1]
    x, y = dx * car[j, 2] + dy * car[j, 3], dy * car[j, 2] - dx * car[j, 3]
    cos, sin = abs(box[2] * car[j, 2] + box[3] * car[j, 3]), abs(box[3] * car[j, 2] - box[2] * car[j, 3])
    along, across = car[j, 4] + box[4] * cos + box[5] * sin, car[j, 5] + box[4] * sin + box[5] * cos
    turn = car[i, _BEND] * along  # by how much the line may turn beside the box
    across += turn * (along / 2 + box[4] + car[j, 4])
    along += turn * (abs(y) + across)
    s_from, s_to = j * STEP + x - along, j * STEP + x + along
    if s_to < i * STEP or s_from > end * STEP or abs(y) - across > 12:
        return end + 1, False
    if cos * sin > 0.1 or (s_to > end * STEP and end < len(car) - 1) or (s_from < i * STEP and i > 0):
        return max(i, int(s_from / STEP)), False
    out[0], out[1], out[2], out[3] = s_from, s_to, y - across, y + across
    a, b = max(int(s_from / STEP), 0), min(int(s_to / STEP), end)
    least = min(car[a, _LEAST_L], car[j, _LEAST_L], car[b, _LEAST_L])
    most = max(car[a, _MOST_L], car[j, _MOST_L], car[b, _MOST_L])
    return end + 1, out[2] < most and out[3] > least and abs(box[6] - car[j, 6]) <= OTHER_LEVEL


@kernel
def _close_run(bands: Floats, out: Floats, count: int) -> int:
    """Write the three bands of a run of stations, joining those that span the same stations."""
    written = count
    for band in range(3):
        if bands[band, 0] > bands[band, 1]:
            continue
        if count > written and out[count - 1, 0] == bands[band, 0] and out[count - 1, 1] == bands[band, 1]:
            out[count - 1, 3] = bands[band, 3]
        else:
            for column in range(4):
                out[count, column] = bands[band, column]
            count += 1
    return count


@kernel
def _extend_run(bands: Floats, s: float, low: float, high: float, begins: bool) -> None:
    for band in range(3):
        if begins:
            bands[band, 0], bands[band, 1] = math.inf, -math.inf
            bands[band, 2], bands[band, 3] = math.inf, -math.inf
        bottom = low if band == 0 else max(low, _CENTRE_BAND * (2 * band - 3))
        top = high if band == 2 else min(high, _CENTRE_BAND * (2 * band - 1))
        if bottom <= top:
            bands[band, 0], bands[band, 1] = min(bands[band, 0], s - STEP / 2), s + STEP / 2
            bands[band, 2], bands[band, 3] = min(bands[band, 2], bottom), max(bands[band, 3], top)


@kernel
def scan(car: Floats, last: int, box: Floats, bands: Floats, out: Floats) -> int:
    """Write the ranges of s (from car 0) and l in which the car touches a box, and return their number.

    Stations up to `last` are searched. `bands` (3, 4) is scratch space.
    """
    radius = car[0, 4] + box[4] + box[5] + car[0, 5] + 1.0
    i, touched, count, tried_to = 0, False, 0, -1
    while i <= last:
        # The buffer has room for a few runs of stations; any more merge into the last.
        roomy = count + 6 < MOST_RANGES
        if not touched and roomy and i > tried_to and car[i, _STRAIGHT_TO] > i + 8:
            tried_to = int(car[i, _STRAIGHT_TO])
            i, found = _along_straight(car, i, box, out[count])
            count += found and out[count, 0] <= last * STEP
            continue
        low, high = _contact(car, i, box)
        if low <= high:
            _extend_run(bands, i * STEP, low, high, not touched)
            touched = True
        if touched and (i == last or (low > high and roomy)):
            count, touched = _close_run(bands, out, count), False
        if not touched:
            gap = math.sqrt((box[0] - car[i, 0]) ** 2 + (box[1] - car[i, 1]) ** 2) - radius
            i += max(int((gap - max(-car[i, _LEAST_L], car[i, _MOST_L])) / STEP), 0)
        i += 1
    return count
