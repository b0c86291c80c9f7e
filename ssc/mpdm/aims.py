"""What each lateral policy steers for: a lane's centre, and detours around what stands in it."""

import math

import numpy as np

from ssc.arrays import Floats
from ssc.compiled import inner
from ssc.frenet import STEP, station
from ssc.mpdm.situation import BORROW, HOME, LEFT, RIGHT, Situation
from ssc.mpdm.survey import BLOCKAGE, FORWARD, KIND, LIKELY, PACE
from ssc.occupancy import L_FROM, L_TO, ROW, S_FROM, S_TO, SLICE
from ssc.prediction.tracks import STILL
from ssc.road import Beside, Road
from ssc.scene import Kind

# The columns of a hindrance, and of a detour (which has an offset and the side that it lies on).
FROM, TO, LOW, HIGH, STANDING, PASSABLE = range(6)
OFFSET, SIDE = 2, 3
_LEAST_GAP = 0.17  # m beyond the corridor's margin with which an obstacle is still passed
_GIVING_UP = 3.5  # m/s under which a car beside a cyclist may drop back behind it
_SKIRTING = 1.0  # m more that a nudge may take in a junction, round a vehicle that is stuck there
_TUCK_IN = 12.0  # m between two blockages in which the car can get back into its lane
_FARTHEST_START = 50.0  # m: a lane change that cannot begin sooner is not offered yet


@inner
def lane_at(road: Road, s: float, offset: float) -> int:
    """The lane that an offset lies in: RIGHT, HOME or LEFT."""
    j = station(s, len(road.line))
    if abs(offset) <= road.half_widths[j]:
        return HOME
    return LEFT if offset > 0 else RIGHT


@inner
def hindrances(situation: Situation, free_s: Floats) -> Floats:
    """(q, 6): one box for each actor that may be steered around, where a free run `free_s` would meet it.

    These are the standing actors, cyclists ahead, and oncoming traffic that runs along the road.
    """
    facts = situation.facts
    out = np.empty((len(facts), 6))
    for row in range(len(facts)):
        out[row, FROM], out[row, TO], out[row, LOW], out[row, HIGH] = math.inf, -math.inf, math.inf, -math.inf
        out[row, STANDING], out[row, PASSABLE] = facts[row, PACE] < STILL, facts[row, BLOCKAGE]
    for box in situation.boxes:
        row, k = int(box[ROW]), int(box[SLICE])
        if out[row, STANDING]:
            counts = k == 0
        else:
            oncoming = (
                facts[row, FORWARD] < -0.97 * facts[row, PACE] and facts[row, KIND] != Kind.WALKER.value
            )
            level = not situation.road.junctions[station(box[S_FROM], len(situation.paved))]
            met = (
                box[S_FROM] - 12 < free_s[k] and free_s[int(0.75 * k)] < box[S_TO] + 4
            )  # the run may be slower
            counts = met and (facts[row, BLOCKAGE] > 0 or (oncoming and level))
        if counts and facts[row, LIKELY] and box[S_TO] > situation.start.s:
            out[row, FROM], out[row, TO] = min(out[row, FROM], box[S_FROM]), max(out[row, TO], box[S_TO])
            out[row, LOW], out[row, HIGH] = min(out[row, LOW], box[L_FROM]), max(out[row, HIGH], box[L_TO])
    count = 0
    for row in range(len(facts)):
        if out[row, FROM] < out[row, TO]:
            for column in range(6):
                out[count, column] = out[row, column]
            count += 1
    return out[:count]


@inner
def _centre(road: Road, s: float, lane: int) -> float:
    return 0.0 if lane == HOME else road.centres[station(s, len(road.line)), (lane + 1) // 2]


@inner
def _passing(situation: Situation, hindrance: Floats, side: float, most: float) -> tuple[float, float]:
    """The offset, at most `most` to that side, that passes a hindrance on `side`; side 0 if there is none."""
    paved = situation.paved
    for j in range(station(hindrance[FROM], len(paved)), station(hindrance[TO], len(paved)) + 1):
        most = min(most, side * paved[j, int(side > 0)] - 0.2)
    edge = hindrance[HIGH] if side > 0 else -hindrance[LOW]
    wanted = min(edge + situation.settings.passing_gap, most)
    return side * wanted, side if wanted >= edge + _LEAST_GAP else 0.0


@inner
def _nudge(situation: Situation, hindrance: Floats, centre: float) -> tuple[float, float]:
    """The offset and the side that pass a hindrance within the lane at `centre`; side 0 if there is none."""
    half_width = situation.road.half_widths[station(hindrance[FROM], len(situation.paved))]
    reach = max(half_width - situation.body.half_width, 0.3) + situation.settings.overhang
    if situation.memory.waited > situation.settings.patience and hindrance[STANDING]:
        reach += _SKIRTING * situation.road.junctions[station(hindrance[FROM], len(situation.paved))]
    side = 1.0 if hindrance[LOW] + hindrance[HIGH] < 2 * centre else -1.0
    return _passing(situation, hindrance, side, side * centre + reach)


@inner
def _blocks(situation: Situation, hindrance: Floats, centre: float) -> bool:
    """Whether a hindrance is a blockage that leaves no room in the lane at `centre`."""
    if not hindrance[PASSABLE] or not hindrance[LOW] - _LEAST_GAP < centre < hindrance[HIGH] + _LEAST_GAP:
        return False
    return _nudge(situation, hindrance, centre)[1] == 0


@inner
def first_blockage(situation: Situation, found: Floats, lane: int) -> float:
    """The s at which a lane is first blocked."""
    first = math.inf
    for hindrance in found:
        if _blocks(situation, hindrance, _centre(situation.road, hindrance[FROM], lane)):
            first = min(first, hindrance[FROM])
    return first


@inner
def first_row(situation: Situation, found: Floats, blocked: float) -> Floats:
    """The hindrances without those that stand beyond the first gap to tuck into after s = `blocked`."""
    end = blocked
    for _ in range(len(found)):
        for hindrance in found:
            if hindrance[FROM] < end + _TUCK_IN and _blocks(situation, hindrance, 0.0):
                end = max(end, hindrance[TO])
    kept, count = np.empty((len(found), 6)), 0
    for hindrance in found:
        if hindrance[FROM] < end + _TUCK_IN or not hindrance[STANDING]:
            for column in range(6):
                kept[count, column] = hindrance[column]
            count += 1
    return kept[:count]


@inner
def change_point(situation: Situation, found: Floats, now: int, lane: int) -> float:
    """The s at which a change from lane `now` to `lane` may begin; infinite if it is not on offer."""
    road, start = situation.road, situation.start
    column = (now + lane + 1) // 2  # the side of the route's lane on which the marking lies
    here = station(start.s, len(road.line))
    blocked, begin = first_blockage(situation, found, now), start.s
    # In a lane that is not ours to stay in, only what is too near to tuck in behind is passed first.
    own = now == HOME or road.beside[here, column] == Beside.LANE.value
    horizon = min(blocked - 8, start.s + _FARTHEST_START) if own else start.s + 2 + start.speed
    for hindrance in found:
        near = hindrance[STANDING] and hindrance[FROM] < horizon
        if near and _blocks(situation, hindrance, _centre(road, hindrance[FROM], lane)):
            begin = max(begin, hindrance[TO] - 2.5)
    if lane == HOME and not own:
        return begin
    under_way = situation.memory.policy == lane and abs(start.offset - _centre(road, start.s, now)) > 0.3
    forced = under_way or blocked - start.s < 45 or (lane == HOME and situation.goals.home_by - start.s < 45)
    needed, run = int((6 + start.speed) / STEP), 0
    for j in range(
        station(begin, len(road.line)), min(here + int(_FARTHEST_START / STEP) + needed, len(road.line))
    ):
        exists = lane == HOME or road.beside[j, column] == Beside.LANE.value
        run = run + 1 if exists and (forced or road.may_change[j, column]) else 0
        if run == needed:
            return (j + 1 - needed) * STEP - STEP
    return math.inf


@inner
def lane_centres(situation: Situation, now: int, lane: int, begin: float, out: Floats) -> float:
    """Fill `out` with the l to aim for at each sample. Returns the s at which the lane aimed for ends."""
    road, start = situation.road, situation.start
    ends, last = math.inf, start.offset
    for i in range(len(out)):
        s = start.s + i * STEP
        j, aimed = station(s, len(road.line)), now if s < begin else lane
        if aimed == HOME:
            last = 0.0
        elif ends == math.inf and road.beside[j, (aimed + 1) // 2] != Beside.NOTHING.value:
            last = road.centres[j, (aimed + 1) // 2]
        if aimed == lane != HOME and road.beside[j, (aimed + 1) // 2] != Beside.LANE.value:
            ends = min(ends, s)
        out[i] = last
    return ends


@inner
def _side_taken(hindrance: Floats, offset: float, centre: float, level_until: float, gives_up: bool) -> float:
    """The side on which a car at `offset` is passing a hindrance that lies between it and its aim; else 0."""
    if hindrance[FROM] > level_until or not (hindrance[STANDING] or (hindrance[PASSABLE] and not gives_up)):
        return 0.0
    if offset > hindrance[HIGH] > centre:
        return 1.0
    return -1.0 if offset < hindrance[LOW] < centre else 0.0


@inner
def detours(
    situation: Situation, found: Floats, centres: Floats, policy: int, begin: float
) -> tuple[Floats, float]:
    """(d, 4) detours from the lane's centre, and the s at which the last borrowed stretch ends (or -inf)."""
    out, count, borrowed = np.empty((len(found), 4)), 0, -math.inf
    origin, gap, blocked = situation.start.s, situation.settings.passing_gap, math.inf
    # Until a change of lane begins, the car is taken to be in the lane that it leaves.
    beside = centres[0] if begin > origin + 1 else situation.start.offset + 1.4 * situation.start.slope
    level_until = max(origin + 2 + situation.start.speed, begin + 3)
    gives_up = policy != BORROW and situation.start.speed < _GIVING_UP
    for _ in range(min(len(found), 8)):  # a row of obstacles with no room between them counts as one
        for hindrance in found:
            if _side_taken(
                hindrance,
                beside,
                centres[station(hindrance[TO] - origin, len(centres))],
                level_until,
                gives_up,
            ):
                level_until = max(level_until, hindrance[TO] + 3)
    for hindrance in found:
        centre = centres[station(hindrance[FROM] - origin, len(centres))]
        if _blocks(situation, hindrance, centre) and (
            policy == BORROW or not _side_taken(hindrance, beside, centre, level_until, gives_up)
        ):
            blocked = min(blocked, hindrance[FROM])
    for hindrance in found:
        centre, beyond = centres[station(hindrance[FROM] - origin, len(centres))], hindrance[TO] > blocked
        offset, side = _nudge(situation, hindrance, centre)
        taken = _side_taken(
            hindrance, beside, centres[station(hindrance[TO] - origin, len(centres))], level_until, gives_up
        )
        if taken != 0:
            edge = hindrance[HIGH] if taken > 0 else -hindrance[LOW]
            offset, side = (
                taken * max(taken * _passing(situation, hindrance, taken, math.inf)[0], edge + _LEAST_GAP),
                taken,
            )
        elif not hindrance[LOW] - gap - 0.5 < centre < hindrance[HIGH] + gap + 0.5:
            continue
        elif beyond and policy != BORROW:
            continue  # the car is going to stop short of it
        elif beyond and side <= 0 and hindrance[PASSABLE] and hindrance[LOW] < centre + gap:
            offset, side = _passing(situation, hindrance, 1.0, math.inf)
        elif side < 0 and (beyond or (policy == BORROW and hindrance[TO] > blocked - 20)):
            continue  # what comes the other way is waited for, not squeezed past
        if side != 0:
            out[count, FROM], out[count, TO] = hindrance[FROM], hindrance[TO]
            out[count, OFFSET], out[count, SIDE] = offset, side
            count += 1
            borrowed = max(borrowed, hindrance[TO]) if beyond and offset > centre + 1 else borrowed
    return out[:count], borrowed
