"""Traffic as one track meets it: the stretch that each future blocks in each time slice."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.compiled import inner
from ssc.frenet import STEP, station
from ssc.mpdm.situation import Situation
from ssc.mpdm.steering import overlap
from ssc.mpdm.survey import BLOCKAGE, FOLLOWER, KIND, LIKELY, PACE
from ssc.occupancy import ALONG, L_FROM, L_TO, ROW, S_TO, SLICE, half_trim
from ssc.prediction.tracks import STILL
from ssc.scene import Kind

# The columns of a stretch. The WARY pair is widened by the time gap; LEADS marks a slice in which it is followed.
NEAR, FAR, SPEED, WARY_NEAR, WARY_FAR, LEADS = range(6)
# The columns of a summary: the least NEAR and the greatest FAR, the gap to stop at, whether it is likely,
# and the slices for which it is taken not to react when we pull in front of it,
# and whether those slices replace the time gap.
ENTRY, EXIT, GAP, FIRM, UNHEEDED, PUSHY = range(6)
_AFTER = 0.3  # s kept behind crossing traffic
_LAUNCH = 0.3  # s that a car at rest takes to respond
_SPARE = 0.6  # m of the oncoming lane that its traffic does not need
_BRISK = 10.0  # m/s
_COMMITTED = 0.5  # share of the time gap that keeps a manoeuvre going once it has begun


class Traffic(NamedTuple):
    """The r futures that touch a track."""

    rows: Ints  # (r,)
    stretches: Floats  # (r, k, 6); NEAR is infinite in a slice in which the track is clear
    summaries: Floats  # (r, 6)
    exposure: tuple[float, float]  # the range of s in which the track is in the way of oncoming traffic


class Conflict(NamedTuple):
    """The first meeting of a rollout with traffic, as an index into `Traffic` and a slice; -1 for none."""

    close: int  # within the time gap
    close_at: int
    touching: int
    touching_at: int


@inner
def boldness(situation: Situation) -> float:
    """The share of the time gaps that is still asked for, which falls with the time spent waiting."""
    share = max(1 / (1 + situation.memory.waited / situation.settings.patience), 0.25)
    return share if situation.memory.yielding else share * _COMMITTED


@inner
def _widen(stretch: Floats, before: int, after: int) -> None:
    for k in range(len(stretch)):
        if stretch[k, NEAR] < math.inf:
            for j in range(max(k - before, 0), min(k + after + 1, len(stretch))):
                stretch[j, WARY_NEAR] = min(stretch[j, WARY_NEAR], stretch[k, NEAR] - 0.3)
                stretch[j, WARY_FAR] = max(stretch[j, WARY_FAR], stretch[k, FAR] + 0.3)


@inner
def _describe(situation: Situation, facts: Floats, stretch: Floats, summary: Floats) -> None:
    """Fill in the time gaps, the slices in which a future is a leader, and its summary."""
    settings, walker = situation.settings, facts[KIND] == Kind.WALKER.value
    summary[ENTRY], summary[EXIT], summary[FIRM] = math.inf, -math.inf, facts[LIKELY]
    summary[GAP] = (
        2.5
        if walker
        else settings.blockage_gap
        if facts[BLOCKAGE] and facts[PACE] < STILL
        else settings.standstill_gap
    )
    slowness = min(math.sqrt(facts[PACE] / _BRISK), 1.0)  # a slow driver can stop at once
    summary[UNHEEDED] = settings.unheeded * boldness(situation) * slowness / situation.step + 1
    summary[PUSHY] = boldness(situation) <= _COMMITTED
    lingers = stretch[-1, NEAR] < math.inf and abs(stretch[-1, SPEED]) < 0.5 and stretch[-6, NEAR] < math.inf
    for k in range(len(stretch)):
        summary[ENTRY], summary[EXIT] = (
            min(summary[ENTRY], stretch[k, NEAR]),
            max(summary[EXIT], stretch[k, FAR]),
        )
        aligned = stretch[k, SPEED] > min(0.7 * facts[PACE], 6.0)
        stretch[k, LEADS] = stretch[k, NEAR] < math.inf and (
            aligned or (lingers and stretch[k, SPEED] > -0.5)
        )
    before = 2 * settings.time_gap if walker else settings.time_gap * boldness(situation)
    before += _LAUNCH * max(1 - situation.start.speed / 1.5, 0.0) if situation.memory.yielding else 0.0
    after = 2 * _AFTER if walker else _AFTER * boldness(situation)
    _widen(
        stretch,
        int(before / situation.step + 0.5),
        int(after / situation.step + (0.9 if situation.memory.yielding else 0.2)),
    )


@inner
def _exposure(situation: Situation, envelope: Floats, borrows: bool) -> tuple[float, float]:
    origin, first, last = situation.start.s, math.inf, -math.inf
    for i in range(len(envelope) if borrows else 0):
        half_width = situation.road.half_widths[station(origin + i * STEP, len(situation.paved))]
        if max(envelope[i, 1], envelope[i, 3]) + situation.body.half_width > half_width + _SPARE:
            first, last = min(first, origin + i * STEP), origin + i * STEP
    return first, last


@inner
def meet(situation: Situation, envelope: Floats, borrows: bool) -> Traffic:
    """Lay the boxes over one track. Followers are left out."""
    facts, origin, trim = situation.facts, situation.start.s, half_trim(situation.body)
    low, high = math.inf, -math.inf
    for i in range(len(envelope)):
        low, high = min(low, envelope[i, 0], envelope[i, 2]), max(high, envelope[i, 1], envelope[i, 3])
    index, rows, count = np.full(len(facts), -1), np.empty(len(facts), np.int64), 0
    stretches = np.empty((len(facts), situation.slices, 6))
    for box in situation.boxes:
        row = int(box[ROW])
        if facts[row, FOLLOWER] or box[L_FROM] > high or box[L_TO] < low or box[S_TO] < origin:
            continue
        near, far = overlap(envelope, origin, box, trim)
        if near > far:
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
    summaries = np.empty((count, 6))
    for r in range(count):
        _describe(situation, facts[rows[r]], stretches[r], summaries[r])
    return Traffic(rows[:count], stretches[:count], summaries, _exposure(situation, envelope, borrows))


@inner
def conflicts(traffic: Traffic, motion: Floats, firm: bool, until: Ints) -> Conflict:
    """Test a motion (k + 1, 3: s, speed, acceleration) against the likely futures, or the others.

    `until` (r,) gets the slice from which each future is disregarded: because it has by then had time to
    see us ahead of it, or because it cannot be avoided.
    """
    slices = len(motion) - 1
    close, close_at, touching, touching_at = -1, slices, -1, slices
    for r in range(len(traffic.rows)):
        if (traffic.summaries[r, FIRM] > 0) != firm:
            continue
        until[r], stretch, ahead_for = slices, traffic.stretches[r], 0
        for k in range(slices):
            s, following = motion[k, 0], motion[k + 1, 0]
            ahead_for += s > traffic.summaries[r, ENTRY] + 0.7
            if following < stretch[k, WARY_NEAR] or s > stretch[k, WARY_FAR]:
                continue
            behind = stretch[k, NEAR] == math.inf or stretch[k, FAR] < s + 2
            if behind and ahead_for > 0 and stretch[min(k + 6, slices - 1), LEADS]:
                if ahead_for > traffic.summaries[r, UNHEEDED]:
                    until[r] = k
                    break
                if s > stretch[k, FAR] and traffic.summaries[r, PUSHY]:
                    continue  # the time that it gets to react stands in for the time gap
            leading = stretch[k, LEADS] > 0 and stretch[k, NEAR] > following
            if k < close_at and not leading:
                close, close_at = r, k
            if following > stretch[k, NEAR] and s < stretch[k, FAR]:
                until[r] = k
                if k < touching_at:
                    touching, touching_at = r, k
                break
        # Waiting in the oncoming lane can put a head-on meeting beyond the horizon, but does not avoid it.
        coming = stretch[-1, SPEED] < -0.5 and motion[-1, 0] < stretch[-1, NEAR] < math.inf
        if (
            coming
            and touching < 0
            and traffic.exposure[0] <= motion[-1, 0] <= traffic.exposure[1] - motion[-1, 1]
        ):
            touching, touching_at = r, slices - 1
    return Conflict(close, close_at, touching, touching_at)
