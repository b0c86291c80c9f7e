"""The policies. Each offers reference paths, as aims and a band of l within which to find a way round."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from ssc.arrays import Bools, Floats
from ssc.frenet import HEADING, STEP, station
from ssc.mpdm.lanes import HOME, LEFT, RIGHT, Lanes
from ssc.mpdm.lattice import Guide
from ssc.mpdm.situation import Situation
from ssc.mpdm.tuning import TUNING

_FARTHEST_START = 50.0  # m: a lane change that cannot begin sooner is not offered yet
_HASTE = 2.0  # in the oncoming lane, and in an emergency
_IMPATIENT = 0.3  # urgency from which a turn may be made wide
_TURN = 64  # stations within which a turn is over
_DELAYS = (1.0, 2.0, 4.0)  # s after which a lane change may also begin
TURNS = len(_DELAYS)


class Offer(NamedTuple):
    """One reference path."""

    name: str  # the first part of its behaviours' names, such as "keep"
    lane: int  # that it ends in: RIGHT, HOME or LEFT
    guide: Guide  # the offsets that its path aims for, and the band that it may use
    ends_at: float = math.inf  # the s at which that lane is over
    price: float = 0.0  # m of progress that it has to gain over the plainer offers
    borrows: bool = False  # it leaves its lane for a while
    leeway: float = 0.0  # m by which it may overrun the road's edges
    chances: bool = False  # it may use the verge, and ignores the unlikelier futures of what stands
    turn: int | None = None  # it is tried in only one of every TURNS cycles, to save time


class _Begin(NamedTuple):
    """Where a lane change begins."""

    distance: float  # m
    price: float = 0.0
    turn: int | None = None


class Policy(Protocol):
    """A way of using the road."""

    def offers(self, situation: Situation, lanes: Lanes, last: Offer | None) -> Iterator[Offer]:
        """The paths to try in this cycle, the plainest first. `last` is the one being driven."""


def squeezing_price(situation: Situation) -> float:
    """What it costs to give up berths and following gaps; it falls as urgency grows."""
    return TUNING.squeezing * (1 - situation.ego.urgency) ** 2


def _first(flags: Bools) -> float:
    """The distance to the first true sample."""
    i = int(flags.argmax())
    return i * STEP if flags[i] else math.inf


def _hull(one: Floats, other: Floats) -> Floats:
    hull = np.maximum(one, other)
    hull[:, 0] = np.minimum(one[:, 0], other[:, 0])
    return hull


class KeepLane:
    """Stay in the lane, shifting within it where that gives room."""

    def offers(self, situation: Situation, lanes: Lanes, last: Offer | None) -> Iterator[Offer]:
        lane, start = lanes.now, situation.ego.start
        if lanes.exists[lane, 0]:
            aborts = last is not None and last.lane != lane
            ends_at = start.s + _first(~lanes.exists[lane])
            off_centre = start.offset - lanes.centres.item(lane, 0)
            strays = off_centre * start.slope > 0.002
            name = "abort" if aborts else "keep"
            guide = Guide(lanes.centres[lane], lanes.bands[lane], haste=_HASTE if strays else 1.0)
            yield Offer(name, lane, guide, ends_at)
            if lanes.blocked_at[lane] < math.inf:  # what can only just be passed may be followed instead
                yield Offer(
                    name, lane, guide._replace(passes_until=lanes.blocked_at.item(lane) - 1), ends_at, 1.0
                )
            guide = guide._replace(pace=start.speed / 2, haste=_HASTE, urgent=True, squeezes=True)
            yield Offer(name, lane, guide, ends_at, price=TUNING.squeezing)


class ChangeLane:
    """Move to the next lane on one side: as soon as the marking allows, after a while, or nose first."""

    def __init__(self, side: int) -> None:
        self._side, self._name = side, "left" if side == LEFT else "right"

    def offers(self, situation: Situation, lanes: Lanes, last: Offer | None) -> Iterator[Offer]:
        lane, start = lanes.now + self._side, situation.ego.start
        under_way = last is not None and last.lane == lane
        if abs(lane) > 1 or (soonest := self._soonest(situation, lanes, lane, under_way)) == math.inf:
            return
        band, speed = _hull(lanes.bands[lanes.now], lanes.bands[lane]), max(start.speed, TUNING.shaping_speed)
        length, begins = speed * situation.ego.settings.change_duration, [_Begin(soonest)]
        if last is not None and under_way and last.guide.begins_at - start.s > soonest:
            begins.append(_Begin(last.guide.begins_at - start.s))
        if lanes.exists[lanes.now, 0] and (start.speed > 1.0 or lanes.blocked_at[lanes.now] == math.inf):
            hesitation = TUNING.hesitation * (under_way and self._side * start.slope * start.speed > 0.1)
            later = [
                _Begin(soonest + delay * speed, 2 * delay + hesitation, turn)
                for turn, delay in enumerate(_DELAYS)
            ]
            begins += [
                each for each in later if start.s + each.distance + length / 2 < situation.way.goals.home_by
            ]
        pace = lanes.paces.item(lane) + 1.0
        haste = 1.0 + situation.ego.urgency if lanes.exists[lanes.now, 0] else _HASTE
        for distance, price, turn in begins:
            aims, i = lanes.centres[lane].copy(), min(int(distance / STEP), len(band) - 1)
            aims[:i] = lanes.centres[lanes.now, :i]
            guide = Guide(aims, band, start.s + distance, pace=pace, haste=haste)
            ends_at = start.s + distance + _first(~lanes.exists[lane, i:])
            yield Offer(self._name, lane, guide, ends_at, price, turn=turn)
            if max(start.speed, pace - 1.0) < TUNING.easy_stop:
                guide = guide._replace(pace=TUNING.shaping_speed, squeezes=True)
                yield Offer("nose", lane, guide, ends_at, price + squeezing_price(situation))

    def _soonest(self, situation: Situation, lanes: Lanes, lane: int, under_way: bool) -> float:
        """The distance at which the change may begin."""
        start, outer = situation.ego.start, lane or lanes.now
        if lane == HOME and not lanes.exists[outer, 0]:
            return 0.0
        due = min(lanes.blocked_at.item(lanes.now), situation.way.goals.home_by if lane == HOME else math.inf)
        astride = under_way and abs(start.offset - lanes.centres.item(lanes.now, 0)) > 0.3
        forced = astride or due - start.s < TUNING.change_notice
        open_ = lanes.exists[lane] if forced else lanes.exists[lane] & lanes.may_cross[outer]
        at = open_.tobytes().find(b"\1" * int((6 + start.speed) / STEP)) * STEP
        if 0 <= at < _FARTHEST_START:
            return at
        return _FARTHEST_START if lane == HOME else math.inf  # the route's lane is always on offer


class BorrowLane:
    """Pass what blocks the route's lane on whatever pavement there is, the oncoming lane included."""

    def offers(self, situation: Situation, lanes: Lanes, last: Offer | None) -> Iterator[Offer]:
        start, blocked = situation.ego.start, lanes.blocked_at.item(HOME)
        sample = int(min(max(blocked + 4 - start.s, 0.0) / STEP, len(lanes.road) - 1))
        under_way = last is not None and last.name == "borrow" and abs(start.offset) > 0.5
        if (blocked == math.inf and not under_way) or (lanes.exists[LEFT, sample] and not under_way):
            return
        band = lanes.bands[HOME].copy()
        band[:, 1] = np.maximum(lanes.road[:, 1] - 0.1, band[:, 1])
        guide = Guide(lanes.centres[HOME], band, dodges_oncoming=False, haste=_HASTE)
        yield Offer("borrow", HOME, guide, borrows=True)
        for gap in islice(self._gaps(situation, blocked), 2):
            yield Offer("borrow", HOME, guide._replace(passes_until=gap), price=1.0, borrows=True)
        guide = guide._replace(dodges_oncoming=True)  # it may cut back in sooner than it would like to
        yield Offer("borrow", HOME, guide, price=1.0, borrows=True)
        if under_way:
            yield Offer("borrow", HOME, guide._replace(squeezes=True), price=TUNING.squeezing, borrows=True)

    def _gaps(self, situation: Situation, end: float) -> Iterator[float]:
        """An s in each gap to tuck into, after the blockage at `end` and before another."""
        outlines = situation.traffic.outlines
        for s_from, s_to, _, _ in sorted(outlines[(outlines[:, 2] < 0) & (outlines[:, 3] > 0)].tolist()):
            if s_from > end + TUNING.tuck_in:
                yield s_from - 1.0
            end = max(end, s_to)


class TurnWide:
    """End a right turn in the second lane, which crosses the traffic of the first and does not join it."""

    def offers(self, situation: Situation, lanes: Lanes, last: Offer | None) -> Iterator[Offer]:
        ego, road = situation.ego, situation.way.road
        if ego.urgency < _IMPATIENT and not (last and last.name == "wide"):
            return
        here = station(ego.start.s, len(road.line))
        inside = road.junctions[max(here - _TURN, 0) : here + _TURN].nonzero()[0] + max(here - _TURN, 0)
        first, end = (inside[0], inside[-1] + 4) if len(inside) else (0, 0)
        if not 4 <= end - here < min(_TURN + 3, len(lanes.road)) or not lanes.exists[LEFT, end - here]:
            return
        if road.line[end, HEADING] - road.line[first, HEADING] < -0.7:
            aims = lanes.centres[LEFT].copy()
            aims[: end - here] = aims[end - here]
            aims[: max(first - here, 0)] = 0.0
            guide = Guide(aims, _hull(lanes.bands[HOME], np.c_[aims - 0.5, aims + 0.5]), first * STEP)
            yield Offer("wide", LEFT, guide, price=1.0, borrows=True)


class Evade:
    """Swerve to wherever there is room, as hard as the tyres allow."""

    def offers(self, situation: Situation, lanes: Lanes, last: Offer | None) -> Iterator[Offer]:
        if situation.ego.start.speed > TUNING.shaping_speed:
            for lane in (lanes.now, lanes.now + RIGHT, lanes.now + LEFT):
                if abs(lane) <= 1 and lanes.exists[lane, 0]:
                    guide = Guide(
                        lanes.centres[lane],
                        _hull(lanes.road, lanes.bands[lane]),
                        haste=_HASTE,
                        urgent=True,
                        squeezes=True,
                    )
                    yield Offer("evade", lane, guide, price=TUNING.beyond_limits)


POLICIES: tuple[Policy, ...] = (
    KeepLane(),
    ChangeLane(LEFT),
    ChangeLane(RIGHT),
    BorrowLane(),
    TurnWide(),
    Evade(),
)
