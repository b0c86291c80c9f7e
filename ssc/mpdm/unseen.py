"""The next vehicle of a racing stream, which is not in sight yet."""

import math

from ssc.arrays import Floats
from ssc.compiled import inner
from ssc.mpdm.situation import Situation
from ssc.mpdm.traffic import settling

RUN_UP = 7.0  # m before a racing stream: its turn has to be entered as fast as it can be taken
_LENGTHS = 4.0  # m from our rear axle to the middle of a vehicle that just keeps clear of us
_RESPONSE = 0.2  # s
_SHIFT, _SECOND_GEAR = (
    3.0,
    5.0,
)  # m that the stream gains while the car changes up, and the m/s at which it does
_DARING = 5.0  # m that may be lacking after a long wait: a vehicle need not appear at the worst moment
_LONG_WAIT = 18.0  # times the patience


@inner
def run_up_line(situation: Situation) -> float:
    """Where to wait for the stream: a run-up before it, or else as soon as comfort allows."""
    start = situation.start
    soonest = start.s + start.speed**2 / (1.7 * situation.limits.braking) - 0.3
    return min(max(situation.stream.joins_at - RUN_UP, soonest), situation.stream.joins_at - 1.0)


@inner
def is_blind(situation: Situation, motion: Floats) -> bool:
    """Whether a vehicle that appears just when it is too late to stop would catch a motion (k + 1, 3)."""
    stream, braking, too_late = situation.stream, situation.settings.firm_braking, -1
    if stream.source == -math.inf:
        return False
    settled = stream.joins_at + settling(situation, stream.joins_at, True)
    daring = _DARING * min(situation.memory.waited / situation.settings.patience / _LONG_WAIT, 1.0)
    needed = _LENGTHS - daring + (_SHIFT if situation.start.speed < _SECOND_GEAR else 0.0)
    for k in range(len(motion)):
        s, speed = motion[k, 0], motion[k, 1]
        if too_late < 0 and s + _RESPONSE * speed + speed**2 / (2 * braking) > stream.joins_at:
            too_late = k
        if too_late == 0 or s > settled:
            break
        if too_late > 0 and stream.source + stream.pace * (k - too_late) * situation.step > s - needed:
            return True
    return False
