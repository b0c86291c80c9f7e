"""Finds the way round what hinders a policy: a search over (s, l) says on which side each thing is passed."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats
from ssc.corridor.occupancy import ALONG, L_FROM, L_TO, ROW, S_FROM, S_TO, SLICE, half_trim
from ssc.frenet import STEP, station
from ssc.jit import kernel
from ssc.mpdm.situation import EgoModel, FreeRun, Traffic, Way
from ssc.mpdm.tuning import TUNING
from ssc.scene import Kind

_COLUMN, _CELL = 1.0, 0.1  # m along and across the road
_SIDEWAYS = 4.0  # the price of moving 1 m across, in m of driving 1 m off the aim
_IN_LANE = 0.9  # m by which a box overlaps the aim on both sides if its actor has that lane


class Guide(NamedTuple):
    """What a policy asks of a path, at its m samples."""

    aims: Floats  # (m,) l
    band: Floats  # (m, 2): the range of l that a way round may use
    begins_at: float = -math.inf  # the s before which it does not anticipate later aims
    passes_until: float = math.inf  # the s beyond which nothing is steered round
    dodges_oncoming: bool = True  # else oncoming traffic is waited for
    pace: float = math.inf  # m/s: the most that the path is shaped for
    haste: float = 1.0  # how much quicker than usual it moves across
    urgent: bool = False  # it may use the emergency bounds
    squeezes: bool = False  # it keeps no berth round people, and follows closely


class Passage(NamedTuple):
    """Bounds on l at a path's m samples, each (m, 2)."""

    rear: Floats  # for the car's rear half
    front: Floats
    roomy: Floats  # for its middle, with the clearance that is wanted
    wanted: Floats  # the same, whatever the band allows


class Hindrances(NamedTuple):
    """q boxes to steer round."""

    boxes: Floats  # (q, 4): s from, s to, l from, l to
    clearances: Floats  # (q,) m wanted beside each


@kernel
def _has_lane(boxes: Floats, b: int, aim: float) -> bool:
    """Whether the actor of box b is in the lane at `aim`. In a bend it has several boxes in one slice."""
    low, high = math.inf, -math.inf
    for other in range(max(b - 2, 0), min(b + 3, len(boxes))):
        if boxes[other, ROW] == boxes[b, ROW] and boxes[other, SLICE] == boxes[b, SLICE]:
            low, high = min(low, boxes[other, L_FROM]), max(high, boxes[other, L_TO])
    return low < aim - _IN_LANE and high > aim + _IN_LANE


@kernel
def hindrances(ego: EgoModel, way: Way, traffic: Traffic, free: FreeRun, guide: Guide) -> Hindrances:
    """What stands or moves along the road, where a free run would be level with it.

    Crossing traffic, and traffic that has the lane aimed for, is a matter of timing instead.
    """
    boxes, states, origin, count = traffic.boxes, traffic.states, ego.start.s, 0
    found = Hindrances(np.empty((len(boxes), 4)), np.empty(len(boxes)))
    for b in range(len(boxes)):
        row, k = int(boxes[b, ROW]), int(boxes[b, SLICE])
        i, s_from, s_to = traffic.actors[row], boxes[b, S_FROM], boxes[b, S_TO]
        passable, clearance = states.obstructing[i] >= 1.0, traffic.clearances[row]
        if not traffic.stands[row]:
            lengthwise = min(abs(boxes[b, ALONG]), abs(states.along[i])) > 0.85 * states.speeds[i]
            lengthwise &= not way.road.junctions[station(s_from + ego.body.front, len(way.paved))]
            if not (lengthwise or passable) or (
                boxes[b, ALONG] < 0 and not (passable or guide.dodges_oncoming)
            ):
                continue
            # The run may be a little slower than a free one, and keeps a time gap.
            spare = int(ego.settings.time_gap / ego.step)
            s_from = max(s_from, free.s[max(int(0.85 * k) - spare, 0)] - 2.0)
            s_to = min(s_to, free.s[min(k + 1 + spare * (boxes[b, ALONG] < 0), ego.slices)] + 4.0)
        sample = station(s_from - origin, len(guide.aims))
        reach = clearance + 1.0
        beside = (
            boxes[b, L_FROM] > guide.band[sample, 1] + reach or boxes[b, L_TO] < guide.band[sample, 0] - reach
        )
        if beside or not max(s_from, origin) < s_to or s_from > guide.passes_until:
            continue
        last_aim = guide.aims[station(s_to - origin, len(guide.aims))]
        queues = states.kinds[i] == Kind.VEHICLE.value and not traffic.stands[row]
        joins = queues and guide.begins_at > -math.inf  # a lane change follows even a crawling queue
        is_timed = (joins or not passable) and (
            _has_lane(boxes, b, guide.aims[sample]) or _has_lane(boxes, b, last_aim)
        )
        if traffic.likely[row] and not (states.following[i] or is_timed):
            own, berth = found.boxes[count], 0.0 if guide.squeezes else traffic.berths[row]
            own[0], own[1], own[2], own[3] = s_from, s_to, boxes[b, L_FROM] - berth, boxes[b, L_TO] + berth
            found.clearances[count] = max(clearance - berth / 2, traffic.berths[row] - berth)
            count += 1
    return Hindrances(found.boxes[:count], found.clearances[:count])


@kernel
def _free_cells(guide: Guide, boxes: Floats, origin: float, trim: float, lowest: float, cells: int) -> Floats:
    """(columns, cells): the price of each cell, which is infinite in a box and outside the band."""
    columns = 1
    for box in boxes:
        columns = max(columns, int((box[1] - origin) / _COLUMN) + 2)
    prices = np.empty((min(columns, int(len(guide.aims) * STEP / _COLUMN)), cells))
    for c in range(len(prices)):
        sample = station(c * _COLUMN, len(guide.aims))
        for j in range(cells):
            offset = lowest + j * _CELL
            inside = guide.band[sample, 0] - _CELL / 2 <= offset <= guide.band[sample, 1] + _CELL / 2
            prices[c, j] = abs(offset - guide.aims[sample]) if inside else math.inf
    for box in boxes:
        low = max(math.ceil((box[2] - TUNING.path_slack / 2 - lowest) / _CELL), 0)
        high = min(math.floor((box[3] + TUNING.path_slack / 2 - lowest) / _CELL), cells - 1)
        first = _column(min(box[0] + trim, box[1]), origin, len(prices))
        for c in range(first, _column(box[1], origin, len(prices)) + 1):
            for j in range(low, high + 1):
                prices[c, j] = math.inf
    return prices


@kernel
def _column(s: float, origin: float, columns: int) -> int:
    return min(max(int((s - origin) / _COLUMN + 0.5), 0), columns - 1)


@kernel
def _cheapest_way(prices: Floats, begin: int, way: Floats) -> int:
    """Fill `way` with a cell a column, from the free one nearest to `begin`. Returns how far it gets."""
    columns, cells = prices.shape
    totals, came_from = np.full(cells, math.inf), np.empty((columns, cells), np.int64)
    for turn in range(2 * cells):
        j = begin + (turn + 1) // 2 * (1 if turn % 2 else -1)
        if 0 <= j < cells and prices[0, j] < math.inf:
            totals[j] = 0.0
            break
    passed, end = 0, 0
    for c in range(columns):
        for j in range(cells):
            totals[j], came_from[c, j] = totals[j] + prices[c, j], j
        for turn in range(2 * cells - 2):  # sweep to the left, then to the right
            j = turn + 1 if turn < cells - 1 else 2 * cells - 3 - turn
            other = j - 1 if turn < cells - 1 else j + 1
            if totals[other] + _SIDEWAYS * _CELL < totals[j] and prices[c, j] < math.inf:
                totals[j], came_from[c, j] = totals[other] + _SIDEWAYS * _CELL, came_from[c, other]
        best = 0
        for j in range(cells):
            best = j if totals[j] < totals[best] else best
        if totals[best] == math.inf:
            break
        passed, end = c + 1, best
    for c in range(passed - 1, -1, -1):
        way[c], end = end, came_from[c, end]
    return passed


@kernel
def _sides(ego: EgoModel, guide: Guide, boxes: Floats) -> Floats:
    """(q,): 1 for a box that is passed on its left, -1 on its right, and 0 from the first that cannot be."""
    start, trim, lowest, highest = ego.start, half_trim(ego.body), math.inf, -math.inf
    for i in range(len(guide.band)):
        lowest, highest = min(lowest, guide.band[i, 0]), max(highest, guide.band[i, 1])
    cells, sides = int((highest - lowest) / _CELL) + 2, np.zeros(len(boxes))
    begin = min(max(int((start.offset + 1.5 * start.slope - lowest) / _CELL + 0.5), 0), cells - 1)
    prices = _free_cells(guide, boxes, start.s, trim, lowest, cells)
    way = np.empty(len(prices))
    passed = _cheapest_way(prices, begin, way)
    for q in range(len(boxes)):
        last = _column(boxes[q, 1], start.s, len(prices))
        if last < passed:
            sides[q] = 1.0 if 2 * (lowest + way[last] * _CELL) > boxes[q, 2] + boxes[q, 3] else -1.0
    return sides


@kernel
def _bound(bounds: Floats, side: float, edge: float, s_from: float, s_to: float) -> None:
    """Keep the samples between two distances from the start on one `side` of l = `edge`."""
    column = int(side < 0)
    for i in range(max(math.floor(s_from / STEP), 0), min(math.ceil(s_to / STEP) + 1, len(bounds))):
        bounds[i, column] = side * max(side * bounds[i, column], side * edge)


@kernel
def passage(ego: EgoModel, free: FreeRun, guide: Guide, found: Hindrances) -> Passage:
    """The bounds that take a path round the hindrances, as far as there is a way."""
    start, trim, bounds = ego.start, half_trim(ego.body), np.empty((4, len(guide.aims), 2))
    for kind in range(4):
        for i in range(len(guide.aims)):
            bounds[kind, i, 0], bounds[kind, i, 1] = -math.inf, math.inf
    out = Passage(bounds[0], bounds[1], bounds[2], bounds[3])
    sides = _sides(ego, guide, found.boxes) if len(found.boxes) else found.clearances
    for q in range(len(sides)):
        box, side = found.boxes[q], sides[q]
        if side == 0:
            continue
        sample, edge = station(box[0] - start.s, len(guide.aims)), side * (box[3] if side > 0 else box[2])
        wanted, least = edge + found.clearances[q], edge + TUNING.path_slack
        roomy = min(wanted, side * guide.band[sample, int(side > 0)])
        held = side * start.offset + max(side * start.slope * ego.body.front, 0.0)
        if box[0] + trim < start.s and least - 0.5 < held < least and start.speed < TUNING.shaping_speed:
            least = roomy = held  # steering away from it would swing the tail into it
        sweep = min(free.speeds[sample], guide.pace) * ego.step
        s_from, s_to = box[0] - start.s - sweep, box[1] - start.s + sweep
        _bound(out.rear, side, side * least, s_from + trim, s_to)
        _bound(out.front, side, side * least, s_from, s_to - trim)
        _bound(out.roomy, side, side * roomy, s_from + 1.0, s_to - 1.0)
        _bound(out.wanted, side, side * wanted, s_from + trim, s_to - trim)
    return out
