"""Go or yield: finds the best longitudinal policy for one track."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.compiled import inner
from ssc.frenet import STEP, station
from ssc.mpdm.conflicts import Conflict, conflicts
from ssc.mpdm.driving import UNSEEN, Run, Tactic, drive
from ssc.mpdm.situation import Situation
from ssc.mpdm.survey import FORWARD, PACE
from ssc.mpdm.traffic import ENTRY, EXIT, FIRM, GAP, LEADS, NEAR, SPEED, Traffic, is_racing
from ssc.mpdm.unseen import is_blind, run_up_line

# Costs, in metres of progress.
CLOSE, TOUCHING, HARD_BRAKING = 250.0, 2500.0, 300.0
COASTING = 2.0  # s for which the final speed counts as progress
_RUN_UP = 4.5  # m before a conflict at which the car waits: enough to gain speed, and soon covered
_GRAZE = 3.0  # m
_EASING = -1.5  # m/s2


class Choice(NamedTuple):
    """The best tactic's rollout."""

    motion: Floats  # (k + 1, 3): s, speed, acceleration
    until: Ints  # (r,) as in `conflicts`
    cost: float
    yields: bool
    cause: int  # what holds it back, as in `drive`
    touching_at: int  # the slice of a contact that no tactic avoids, or the number of slices


@inner
def hardest_braking(motion: Floats) -> float:
    """In m/s2, after the start of a motion (k + 1, 3)."""
    hardest = 0.0
    for k in range(1, len(motion)):
        hardest = max(hardest, -motion[k, 2])
    return hardest


@inner
def _cost(situation: Situation, motion: Floats, conflict: Conflict) -> float:
    cost, hardest = motion[0, 0] - motion[-1, 0] - COASTING * motion[-1, 1], hardest_braking(motion)
    excess, contact = hardest - situation.limits.braking, 0.0
    braking = HARD_BRAKING + 40 * excess if excess > 0 else 0.0
    if conflict.close >= 0:
        cost += CLOSE * (1 + min(motion[conflict.close_at, 1], 10.0) / 50)
    if conflict.touching >= 0:
        # A contact that is far off may never come, and one at a standstill is not of our making.
        blame = 0.4 + min(conflict.impact, 12.0) / 6
        if conflict.depth < _GRAZE:  # the margins may cover that
            blame = 0.4 * conflict.depth / _GRAZE
        contact = TOUCHING * blame * math.exp(-0.25 * conflict.touching_at * situation.step)
    # Hard braking that makes a contact a lesser one is not charged on top of it.
    return cost + max(braking, contact) + 0.1 * min(braking, contact)


@inner
def _junction_entry(situation: Situation, s: float, farthest: float) -> float:
    """Where the axle is when the nose reaches the junction that it would be in at `s`; else infinite."""
    junctions, front = situation.road.junctions, situation.body.front
    j = station(s + front, len(junctions))
    if not junctions[j]:
        return math.inf
    while j > 0 and junctions[j] and s + front - j * STEP <= farthest:
        j -= 1
    return j * STEP - front


@inner
def _can_stop(situation: Situation, s: float) -> bool:
    return situation.start.speed**2 <= 2 * 0.85 * situation.limits.braking * max(
        s + 0.5 - situation.start.s, 0.01
    )


@inner
def _hold_line(situation: Situation, traffic: Traffic, r: int) -> float:
    """Where to wait for future r: short of it, out of everyone else's way, and with room for a run-up."""
    summaries, start = traffic.summaries, situation.start
    line = summaries[r, ENTRY] - min(summaries[r, GAP], 2.5) + (1.5 if summaries[r, GAP] > 2.5 else 0.0)
    for _ in range(3):
        for other in summaries:
            if (
                other[ENTRY] - 1 < line < other[EXIT] + 1
                and other[ENTRY] > start.s
                and _can_stop(situation, other[ENTRY] - 1)
            ):
                line = other[ENTRY] - 1
    if situation.stream.joins_at < math.inf and is_racing(situation, situation.facts[traffic.rows[r]]):
        return min(line, run_up_line(situation))
    entry = _junction_entry(situation, line, _RUN_UP)
    if entry < line and _can_stop(situation, entry):
        return entry
    if entry < line:  # what is left of the run-up is saved
        return min(line, start.s + start.speed**2 / (1.7 * situation.limits.braking) - 0.3)
    if start.speed < 1.0 and line - start.s < 2 * _RUN_UP:
        return min(line, start.s + start.speed**2 / 4)
    return line


@inner
def _tried(
    situation: Situation, run: Run, traffic: Traffic, tactic: Tactic, cause: int
) -> tuple[Choice, Conflict]:
    motion, until = np.empty((situation.slices + 1, 3)), np.zeros(len(traffic.rows), np.int64)
    held_by = drive(situation, run, traffic, tactic, motion, 0)
    conflict = conflicts(traffic, motion, True, until)
    yields = tactic.release > 0
    cost = _cost(situation, motion, conflict)
    return Choice(
        motion, until, cost, yields and not tactic.wary, cause if yields else held_by, conflict.touching_at
    ), conflict


@inner
def _after_going(situation: Situation, traffic: Traffic, going: Choice) -> tuple[Tactic, int]:
    """A precaution for a go that meets no likely future: keep a junction clear, or keep a way out."""
    motion = going.motion
    for r in range(len(traffic.rows) if situation.memory.waited < situation.settings.blockage_wait else 0):
        last = traffic.stretches[r, -1]
        if (
            traffic.summaries[r, FIRM]
            and last[LEADS]
            and last[SPEED] < 0.5
            and last[NEAR] < motion[-1, 0] + 50
        ):
            middle = last[NEAR] - situation.settings.standstill_gap - situation.body.front
            entry = _junction_entry(situation, middle, 40.0)
            if situation.start.s - 0.5 < entry < math.inf and _can_stop(situation, entry):
                return Tactic(situation.slices, entry, math.inf, False, 0.0, False), r
    doubt = conflicts(traffic, motion, False, np.zeros(len(traffic.rows), np.int64))
    if doubt.touching >= 0:
        line = traffic.summaries[doubt.touching, ENTRY]
        return Tactic(situation.slices, line, math.inf, True, 0.0, False), doubt.touching
    return Tactic(0, math.inf, math.inf, False, 0.0, False), -1


@inner
def _best_release(
    situation: Situation, run: Run, traffic: Traffic, holding: Tactic, stride: int, cause: int, best: Choice
) -> Choice:
    """Hold back for longer and longer, until that is clear. Returns the best of those and `best`."""
    motion, until = np.empty((situation.slices + 1, 3)), np.zeros(len(traffic.rows), np.int64)
    known = 0  # a later release begins as the one before it did
    for release in range(situation.slices % 2 + 2, situation.slices + 1, stride):
        tactic = Tactic(release, holding.line, holding.ease, False, holding.slowest, False)
        drive(situation, run, traffic, tactic, motion, known)
        conflict = conflicts(traffic, motion, True, until)
        cost, clear, known = (
            _cost(situation, motion, conflict),
            max(conflict.close, conflict.touching) < 0,
            release,
        )
        # Holding back must buy something, or the car would dither its way through a tight gap.
        if cost < best.cost - (0.0 if clear or best.yields else CLOSE / 4):
            best = Choice(motion.copy(), until.copy(), cost, True, cause, conflict.touching_at)
        if clear:
            break
    return best


@inner
def choose(situation: Situation, run: Run, traffic: Traffic, may_wait: bool) -> Choice:
    """Go if that is clear. Else wait at a line (if `may_wait`) or ease off, for as short a time as does."""
    best, conflict = _tried(situation, run, traffic, Tactic(0, math.inf, math.inf, False, 0.0, False), -1)
    cause = conflict.close if conflict.close >= 0 else conflict.touching
    if cause < 0 and is_blind(situation, best.motion):
        waiting = Tactic(situation.slices, run_up_line(situation), math.inf, False, 0.0, False)
        careful, conflict = _tried(situation, run, traffic, waiting, UNSEEN)
        if conflict.touching < 0:
            return careful
    if cause < 0:
        tactic, cause = _after_going(situation, traffic, best)
        if tactic.release > 0:
            careful, conflict = _tried(situation, run, traffic, tactic, cause)
            if conflict.close < 0 and conflict.touching < 0 and careful.cost < best.cost + HARD_BRAKING:
                return Choice(
                    careful.motion, careful.until, best.cost, careful.yields, cause, careful.touching_at
                )
        return best
    exposed = traffic.exposure[0] <= situation.start.s + 1
    if exposed and conflict.touching < 0 and situation.facts[traffic.rows[cause], FORWARD] < 0:
        return best  # in the oncoming lane, slowing down only shortens the gap
    line, aligned = _hold_line(situation, traffic, cause), False
    for k in range(situation.slices):
        aligned = aligned or traffic.stretches[cause, k, LEADS] > 0
    # Easing off suits merging at speed. Before crossing traffic it is a last resort, with harder braking.
    merging = aligned and situation.start.speed > 3 and _junction_entry(situation, line + 2, 0.0) == math.inf
    # Falling far below the speed of the lane that is wanted would only make every gap in it too short.
    slowest = 0.0 if may_wait else 0.6 * situation.facts[traffic.rows[cause], PACE]
    for way in range(4):
        if (way == 0 and not may_wait) or (way >= 1 + merging and best.cost < CLOSE / 2):
            continue
        ease = (math.inf, _EASING, -0.9 * situation.limits.braking, -situation.emergency.braking)[way]
        holding = Tactic(0, line if way == 0 else math.inf, ease, False, slowest if way == 1 else 0.0, False)
        stride = 2 if way < 2 else situation.slices - 2 - situation.slices % 2
        best = _best_release(situation, run, traffic, holding, stride, cause, best)
    if best.touching_at < situation.slices:
        tried = _tried(situation, run, traffic, Tactic(0, math.inf, math.inf, False, 0.0, True), cause)[0]
        best = tried if tried.cost < best.cost - CLOSE / 4 else best
    return best
