"""The s-t graph of one path: the region that each future blocks on it, and where standing is in the way."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Bools, Floats, Ints
from ssc.corridor.edges import along_track
from ssc.corridor.occupancy import ALONG, L_FROM, L_TO, ROW, S_FROM, S_TO, SLICE, half_trim
from ssc.frenet import STEP, pose_on, station
from ssc.jit import kernel
from ssc.mpdm.lattice import Guide
from ssc.mpdm.situation import EgoModel, FreeRun, Traffic, Way
from ssc.mpdm.tuning import TUNING
from ssc.prediction.futures import Futures
from ssc.road import Beside
from ssc.safety.check import box_gap
from ssc.state import FRONT_HIGH, FRONT_LOW, REAR_HIGH, REAR_LOW

_Box = tuple[float, float, float, float]  # s from, s to, l from, l to
_SLACK = 0.06  # m around the path, for the QP's own
_CRAWL, _CLOSE = 4.0, 12.0  # m/s and m within which the real footprint is tested, not the boxes
_LEAST_GAP = 0.26  # m that the real footprint keeps


class Regions(NamedTuple):
    """The r futures that touch a path, in each of k slices."""

    rows: Ints  # (r,) of the futures
    near: Floats  # (r, k): the s at which the region begins; infinite in a slice in which the path is clear
    far: Floats  # (r, k)
    along: Floats  # (r, k) m/s
    low: Floats  # (r, k): the range of l that it blocks
    high: Floats
    fronts: Floats  # (r, k): the s of its front end, with the margin
    leads: Bools  # (r, k): it goes our way, or stays
    entries: Floats  # (r,) the least `near`
    exits: Floats  # (r,) the greatest `far`
    in_margins: bool  # the path crosses a box, but the real footprint keeps clear


@kernel
def envelope_of(ego: EgoModel, free: FreeRun, covered: Floats, pace: float) -> Floats:
    """(m, 4): `extents`, widened to all that the car covers in one time slice around each sample."""
    out = np.empty((len(covered), 4))
    for i in range(len(out)):
        spread, slack = (
            min(int(min(free.speeds[i], pace) * ego.step / STEP + 0.99), i),
            _SLACK * min(i / 8, 1.0),
        )
        before, after = i - spread, min(i + spread, len(out) - 1)
        for low in (REAR_LOW, FRONT_LOW):
            out[i, low] = min(covered[before, low], covered[i, low], covered[after, low]) - slack
            out[i, low + 1] = (
                max(covered[before, low + 1], covered[i, low + 1], covered[after, low + 1]) + slack
            )
    return out


@kernel
def _meets(envelope: Floats, i: int, s: float, box: _Box, trim: float) -> bool:
    s_from, s_to, low, high = box
    if s > s_from + trim and envelope[i, REAR_LOW] < high and envelope[i, REAR_HIGH] > low:
        return True
    return s < s_to - trim and envelope[i, FRONT_LOW] < high and envelope[i, FRONT_HIGH] > low


@kernel
def _overlap(envelope: Floats, origin: float, box: _Box, trim: float) -> tuple[float, float]:
    """The range of s in which a path's envelope is inside a box; empty if the first is the greater."""
    first, last = station(box[0] - origin, len(envelope)), station(box[1] - origin, len(envelope))
    i, j = first, last
    while i <= last and not _meets(envelope, i, origin + i * STEP, box, trim):
        i += 1
    if i > last:
        return math.inf, -math.inf
    while j > i and not _meets(envelope, j, origin + j * STEP, box, trim):
        j -= 1
    return box[0] if i == first else origin + (i - 1) * STEP, box[1] if j == last else origin + (j + 1) * STEP


@kernel
def _first_closing(
    ego: EgoModel, line: Floats, track: Floats, pose: Floats, size: Floats, s_to: float, least: float
) -> float:
    """The s from which the real footprint is nearer to a standing box than `least` and than now; or inf."""
    pair, body = np.empty((2, 6)), ego.body
    car, box, middle = pair[0], pair[1], (body.front - body.rear) / 2
    box[0], box[1], box[2], box[3] = pose[0], pose[1], math.cos(pose[2]), math.sin(pose[2])
    box[4], box[5], car[4], car[5] = size[0], size[1], (body.front + body.rear) / 2, body.half_width
    for i in range(station(s_to - ego.start.s, len(track)) + 1):
        x, y, yaw = pose_on(line, ego.start.s + i * STEP, track[i, 0], track[i, 1])
        car[2], car[3] = math.cos(yaw), math.sin(yaw)
        car[0], car[1] = x + middle * car[2], y + middle * car[3]
        gap = box_gap(car, box)
        if i == 0:
            least = min(least, gap - 0.015)
        elif gap < least:
            return ego.start.s + (i - 1) * STEP
    return math.inf


@kernel
def _summarised(ego: EgoModel, traffic: Traffic, rows: Ints, table: Floats, in_margins: bool) -> Regions:
    near, far, along = table[0, : len(rows)], table[1, : len(rows)], table[2, : len(rows)]
    low, high, fronts = table[3, : len(rows)], table[4, : len(rows)], table[5, : len(rows)]
    leads, ends = np.empty(near.shape, np.bool_), np.empty((2, len(rows)))
    for r in range(len(rows)):
        speed, last = traffic.states.speeds[traffic.actors[rows[r]]], ego.horizon - 1
        ends[0, r], ends[1, r] = math.inf, -math.inf
        for k in range(ego.slices if traffic.stands[rows[r]] else 0):
            near[r, k], far[r, k], low[r, k], high[r, k] = near[r, 0], far[r, 0], low[r, 0], high[r, 0]
        stays = abs(along[r, last]) < 0.5 and max(near[r, last], near[r, last - 5]) < math.inf
        for k in range(ego.slices):
            ends[0, r], ends[1, r] = min(ends[0, r], near[r, k]), max(ends[1, r], far[r, k])
            same_way = along[r, k] > min(0.7 * speed, 6.0) or (stays and along[r, k] > -0.5)
            leads[r, k] = same_way and near[r, k] < math.inf
    return Regions(rows, near, far, along, low, high, fronts, leads, ends[0], ends[1], in_margins)


@kernel
def _berth_on(ego: EgoModel, traffic: Traffic, guide: Guide, row: int, k: int, along: float) -> float:
    """The m that a guide's path must keep beside a future in slice k, which goes `along` m/s our way."""
    # A path that was laid round the whole berth must not be blocked once it has lost a little of it.
    berth = 0.0 if guide.squeezes else traffic.berths[row] * (0.75 if traffic.stands[row] else 1.0)
    if along < -TUNING.easy_stop and not guide.dodges_oncoming and ego.start.offset < TUNING.lane_spare:
        # A pass is not begun on the chance of squeezing by someone who is still far off.
        berth += ego.settings.passing_gap * min(k / ego.horizon * 3, 1.0)
    return berth


@kernel
def regions_on(
    ego: EgoModel, way: Way, traffic: Traffic, futures: Futures, track: Floats, envelope: Floats, guide: Guide
) -> Regions:
    """Lay the boxes over one path."""
    origin, trim, low, high = ego.start.s, half_trim(ego.body), math.inf, -math.inf
    for i in range(len(envelope)):
        low = min(low, envelope[i, REAR_LOW], envelope[i, FRONT_LOW])
        high = max(high, envelope[i, REAR_HIGH], envelope[i, FRONT_HIGH])
    index, rows = np.full(len(traffic.actors), -1), np.empty(len(traffic.actors), np.int64)
    table, count, in_margins = np.empty((6, len(rows), ego.slices)), 0, False
    for box in traffic.boxes:
        row, k = int(box[ROW]), int(box[SLICE])
        berth = _berth_on(ego, traffic, guide, row, k, box[ALONG])
        if box[L_FROM] - berth > high or box[L_TO] + berth < low or box[S_TO] < origin:
            continue
        near, far = _overlap(
            envelope, origin, (box[S_FROM], box[S_TO], box[L_FROM] - berth, box[L_TO] + berth), trim
        )
        if traffic.stands[row] and ego.start.speed < _CRAWL and near < origin + _CLOSE:
            # Boxes overstate a car that is turned far, and a car inside a margin has to get out of it.
            pose, size = futures.poses[row, 0], futures.sizes[row]
            door_zone = size[1] - traffic.states.extents[traffic.actors[row], 1]  # is a margin itself
            least = _LEAST_GAP + 0.8 * berth - min(door_zone, 0.2)
            closing = _first_closing(ego, way.road.line, track, pose, size, box[S_TO], least)
            in_margins, near = in_margins or closing == math.inf or near < origin + STEP, max(near, closing)
        if near > far:
            continue
        if index[row] < 0:
            index[row], rows[count], count = count, row, count + 1
            for j in range(ego.slices):
                for field, empty in enumerate((math.inf, -math.inf, 0.0, math.inf, -math.inf, -math.inf)):
                    table[field, count - 1, j] = empty
        cell = table[:, index[row], k]
        cell[0], cell[1], cell[2] = min(cell[0], near), max(cell[1], far), box[ALONG]
        cell[3], cell[4] = min(cell[3], box[L_FROM] - berth), max(cell[4], box[L_TO] + berth)
        cell[5] = max(cell[5], box[S_TO] - ego.body.rear)
    return _summarised(ego, traffic, rows[:count], table, in_margins)


@kernel
def exposure_of(ego: EgoModel, way: Way, track: Floats) -> Floats:
    """(m,): how much a car that stands at each sample is in others' way: astride two lanes, or oncoming."""
    road, out, body = way.road, np.zeros(len(track)), ego.body
    for i in range(len(track)):
        j, nose = station(ego.start.s + i * STEP, len(road.line)), track[i, 0] + body.front * track[i, 1]
        for side in range(2):
            sign, line = 2.0 * side - 1.0, road.half_widths[j]
            if max(sign * track[i, 0], sign * nose) + body.half_width < line + TUNING.lane_spare:
                continue
            if road.beside[j, side] == Beside.ONCOMING.value:
                out[i] = TUNING.oncoming
            elif road.beside[j, side] == Beside.LANE.value:
                out[i] = min(sign * track[i, 0], sign * nose) - body.half_width < line - TUNING.lane_spare
    return out


@kernel
def leaves_road(ego: EgoModel, way: Way, covered: Floats) -> float:
    """The s at which a path runs off the road. One that starts off it is left to come back first."""
    leaves = math.inf
    for side in range(2):
        sign, inside = 2.0 * side - 1.0, False
        edge = along_track(way.paved[:, side], ego.start.s, len(covered), sign)
        for i in range(len(covered)):
            beyond = max(sign * covered[i, side], sign * covered[i, 2 + side]) - sign * edge[i]
            if inside and beyond > -0.02:
                leaves = min(leaves, ego.start.s + i * STEP)
            inside = inside or beyond < -0.3  # as in `track_bounds`
    return leaves
