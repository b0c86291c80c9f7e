"""The three lanes that a policy may aim for, along the samples of a path."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Bools, Floats
from ssc.frenet import STEP, station
from ssc.jit import kernel
from ssc.mpdm.situation import Situation
from ssc.road import Beside, Road
from ssc.scene import Kind

RIGHT, HOME, LEFT = -1, 0, 1  # HOME is the route's lane; as an index, RIGHT is the last row
_SIREN_BEHIND, _SIREN_AHEAD = 70.0, 8.0  # m


class Lanes(NamedTuple):
    """Each array has a row for HOME, LEFT and RIGHT, and the m samples lie STEP apart from the start."""

    now: int  # the lane that the ego is in
    centres: Floats  # (3, m) l; where a lane has ended, the last that it had
    bands: Floats  # (3, m, 2) the range of l in which the car counts as in the lane
    exists: Bools  # (3, m) it runs our way
    may_cross: Bools  # (3, m) the marking between it and HOME
    road: Floats  # (m, 2) the range of l on the pavement
    blocked_at: Floats  # (3,) the s of the first blockage
    paces: Floats  # (3,) m/s of the slowest traffic near the ego
    sirens: Bools  # (3,) an emergency vehicle comes up in it


@kernel
def lane_at(road: Road, s: float, offset: float) -> int:
    """The lane that an offset lies in."""
    if abs(offset) <= road.half_widths[station(s, len(road.line))]:
        return HOME
    return LEFT if offset > 0 else RIGHT


@kernel
def _add_traffic(situation: Situation, lanes: Lanes) -> None:
    ego, way, traffic, free = situation
    states, origin = traffic.states, ego.start.s
    for row in range(len(traffic.actors)):
        i, outline = traffic.actors[row], traffic.outlines[row]
        ahead, lane = states.s[i] - origin, lane_at(way.road, states.s[i], states.offsets[i])
        if abs(states.offsets[i]) < 5.5 and states.along[i] >= 0.9 * states.speeds[i]:
            queues = states.kinds[i] == Kind.VEHICLE.value and states.speeds[i] > 1
            if -15 < ahead < 25 and (states.obstructing[i] < 1 or queues):
                lanes.paces[lane] = min(lanes.paces[lane], states.speeds[i])
            if states.kinds[i] == Kind.EMERGENCY.value and states.speeds[i] > 1:
                lanes.sirens[lane] |= -_SIREN_BEHIND < ahead < _SIREN_AHEAD
        sample = station(ahead, len(free.speeds))
        for lane in range(3 if states.obstructing[i] >= 1 and outline[1] > origin else 0):
            # It blocks a lane in which it cannot be passed with room to spare.
            low, high = outline[2] - ego.settings.passing_gap, outline[3] + ego.settings.passing_gap
            if low < lanes.bands[lane, sample, 0] and high > lanes.bands[lane, sample, 1]:
                lanes.blocked_at[lane] = min(lanes.blocked_at[lane], outline[0])


@kernel
def lanes_of(situation: Situation) -> Lanes:
    """The lanes of one cycle."""
    (start, body), road, samples = situation.ego[:2], situation.way.road, len(situation.free.speeds)
    lanes = Lanes(
        lane_at(road, start.s, start.offset + start.slope * (body.front - body.rear) / 2),
        np.zeros((3, samples)), np.empty((3, samples, 2)), np.ones((3, samples), np.bool_),
        np.ones((3, samples), np.bool_), np.empty((samples, 2)), np.full(3, math.inf), np.full(3, math.inf),
        np.zeros(3, np.bool_),
    )  # fmt: skip
    for i in range(samples):
        j = station(start.s + i * STEP, len(road.line))
        reach = max(road.half_widths[j] - body.half_width, 0.3) + situation.ego.settings.overhang
        for side in range(2):
            lane, lanes.road[i, side] = 2 * side - 1, situation.way.paved[j, side]
            lanes.exists[lane, i], lanes.may_cross[lane, i] = (
                road.beside[j, side] == Beside.LANE.value,
                road.may_change[j, side],
            )
            held = lanes.centres[lane, i - 1] if i else start.offset
            lanes.centres[lane, i] = (
                held if road.beside[j, side] == Beside.NOTHING.value else road.centres[j, side]
            )
        for lane in range(3):
            centre = lanes.centres[lane, i]
            lanes.bands[lane, i, 0] = min(max(centre - reach, lanes.road[i, 0] + 0.1), centre)
            lanes.bands[lane, i, 1] = max(min(centre + reach, lanes.road[i, 1] - 0.1), centre)
    _add_traffic(situation, lanes)
    return lanes
