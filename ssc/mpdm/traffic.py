"""Traffic as one track meets it: the stretch that each future blocks in each time slice."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.compiled import inner
from ssc.frenet import STEP, station
from ssc.mpdm.situation import Situation
from ssc.mpdm.steering import overlap
from ssc.mpdm.survey import AT_L, AT_S, BLOCKAGE, FOLLOWER, FORWARD, KIND, LIKELY, PACE
from ssc.occupancy import ALONG, L_FROM, L_TO, ROW, S_TO, SLICE, half_trim
from ssc.prediction.tracks import STILL
from ssc.road import junction_within
from ssc.scene import Kind

# The columns of a stretch. The WARY pair is widened by the time gap; LEADS is 1 while it is a leader.
NEAR, FAR, SPEED, WARY_NEAR, WARY_FAR, LEADS = range(6)
# The columns of a summary: the least NEAR and the greatest FAR, the gap to stop at, whether it is likely,
# and the slices for which it is taken not to react when we pull in front of it,
# whether those slices replace the time gap, and its s and its progress in a slice if it drives our way.
# SETTLED is how far into its lane we must be to count as its leader, however short a time that takes.
# GIVES_WAY marks crossing traffic that is slow enough to be counted on, once we are in its way.
ENTRY, EXIT, GAP, FIRM, UNHEEDED, PUSHY, PLACE, RATE, SETTLED, GIVES_WAY = range(10)
_AFTER = 0.3  # s kept behind crossing traffic
_REACTION = 1.0  # s
LAUNCH = 0.3  # s that a car at rest takes to respond
_SHIFT = 0.12  # s
_SPARE = 0.6  # m of the oncoming lane that its traffic does not need
_SETTLED = 9.0  # m past a junction; it shrinks to nothing if no gap ever allows that
_STARTLED, _HARD_STOP = 0.15, 5.5  # s and m/s2: the least that is left to a driver whom we pull in front of
FAST = 12.0  # m/s
_CRAWL, _BRISK = 5.0, 10.0  # m/s
_EDGING, _EASY_STOP = 6.8, 4.0  # m/s under which a driver is edged in front of, and m/s2 left to it
_EDGING_AT_LAST = 8.5  # m/s
_STAND_OFF = 6.0  # times the patience, after which all but brisk crossing traffic is counted on
_LEAST_SHARE, _PRESSED = 0.14, 0.35  # of the time gaps, after a long wait and at the end of a change's window
_AMPLE_ROOM = 120.0  # m
_COMMITTED = 0.5  # share of the time gap that keeps a manoeuvre going once it has begun


class Traffic(NamedTuple):
    """The r futures that touch a track."""

    rows: Ints  # (r,)
    stretches: Floats  # (r, k, 6); NEAR is infinite in a slice in which the track is clear
    summaries: Floats  # (r, 10)
    exposure: tuple[float, float]  # the range of s in which the track is in the way of oncoming traffic


@inner
def boldness(situation: Situation, committed: bool) -> float:
    """The share of the time gaps still asked for. It falls with waiting, and as a lane change falls due."""
    start = situation.start
    share = max(1 / (1 + situation.memory.waited / situation.settings.patience), _LEAST_SHARE)
    room = situation.goals.home_by - start.s - 4 * start.speed
    share *= min(max(room / _AMPLE_ROOM, _PRESSED), 1.0)
    return share * _COMMITTED if committed else share


@inner
def is_racing(situation: Situation, facts: Floats) -> bool:
    """Whether a vehicle is of a stream that the car has set out to outrun."""
    return situation.memory.fleeing > 0 and facts[PACE] > FAST


@inner
def _widen(stretch: Floats, before: int, after: int) -> None:
    for k in range(len(stretch)):
        if stretch[k, NEAR] < math.inf:
            for j in range(max(k - before, 0), min(k + after + 1, len(stretch))):
                stretch[j, WARY_NEAR] = min(stretch[j, WARY_NEAR], stretch[k, NEAR] - 0.3)
                stretch[j, WARY_FAR] = max(stretch[j, WARY_FAR], stretch[k, FAR] + 0.3)


@inner
def settling(situation: Situation, entry: float, racing: bool) -> float:
    """How far after `entry` the car is out of the junction, and plainly ahead of those in that lane."""
    junctions = situation.road.junctions
    j = station(entry + situation.body.front, len(junctions))
    while j < len(junctions) - 1 and junctions[j]:
        j += 1
    despair = min(max(situation.memory.waited / situation.settings.patience / 10 - 0.3, 0.0), 1.0)
    return j * STEP - entry + _SETTLED * (1.0 if racing else 1 - despair)


@inner
def _trust(situation: Situation, facts: Floats, summary: Floats, committed: bool) -> None:
    """Set for how long a vehicle is taken not to react when we pull in front of it."""
    start, settings, share = situation.start, situation.settings, boldness(situation, committed)
    parallel = abs(facts[AT_L]) < 8 and facts[FORWARD] > 0.9 * facts[PACE]
    racing = is_racing(situation, facts)
    summary[PLACE], summary[RATE] = facts[AT_S] if parallel else math.inf, facts[FORWARD] * situation.step
    summary[PUSHY], summary[SETTLED] = share <= _COMMITTED or not parallel, math.inf
    if not parallel:  # traffic that has the right of way at a junction is never counted on sooner
        share = 1.0
        summary[SETTLED] = settling(situation, summary[ENTRY], racing)
        summary[SETTLED] *= 0.85 if committed and situation.memory.waited > 0 else 1.0
    slowness = min(math.sqrt(facts[PACE] / _BRISK), 1.0)  # a slow driver can stop at once
    least = _STARTLED + max(facts[FORWARD] - max(start.speed, 5.0), 0.0) / (2 * _HARD_STOP)
    least *= _COMMITTED if committed else 1.0
    summary[UNHEEDED] = max(settings.unheeded * share * slowness + _STARTLED, least) / situation.step
    crawl = _CRAWL if situation.memory.waited < _STAND_OFF * settings.patience else _BRISK
    summary[GIVES_WAY] = not parallel and facts[KIND] == Kind.VEHICLE.value and STILL <= facts[PACE] < crawl
    if summary[GIVES_WAY] and (situation.memory.waited > settings.patience / 4 or start.speed < _CRAWL):
        summary[UNHEEDED] = min(summary[UNHEEDED], (_STARTLED + facts[PACE] / _HARD_STOP) / situation.step)
    # Past the point of no return, stopping would only leave the car standing across that lane.
    stopping = 0.0 if parallel else start.speed**2 / (2 * situation.limits.braking)  # else we can steer back
    entered = start.s + stopping > summary[ENTRY] + (-0.3 if parallel else 0.3)
    if entered and start.speed < 6 and not racing:
        summary[UNHEEDED] = min(summary[UNHEEDED], _REACTION / situation.step)


@inner
def _describe(situation: Situation, facts: Floats, stretch: Floats, summary: Floats, committed: bool) -> None:
    """Fill in the time gaps, the slices in which a future is a leader, and its summary."""
    settings, yielding, walker = (
        situation.settings,
        situation.memory.yielding,
        facts[KIND] == Kind.WALKER.value,
    )
    summary[ENTRY], summary[EXIT], summary[FIRM] = math.inf, -math.inf, facts[LIKELY]
    lingers = stretch[-1, NEAR] < math.inf and abs(stretch[-1, SPEED]) < 0.5 and stretch[-6, NEAR] < math.inf
    # A start has to leave time for a change of gear, or it would be called off halfway.
    spare = _SHIFT * facts[PACE] if yielding and is_racing(situation, facts) else 0.0
    for k in range(len(stretch)):
        stretch[k, FAR] += spare if stretch[k, SPEED] > FAST else 0.0
        summary[ENTRY] = min(summary[ENTRY], stretch[k, NEAR])
        summary[EXIT] = max(summary[EXIT], stretch[k, FAR])
        leads = stretch[k, SPEED] > min(0.7 * facts[PACE], 6.0) or (lingers and stretch[k, SPEED] > -0.5)
        stretch[k, LEADS] = leads and stretch[k, NEAR] < math.inf
    # Room to steer out is not kept where it would leave the car waiting in a junction, or short of one.
    wide = facts[BLOCKAGE] and facts[PACE] < STILL
    wide = wide and not junction_within(situation.road, summary[ENTRY] - 3, summary[ENTRY])
    summary[GAP] = settings.blockage_gap if wide else settings.standstill_gap
    _trust(situation, facts, summary, committed)
    before, after = (
        settings.time_gap * boldness(situation, committed),
        _AFTER * boldness(situation, committed),
    )
    if is_racing(situation, facts):
        after = 0.0  # it is gone in a moment, and the gap behind it is what counts
    if walker:
        summary[GAP], before, after = 2.5, 2 * settings.time_gap, 2 * _AFTER
    before += LAUNCH * max(1 - situation.start.speed / 1.5, 0.0) if yielding else 0.0
    rounding = 0.9 if yielding and situation.memory.hurrying <= 0 else 0.2
    _widen(stretch, int(before / situation.step + 0.5), int(after / situation.step + rounding))


@inner
def sticks_out(situation: Situation, s: float, offset: float) -> bool:
    """Whether a car at that place is in the way of traffic in the lane to the left."""
    half_width = situation.road.half_widths[station(s, len(situation.paved))]
    return offset + situation.body.half_width > half_width + _SPARE


@inner
def _exposure(situation: Situation, envelope: Floats, borrows: bool) -> tuple[float, float]:
    origin, first, last = situation.start.s, math.inf, -math.inf
    for i in range(len(envelope) if borrows else 0):
        if sticks_out(situation, origin + i * STEP, max(envelope[i, 1], envelope[i, 3])):
            first, last = min(first, origin + i * STEP), origin + i * STEP
    return first, last


@inner
def _clearing(situation: Situation, facts: Floats, near: float) -> bool:
    """Whether we are inside the margins of a standing actor, but beside it or turned away from it.

    It must not hold us there: the final check decides.
    """
    start = situation.start
    if facts[PACE] >= STILL or start.speed >= 3:
        return False
    if facts[AT_S] < start.s + 2:
        return near <= start.s
    return near <= start.s + 1 and abs(start.slope) > 0.3 and start.slope * (start.offset - facts[AT_L]) > 0


@inner
def heeded_for(situation: Situation, row: int) -> int:
    """The slices for which a future counts while the car is edging: a slow vehicle, until it could stop."""
    facts = situation.facts[row]
    fastest = _EDGING if situation.memory.waited < 3 * situation.settings.patience else _EDGING_AT_LAST
    slow = facts[KIND] == Kind.VEHICLE.value and STILL <= facts[PACE] < fastest
    if not slow or (abs(facts[AT_L]) < 8 and facts[FORWARD] > 0.5 * facts[PACE]):
        return situation.slices
    return min(int((_REACTION + LAUNCH + facts[PACE] / _EASY_STOP) / situation.step), situation.slices)


@inner
def is_edging(situation: Situation, borrows: bool) -> bool:
    """Whether the car has waited at a junction for so long that it works its way in among slow traffic."""
    start = situation.start
    waited = situation.memory.waited > situation.settings.patience and start.speed < _EDGING
    return waited and not borrows and junction_within(situation.road, start.s - 6, start.s + 8)


@inner
def meet(situation: Situation, envelope: Floats, borrows: bool, committed: bool) -> Traffic:
    """Lay the boxes over one track. Followers are left out."""
    facts, origin, trim = situation.facts, situation.start.s, half_trim(situation.body)
    low, high = math.inf, -math.inf
    for i in range(len(envelope)):
        low, high = min(low, envelope[i, 0], envelope[i, 2]), max(high, envelope[i, 1], envelope[i, 3])
    index, rows, count = np.full(len(facts), -1), np.empty(len(facts), np.int64), 0
    stretches = np.empty((len(facts), situation.slices, 6))
    edging = is_edging(situation, borrows)
    for box in situation.boxes:
        row = int(box[ROW])
        if facts[row, FOLLOWER] or box[L_FROM] > high or box[L_TO] < low or box[S_TO] < origin:
            continue
        if edging and box[SLICE] >= heeded_for(situation, row):
            continue
        near, far = overlap(envelope, origin, box, trim)
        if near > far or _clearing(situation, facts[row], near):
            continue
        if index[row] < 0:
            index[row], rows[count] = count, row
            for stretch in stretches[count]:
                stretch[NEAR], stretch[FAR], stretch[SPEED] = math.inf, -math.inf, 0.0
                stretch[WARY_NEAR], stretch[WARY_FAR] = math.inf, -math.inf
            count += 1
        stretch = stretches[index[row], int(box[SLICE])]
        stretch[NEAR], stretch[FAR], stretch[SPEED] = (
            min(stretch[NEAR], near),
            max(stretch[FAR], far),
            box[ALONG],
        )
    summaries, exposure = np.empty((count, 10)), _exposure(situation, envelope, borrows)
    for r in range(count):
        _describe(situation, facts[rows[r]], stretches[r], summaries[r], committed)
        room = summaries[r, ENTRY] - exposure[1]
        if room > 0:  # getting out of the oncoming lane comes before the gap to what stands beyond
            summaries[r, GAP] = min(summaries[r, GAP], max(room - 3.0, 2.0))
    return Traffic(rows[:count], stretches[:count], summaries, exposure)
