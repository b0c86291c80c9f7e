"""How a driver who goes our way responds when the car comes into its lane ahead of it."""

import math
from typing import NamedTuple

from ssc.arrays import Floats
from ssc.frenet import station
from ssc.jit import kernel
from ssc.mpdm.conflicts import Regions
from ssc.mpdm.response import Manners, falling_back
from ssc.mpdm.rollout import EgoStates
from ssc.mpdm.situation import EgoModel, Traffic
from ssc.mpdm.tuning import TUNING

_STANDING_GAP, _HEADWAY, _GENTLE = 2.0, 0.7, 2.0  # m, s and m/s2: IDM for a close follower
_FIRMEST, _HARDEST = 7.0, 9.0  # m/s2 that a startled driver uses at a crawl, and at speed
_MARGIN = 0.3  # m by which a region's front lies ahead of the real one


class CutIn(NamedTuple):
    """What a rollout asks of one driver."""

    shortfall: float  # the share of the time gap that is missing until it reacts
    braking: float  # m/s2 from then on; inf if the car does not get in ahead of it


@kernel
def _following(speed: float, lead: float, gap: float) -> float:
    """The m/s2 with which a driver answers a car that turns up `gap` m ahead of it, by IDM.

    Its term for closing in is left out: it overstates what far gaps need, which `falling_back` has.
    """
    wanted = _STANDING_GAP + max(speed * (_HEADWAY + min(speed - lead, 0.0) / (2 * _GENTLE)), 0.0)
    return max(_GENTLE * ((wanted / max(gap, 0.1)) ** 2 - 1), 0.0)


@kernel
def _hindmost_in(ego: EgoModel, track: Floats, s: float, low: float, high: float) -> float:
    """The s of the hindmost point of the car's axis that has its l in a range; inf if none has."""
    offset, slope, _ = track[station(s - ego.start.s, len(track))]
    tail, nose = offset - ego.body.rear * slope, offset + ego.body.front * slope
    if low < tail < high:
        return s - ego.body.rear
    return s + ((low if tail <= low else high) - offset) / slope if low < nose < high else math.inf


@kernel
def cut_in(
    ego: EgoModel,
    traffic: Traffic,
    regions: Regions,
    r: int,
    track: Floats,
    motion: EgoStates,
    manners: Manners,
) -> CutIn:
    """The driver of region r holds its speed until it reacts, even if it is predicted to slow down.

    One that crawls stops for any part of the car that is in its way, so a nose is enough to open a gap.
    """
    states, i, first = traffic.states, traffic.actors[regions.rows[r]], 0
    while regions.near[r, first] == math.inf:
        first += 1
    speed, front_now = states.speeds[i], states.s[i] + states.extents[i, 0] + _MARGIN
    crawls, shortfall, most, reacts = min(max((TUNING.easy_stop - speed) / 2, 0.0), 1.0), 0.0, 0.0, math.inf
    for k in range(ego.slices):
        j, s, time = max(k, first), motion.s[k + 1], (k + 1) * ego.step
        hindmost, tail = _hindmost_in(ego, track, s, regions.low[r, j], regions.high[r, j]), s - ego.body.rear
        if hindmost == math.inf:
            continue
        front = regions.fronts[r, j] - speed * (j - k) * ego.step
        if reacts == math.inf:
            if front - _MARGIN > (tail + s + ego.body.front) / 2:
                return CutIn(1.0, math.inf)  # we come up to it, or into its side
            reacts = time - ego.step + manners.reaction
            startled = _following(speed, motion.speeds[k + 1], tail - front + _MARGIN)
            most = min(startled, _HARDEST - crawls * (_HARDEST - _FIRMEST))
        room = tail + crawls * (hindmost - tail) - max(front, front_now + speed * min(time, reacts))
        if time > reacts:
            most = max(most, falling_back(max(-room, 0.0), speed + 0.01, time - reacts))
        else:
            shortfall = max(shortfall, 1 - room / (speed * manners.leading_gap + 0.01))
    if shortfall > 1:  # it has no time to brake
        return CutIn(1.0, 3 * _HARDEST)
    return CutIn(shortfall, most if reacts < math.inf else math.inf)
