"""Where each actor is on the road, whether it queues or blocks the way, and whether it would give way."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Bools, Floats, Ints
from ssc.frenet import STEP, Z, frame_at, pose_on, project, station
from ssc.jit import kernel
from ssc.prediction.tracks import STILL
from ssc.road import Road, junction_within
from ssc.scene import Actors, Kind
from ssc.state import Start

_BEHIND, _AHEAD = 70.0, 130.0  # m of road that are surveyed
_QUEUE_LINK = 14.0  # m: the farthest that a queueing car stands from what holds it
_IN_SIGHT = 85.0  # m within which whatever holds a vehicle is in the usual sensing range too
_RED_QUEUE = 80.0  # m before a red light within which standing is queueing
_PARKED_OFFSET = 0.7  # m from the lane's centre: nobody queues that far out
_QUEUE_PATIENCE = 5.0  # times `blockage_wait`: after that even a queue that could go is a blockage
_SLOW = 0.42  # share of the speed limit under which a vehicle holds the road up
_NOTICEABLE = 1.5  # m/s2: a driver who needs this much to avoid the ego is expected to be braking
_NOSE, _CRAWL = 3.8, 6.0  # m from the rear axle, and m/s
_FORGIVING = 120.0  # s in which the doubt that one driver has cast on a queue fades
_EVIDENCE = 1.0  # s over which a belief follows what a driver does


class ActorStates(NamedTuple):
    """n actors, relative to the reference line. Arrays are (n,) unless it says otherwise."""

    ids: Ints
    kinds: Ints
    extents: Floats  # (n, 3) as in `Actors`
    s: Floats
    offsets: Floats  # l; infinite far from the road
    along: Floats  # m/s along the line
    speeds: Floats  # m/s
    has_moved: Bools
    obstructing: Floats  # from 1 on it is a blockage: it stands or crawls, and no light or queue explains why
    following: Bools  # it is behind the ego in its lane, and so has to keep clear itself
    giving_way: Floats  # the belief that it brakes for the ego, from 0 to 1; 0.5 without evidence


def _blank(actors: Actors) -> ActorStates:
    floats, flags = np.zeros((6, len(actors.ids))), np.zeros((2, len(actors.ids)), np.bool_)
    s, offsets, along, speeds, obstructing, giving_way = floats
    return ActorStates(
        actors.ids, actors.kinds, actors.extents, s, offsets, along, speeds, flags[0],
        obstructing, flags[1], giving_way,
    )  # fmt: skip


@kernel
def _place(line: Floats, pose: Floats, velocity: Floats, s: float) -> tuple[float, float, float]:
    """s, l and speed along the line of an actor near `s`."""
    x, y, z = pose[0], pose[1], pose[2]
    nearest, least = 0, math.inf
    for j in range(station(s - _BEHIND, len(line)), station(s + _AHEAD, len(line)) + 1, 8):
        distance = (x - line[j, 0]) ** 2 + (y - line[j, 1]) ** 2 + 4 * (z - line[j, Z]) ** 2
        if distance < least:
            nearest, least = j, distance
    if least > 150 or abs(z - line[nearest, Z]) > 3:
        return nearest * STEP, math.inf, 0.0
    s, offset = project(line, x, y, z, nearest * STEP - 2.5, nearest * STEP + 2.5)
    heading = frame_at(line, s)[2]
    return s, offset, velocity[0] * math.cos(heading) + velocity[1] * math.sin(heading)


@kernel
def _is_held(road: Road, states: ActorStates, i: int) -> bool:
    """Whether a slow vehicle is near a junction, or has a vehicle or a walker just ahead of it."""
    s, link = states.s[i], _QUEUE_LINK + 2 * states.speeds[i]
    if junction_within(road, s - 2 * _QUEUE_LINK, s + 2 * link):
        return True
    for j in range(len(states.s)):
        beside = abs(states.offsets[j] - states.offsets[i]) < (
            3.0 if states.kinds[j] == Kind.WALKER.value else 1.5
        )
        if beside and 0 < states.s[j] - s < link and states.obstructing[j] < 1.0:
            return True
    return False


@kernel
def _obstruction_rate(road: Road, states: ActorStates, i: int, s: float, red_at: float, wait: float) -> float:
    """The share of `obstructing` that a slow actor gains in one second, seen from `s`."""
    offset, j, moving = states.offsets[i], station(states.s[i], len(road.line)), states.speeds[i] >= STILL
    off_centre = min(abs(offset), abs(offset - road.centres[j, 0]), abs(offset - road.centres[j, 1]))
    if states.kinds[i] == Kind.WALKER.value:
        return (6.0 if moving else 2.0) / wait
    if off_centre > _PARKED_OFFSET and not road.junctions[j] and not states.has_moved[i]:
        return 4.0
    if 0 < red_at - states.s[i] < _RED_QUEUE or states.s[i] - s > _IN_SIGHT:
        return 0.0  # it waits for the light, or for something beyond the sensing range
    if _is_held(road, states, i):
        return 0.0 if moving else 1 / (_QUEUE_PATIENCE * wait)
    return (3.0 if moving else 1.0 if states.has_moved[i] else 15.0) / wait


@kernel
def _obstructing(road: Road, states: ActorStates, i: int, gained: float, pull: float) -> float:
    speed, kind = states.speeds[i], states.kinds[i]
    lengthwise = abs(states.along[i]) > 0.9 * speed
    if kind == Kind.PROP.value or (kind == Kind.CYCLIST.value and lengthwise and states.along[i] > STILL):
        return 1.0
    slow = speed < _SLOW * road.speed_limits[station(states.s[i], len(road.line))] and pull < 0.5
    same_way = states.along[i] > 0 or kind == Kind.WALKER.value
    return states.obstructing[i] + gained if speed < 4 * STILL or (slow and lengthwise and same_way) else 0.0


@kernel
def _braking_for(actors: Actors, i: int, speed: float, ego: tuple[float, float, float], own: float) -> float:
    """The m/s2 that an actor needs to keep clear of the ego (x, y, yaw) at its `own` speed, or 0."""
    cos, sin = math.cos(actors.poses[i, 3]), math.sin(actors.poses[i, 3])
    dx, dy = ego[0] - actors.poses[i, 0], ego[1] - actors.poses[i, 1]
    gap = dx * cos + dy * sin - actors.extents[i, 0] - 2.0
    if gap < 0 or abs(dy * cos - dx * sin) > actors.extents[i, 1] + 1.0:
        return 0.0
    return max(speed - own * math.cos(ego[2] - actors.poses[i, 3]), 0.0) ** 2 / (2 * max(gap, 0.5))


@kernel
def _is_nosed_at(states: ActorStates, i: int, start: Start) -> bool:
    """Whether the ego's nose is in the way of a crawling driver, just ahead of it."""
    gap, speed = start.s - states.s[i] - states.extents[i, 0], states.along[i]
    nose, tail = start.offset + _NOSE * start.slope - states.offsets[i], start.offset - states.offsets[i]
    in_the_way = abs(nose) < states.extents[i, 1] + 1.0 and abs(tail) > 1.7
    return in_the_way and 1.0 < speed < _CRAWL and -1.0 < gap < 2.0 + 0.5 * speed


@kernel
def _update(
    road: Road, actors: Actors, old: ActorStates, new: ActorStates, start: Start,
    options: tuple[float, float, float],
) -> None:  # fmt: skip
    (red_at, wait, dt), j, pulls = options, 0, np.zeros(len(new.ids))
    ego = pose_on(road.line, start.s + 1.5, start.offset + 1.5 * start.slope, 0.0)  # of its middle
    for i in range(len(new.ids)):
        new.s[i], new.offsets[i], new.along[i] = _place(
            road.line, actors.poses[i], actors.velocities[i], start.s
        )
        new.speeds[i] = speed = math.sqrt(actors.velocities[i, 0] ** 2 + actors.velocities[i, 1] ** 2)
        new.has_moved[i], new.giving_way[i] = speed > 1.0, 0.5
        while j < len(old.ids) and old.ids[j] < new.ids[i]:
            j += 1
        if j < len(old.ids) and old.ids[j] == new.ids[i]:
            new.has_moved[i] |= old.has_moved[j]
            new.obstructing[i], new.giving_way[i] = old.obstructing[j], old.giving_way[j]
            pulls[i] = (speed - old.speeds[j]) / max(dt, 1e-3)
        if _braking_for(actors, i, speed, ego, start.speed) > _NOTICEABLE:
            new.giving_way[i] += ((pulls[i] < -1.0) - new.giving_way[i]) * min(dt / _EVIDENCE, 1.0)
        elif _is_nosed_at(new, i, start):
            new.giving_way[i] += ((pulls[i] < -0.3) - new.giving_way[i]) * min(3 * dt / _EVIDENCE, 1.0)
        behind = new.s[i] < start.s - 1.5 and abs(new.offsets[i] - start.offset) < 1.7
        new.following[i] = (
            behind and new.kinds[i] != Kind.WALKER.value and new.along[i] > max(0.7 * speed, STILL)
        )
    for i in range(len(new.ids)):
        rate = _obstruction_rate(road, new, i, start.s, red_at, wait) if abs(new.offsets[i]) < 8 else 0.0
        new.obstructing[i] = _obstructing(road, new, i, rate * dt, pulls[i])


class Survey:
    """Keeps what it has seen of each actor, so it must be given the scenes in order."""

    def __init__(self, blockage_wait: float) -> None:
        self._wait = blockage_wait
        self._states = _blank(Actors.none())
        self._queue_belief = 0.5  # for crawling drivers who have not been tried

    def update(self, actors: Actors, road: Road, start: Start, red_at: float, dt: float) -> ActorStates:
        """The states, `dt` seconds after the last ones. The ego stops for a light at s = `red_at`."""
        states = _blank(actors)
        _update(road, actors, self._states, states, start, (red_at, self._wait, dt))
        crawling = states.speeds < _CRAWL
        if dt > 0:
            least = states.giving_way[crawling & ~states.following & (states.speeds > 1.0)].min(initial=0.5)
            self._states, self._queue_belief = states, min(self._queue_belief + dt / _FORGIVING, least)
        if self._queue_belief == 0.5:
            return states
        untried = crawling & (states.giving_way == 0.5)
        return states._replace(giving_way=np.where(untried, self._queue_belief, states.giving_way))
