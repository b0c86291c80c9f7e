"""The terms of the cost that the traffic decides: the risk from each future, and the braking asked of it."""

import math
from typing import NamedTuple

from ssc.arrays import Floats, Ints
from ssc.frenet import station
from ssc.jit import kernel
from ssc.mpdm.conflicts import Regions
from ssc.mpdm.cut_in import cut_in
from ssc.mpdm.response import Manners, Passing, needed_braking, passing, reacts_at, time_at
from ssc.mpdm.rollout import EgoStates
from ssc.mpdm.situation import EgoModel, Traffic
from ssc.mpdm.tuning import TUNING

_GRAZE, _SCRAPE = 3.0, 0.8  # m of overlap, along the path and across it, that count as a whole contact


class Path(NamedTuple):
    """What the cost needs to know of a path, at its m samples."""

    track: Floats  # (m, 3)
    exposure: Floats  # (m,) from `exposure_of`
    junctions: Floats  # (m,) 1 where a part of the car is in a junction
    wanted: Floats  # (m, 2) the l that would keep the wanted clearances
    manners: Floats  # (r, 4) the `Manners` of each region
    free_progress: float
    ends_at: float  # the s at which it runs off the road


class Encounter(NamedTuple):
    """How a rollout meets one future. The last three are slices, or else the number of slices."""

    risk: float
    courtesy: float
    begins: int  # in which it first comes too near
    contact: int  # of a contact that nobody avoids
    until: int  # from which the future no longer holds: it has given way, or cannot be avoided


class Encounters(NamedTuple):
    """How a rollout meets all the traffic."""

    risk: float
    courtesy: float
    first: int  # the region that is in the way soonest; -1 if none is
    contact: int  # the slice of the first contact that nobody avoids, or the number of slices


@kernel
def _manners(path: Path, r: int) -> Manners:
    return Manners(path.manners[r, 0], path.manners[r, 1], path.manners[r, 2], path.manners[r, 3])


@kernel
def _risk(
    ego: EgoModel, regions: Regions, r: int, track: Floats, motion: EgoStates, met: Passing, speed: float
) -> float:
    """A short gap costs by what is missing; a contact more, by how soon, how hard and how deep it is."""
    s, worst, deepest = motion.s, 0.0, 0.0
    for k in range(met.contact, ego.slices):
        lengthwise = min(s[k + 1] - regions.near[r, k], regions.far[r, k] - s[k])
        if lengthwise > 0:
            i = station(s[k + 1] - s[0], len(track))
            nose = track[i, 0] + ego.body.front * track[i, 1]
            sideways = min(
                max(track[i, 0], nose) - regions.low[r, k], regions.high[r, k] - min(track[i, 0], nose)
            )
            deepest = max(deepest, min(lengthwise / _GRAZE, sideways / _SCRAPE, 1.0))
            own = motion.speeds[k + 1]
            impact = (
                max(abs(own - regions.along[r, k]), 0.5 * own) if regions.leads[r, k] else own + 0.3 * speed
            )
            severity = (0.3 + min(impact, 20.0) / 10) * (0.15 + deepest)
            worst = max(worst, severity * math.exp(-TUNING.contact_fading * k * ego.step))
    return TUNING.no_gap * met.shortfall + TUNING.contact * worst


@kernel
def _lacking_way_out(ego: EgoModel, regions: Regions, r: int, motion: EgoStates, contact: int) -> float:
    """The contingency: 0 if firm braking after the plan's first moments stops short of a contact, up to 1."""
    k, near = int(TUNING.way_out_delay / ego.step + 0.5), regions.entries[r]
    near = regions.near[r, contact] if regions.leads[r, contact] else near
    time, speed, firm = max(contact + 1 - k, 0) * ego.step, motion.speeds[k], ego.settings.firm_braking
    time = min(time, speed / firm)
    beyond = motion.s[k] + time * (speed - firm * time / 2) - near
    return min(max(beyond, 0.0), 1.0)


@kernel
def _courtesy(ego: EgoModel, braking: float, boldness: float) -> float:
    """The price of making a driver brake at so many m/s2."""
    most = TUNING.most_asked_braking * (1 + 2 / 3 * boldness)
    asked = TUNING.asked_braking + ego.urgency * (most - TUNING.asked_braking)
    return TUNING.courtesy * (braking / asked) ** 3


@kernel
def _if_it_gives_way(
    ego: EgoModel, traffic: Traffic, regions: Regions, r: int, path: Path, motion: EgoStates, contact: int
) -> tuple[float, float]:
    """The risk that is left until a driver reacts, and the price of the braking that it then needs."""
    manners, meets = _manners(path, r), contact * ego.step
    speed, boldness = traffic.states.speeds[traffic.actors[regions.rows[r]]], ego.settings.boldness
    if manners.reaction == math.inf:
        return math.inf, math.inf
    if manners.settled == -math.inf:
        shortfall, braking = cut_in(ego, traffic, regions, r, path.track, motion, manners)
        harmless = max(1 - (speed / TUNING.easy_stop) ** 2, 0.0) * min(1.5 * ego.urgency, 1.0)  # at a crawl
        share = 1.01 - harmless  # never 0, so that braking which cannot help keeps its infinite price
        return TUNING.no_gap * shortfall, _courtesy(ego, braking, boldness / 2) * share
    settles = time_at(ego, motion.s, manners.settled, 0) if regions.exits[r] > manners.settled else math.inf
    reacts = min(reacts_at(ego, regions, r, motion, manners), max(settles, 0.0))
    if reacts >= meets + ego.step:
        return math.inf, math.inf
    price = _courtesy(ego, needed_braking(ego, regions, r, motion, speed, reacts), boldness)
    if settles < meets and contact < ego.slices and motion.s[contact] > regions.near[r, contact]:
        # A bold driver leaves the rest to whoever follows.
        price = min(price, TUNING.courtesy / 2 + TUNING.contact * (1 - ego.boldness))
    early = passing(ego, regions, r, motion, manners, int(min(meets, reacts) / ego.step))
    return _risk(ego, regions, r, path.track, motion, early, speed), price


@kernel
def _encounter(
    ego: EgoModel, traffic: Traffic, regions: Regions, r: int, path: Path, motion: EgoStates
) -> Encounter:
    """A driver either carries on or gives way, whichever costs less."""
    row, i = regions.rows[r], traffic.actors[regions.rows[r]]
    speed, probability = traffic.states.speeds[i], traffic.probabilities[row]
    met = passing(ego, regions, r, motion, _manners(path, r), ego.slices)
    risk = _risk(ego, regions, r, path.track, motion, met, speed)
    is_cut_up = path.manners[r, 3] == -math.inf and traffic.likely[row] and not traffic.states.following[i]
    if risk == 0 and not is_cut_up:
        return Encounter(0.0, 0.0, ego.slices, ego.slices, ego.slices)
    remaining, imposed = _if_it_gives_way(ego, traffic, regions, r, path, motion, met.contact)
    if risk == 0:
        remaining, imposed = (remaining, imposed) if imposed < math.inf else (0.0, 0.0)
        return Encounter(remaining, imposed, ego.slices - (remaining > 0), ego.slices, ego.slices)
    gives_way, touches = remaining + imposed < risk, met.contact < ego.slices
    if traffic.states.following[i]:  # it has to keep clear, and slowing down for it would not help
        asked = min(imposed, TUNING.courtesy + TUNING.followed * risk)
        return Encounter(0.0, probability * asked, ego.slices, ego.slices, 0)
    if not traffic.likely[row]:
        k, unavoided = met.contact if touches else met.first, not gives_way or remaining > 0
        lacking = unavoided * met.shortfall * _lacking_way_out(ego, regions, r, motion, k)
        return Encounter(TUNING.no_way_out * probability * lacking, 0.0, met.first, ego.slices, 0)
    if gives_way:  # the corridor needs a little room before the meeting that will not be
        until = max(met.contact - 3, 0) if touches else ego.slices
        return Encounter(remaining, imposed, met.first, ego.slices, until)
    unasked = 0.0 if touches or imposed == math.inf else imposed  # it brakes for a short gap all the same
    return Encounter(risk, unasked, met.first, met.contact, met.contact)


@kernel
def encounters(
    ego: EgoModel, traffic: Traffic, regions: Regions, path: Path, motion: EgoStates, until: Ints
) -> Encounters:
    """The sum over all regions. `until` (r,) gets that of each `Encounter`."""
    risk, courtesy, first, soonest, contact = 0.0, 0.0, -1, ego.slices, ego.slices
    for r in range(len(regions.rows)):
        one = _encounter(ego, traffic, regions, r, path, motion)
        risk, courtesy, contact = risk + one.risk, courtesy + one.courtesy, min(contact, one.contact)
        until[r] = one.until
        if one.risk + one.courtesy > 0 and one.begins < soonest:
            first, soonest = r, one.begins
    return Encounters(risk, courtesy, first, contact)
