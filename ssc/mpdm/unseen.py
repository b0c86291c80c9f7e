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
_DARING = 4.0  # m that may be lacking after a long wait: a vehicle need not appear at the worst moment
_LONG_WAIT = 8.0  # times the patience
_BEGUN = 1.5  # m that may be lacking once a start has begun


@inner
def run_up_line(situation: Situation) -> float:
    """Where to wait for the stream: a run-up before it, or else as soon as comfort allows."""
    start = situation.start
    soonest = start.s + start.speed**2 / (1.7 * situation.limits.braking) - 0.3
    return min(max(situation.stream.joins_at - RUN_UP, soonest), situation.stream.joins_at - 1.0)


@inner
def _reaches(motion: Floats, s: float, response: float, braking: float) -> float:
    """The slice, with its fraction, from which a motion cannot stop short of `s`; or infinity."""
    before = 0.0
    for k in range(len(motion)):
        beyond = motion[k, 0] + response * motion[k, 1] + motion[k, 1] ** 2 / (2 * braking) - s
        if beyond > 0:
            return k - beyond / (beyond - before) if k else 0.0
        before = beyond
    return math.inf


@inner
def is_blind(situation: Situation, motion: Floats) -> bool:
    """Whether a vehicle that appears just when it is too late to stop would catch a motion (k + 1, 3)."""
    stream, memory, settings = situation.stream, situation.memory, situation.settings
    too_late = _reaches(motion, stream.joins_at, _RESPONSE, settings.firm_braking)
    if stream.source == -math.inf or not 0 < too_late < math.inf:
        return False
    settled = stream.joins_at + settling(situation, stream.joins_at, True)
    exposed = (min(_reaches(motion, settled, 0.0, math.inf), situation.slices) - too_late) * situation.step
    needed = _LENGTHS + (_SHIFT if motion[int(too_late) + 1, 1] < _SECOND_GEAR else 0.0)
    needed -= _DARING * min(memory.waited / settings.patience / _LONG_WAIT, 1.0)
    needed -= 0.0 if memory.yielding else _BEGUN
    return stream.source + stream.pace * exposed > settled - needed
