"""The first stage: each actor's possible behaviours, with probabilities from what it has been doing."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.frenet import wrap
from ssc.jit import kernel
from ssc.prediction.drift import lane_change, note_drift, steering_out
from ssc.prediction.lanes import (
    HEADING,
    IN_JUNCTION,
    LENGTH,
    LIMIT,
    MOST_SUCCESSORS,
    STOP_KIND,
    STOP_S,
    STOP_SIGNAL,
    TURN,
    WIDTH,
    LaneArrays,
    S,
    X,
    Y,
    Z,
)
from ssc.prediction.tracks import ACCELERATION, BELIEFS, IN_LANE_FOR, MOST_LANES, SPEED, STILL, YAW_RATE
from ssc.scene import Actors, Kind, Light
from ssc.semantic_map import StopKind

# The columns of an intent. POINT is the lane point abreast of the actor, or -1 for one that is off the lanes.
ACTOR, PROBABILITY, POINT, AHEAD, OFFSET, GOAL_OFFSET, DRIFT, GROWTH, YAW_ERROR, STOP_AT = range(10)
CHAIN = 12  # lanes that an intent follows at most
_MOST_INTENTS = 8  # for one actor
_LEAST_PROBABILITY = 0.04
_CYCLE_PATH = -1.0  # evidence under which a cyclist in a junction is on a way of its own, not in a lane
_TURN_PRIOR = 1 / 3  # of a turn, against going straight on
_BY_CHANCE, _FORGETTING = 2.0, 60.0  # vehicles that take one branch without making it a habit, and s
_TURN_SPEED = 8.0  # m/s: a driver who cannot slow to this is hardly going to turn


class Intents(NamedTuple):
    """h hypotheses, grouped by actor."""

    table: Floats  # (h, 10)
    chains: Ints  # (h, CHAIN) the lanes followed, padded with -1


@kernel
def _match(lanes: LaneArrays, pose: Floats, near: Ints, track: Floats, found: Floats) -> int:
    """The lanes that an actor may be on: lane, point, distance ahead of it, offset, yaw error, evidence."""
    count, points = 0, lanes.points
    for p in near:
        if p >= len(points) or count == MOST_LANES:
            break
        lane, known = lanes.lane_of[p], False
        for j in range(count):
            known = known or found[j, 0] == lane
        error = wrap(pose[3] - points[p, HEADING])
        if known or abs(error) > 0.7 or abs(pose[2] - points[p, Z]) > 2.5:
            continue
        cos, sin = math.cos(points[p, HEADING]), math.sin(points[p, HEADING])
        dx, dy = pose[0] - points[p, X], pose[1] - points[p, Y]
        ahead, offset = dx * cos + dy * sin, dy * cos - dx * sin
        if (
            abs(offset) > points[p, WIDTH] / 2 + 0.4
            or not -0.05 <= points[p, S] + ahead <= lanes.facts[lane, LENGTH] + 0.05
        ):
            continue
        q, r = max(p - 2, lanes.starts[lane]), min(p + 2, lanes.starts[lane + 1] - 1)
        curvature = (points[r, HEADING] - points[q, HEADING]) / max(points[r, S] - points[q, S], 0.1)
        error -= curvature * ahead  # or the drift in a bend would jump from each point to the next
        turning = (track[YAW_RATE] - curvature * track[SPEED]) / (0.15 + 0.03 * track[SPEED])
        evidence = -((offset / 0.6) ** 2 + (error / 0.17) ** 2 + min(turning**2, 6.0)) / 2
        for j in range(MOST_LANES):
            if track[BELIEFS + 2 * j] == lane:
                evidence = 0.5 * evidence + 0.5 * track[BELIEFS + 2 * j + 1]
        found[count, 0], found[count, 1], found[count, 2] = lane, p, ahead
        found[count, 3], found[count, 4], found[count, 5] = offset, error, evidence
        count += 1
    for j in range(MOST_LANES):
        track[BELIEFS + 2 * j], track[BELIEFS + 2 * j + 1] = found[j, 0] if j < count else -1.0, found[j, 5]
    return count


@kernel
def _in_junction(lanes: LaneArrays, found: Floats, matches: int) -> bool:
    inside = True
    for j in range(matches):
        inside = inside and lanes.facts[int(found[j, 0]), IN_JUNCTION] > 0
    return inside


@kernel
def _watch_drift(lanes: LaneArrays, found: Floats, matches: int, track: Floats, dt: float) -> None:
    """Follow the drift across the lane that fits best. In a junction, and off the lanes, start afresh."""
    best = 0
    for j in range(matches):
        best = j if found[j, 5] > found[best, 5] else best
    if matches and not lanes.facts[int(found[best, 0]), IN_JUNCTION]:
        note_drift(track, track[SPEED] * math.sin(found[best, 4]), dt)
    else:
        track[IN_LANE_FOR] = 0.0


@kernel
def _usage(lanes: LaneArrays, lane: int, now: float) -> float:
    count, counted_at = lanes.usage[lane, 0], lanes.usage[lane, 1]
    return count * math.exp((counted_at - now) / _FORGETTING) if count else 0.0


@kernel
def _count_usage(lanes: LaneArrays, found: Floats, matches: int, moved: float, now: float) -> None:
    """Count a vehicle on the junction lane that it is plainly on, bit by bit along its middle half."""
    total = 0.0
    for j in range(matches):
        total += found[j, 5]
    for j in range(matches):
        lane, length = int(found[j, 0]), lanes.facts[int(found[j, 0]), LENGTH]
        midway = abs(lanes.points[int(found[j, 1]), S] - length / 2) < length / 4
        if lanes.facts[lane, IN_JUNCTION] and midway and found[j, 5] > 0.6 * total:
            lanes.usage[lane, 0], lanes.usage[lane, 1] = _usage(lanes, lane, now) + 2 * moved / length, now


@kernel
def _prior(lanes: LaneArrays, lane: int, speed: float, distance: float, now: float) -> float:
    """The weight of taking a lane that begins `distance` m ahead. Cars tend to follow those before them."""
    habit = max(_usage(lanes, lane, now) - _BY_CHANCE, 0.0)
    if lanes.facts[lane, TURN] < 0.6 or not lanes.facts[lane, IN_JUNCTION]:
        return 1.0 + habit
    braking = max(speed**2 - _TURN_SPEED**2, 0.0) / (2 * max(distance, 0.0) + 6)
    return _TURN_PRIOR * math.exp(-max(braking - 1.5, 0.0)) + habit


@kernel
def _follow(
    lanes: LaneArrays, lane: int, s: float, reach: float, branch: int, speed: float, now: float, chain: Ints
) -> float:
    """Fill `chain`, taking `branch` at the first fork and the straightest after. Returns its probability."""
    probability, forked, distance = 1.0, False, -s
    for i in range(CHAIN):
        chain[i] = lane
        if lane < 0:
            continue
        distance += lanes.facts[lane, LENGTH]
        following = lanes.successors[lane]
        if distance > reach:
            lane = -1
        elif following[1] >= 0 and not forked:
            forked, lane, total = True, following[branch], 0.0
            for other in following:
                total += _prior(lanes, other, speed, distance, now) if other >= 0 else 0.0
            probability = _prior(lanes, lane, speed, distance, now) / total if lane >= 0 else 0.0
        else:
            lane = following[0]
    return probability if forked or branch == 0 else 0.0


@kernel
def _stop_ahead(
    lanes: LaneArrays, chain: Ints, s: float, lights: Ints, track: Floats, length: float
) -> tuple[float, float]:
    """The distance to a stop line that binds an actor, and the probability that it will stop there."""
    distance = -s - length
    for lane in chain:
        if lane < 0:
            break
        facts = lanes.facts[lane]
        left = distance + facts[STOP_S] + 2.0  # many drivers stop a little over the line
        if facts[STOP_S] >= 0 and left > 0:
            braking, slowing = track[SPEED] ** 2 / (2 * left), track[ACCELERATION] < -1.0
            if facts[STOP_KIND] == StopKind.SIGN.value:
                return left, 0.8 if slowing and braking < 6 else 0.0
            for light in lights:
                if light[0] == facts[STOP_SIGNAL] and light[1] <= Light.YELLOW.value:
                    running = min(
                        max((braking - 2.5) / 3.5, 0.0 if light[1] == Light.RED.value else 0.3), 1.0
                    )
                    return left, 1 - running * (0.3 if slowing and braking < 9 else 1.0)
            break
        distance += facts[LENGTH]
    return math.inf, 0.0


@kernel
def _add(intents: Intents, count: int, first: int, intent: Floats, chain: Ints) -> int:
    if intent[PROBABILITY] < _LEAST_PROBABILITY or count - first == _MOST_INTENTS:
        return count
    for column in range(len(intent)):
        intents.table[count, column] = intent[column]
    for i in range(CHAIN):
        intents.chains[count, i] = chain[i]
    return count + 1


@kernel
def infer(
    lanes: LaneArrays,
    actors: Actors,
    tracks: Floats,
    near: Ints,
    lights: Ints,
    times: tuple[float, float, float],
) -> Intents:
    """Keep lane, change lane, each branch of a junction, and stop or run at a line; or free motion.

    `near` (n, q) lists the lane points nearest to each actor. `times` are the horizon, the clock and the time
    since the last scene. The beliefs and drifts in `tracks`, and the usage of the lanes, are updated.
    """
    horizon, now, dt = times
    size = len(actors.ids) * _MOST_INTENTS
    intents = Intents(np.empty((size, 10)), np.empty((size, CHAIN), np.int64))
    found, intent, chain = np.zeros((MOST_LANES, 6)), np.zeros(10), np.full(CHAIN, -1)
    count = 0
    for i in range(len(actors.ids)):
        track, kind, first = tracks[i], actors.kinds[i], count
        speed, yaw = track[SPEED], actors.poses[i, 3]
        forward = actors.velocities[i, 0] * math.cos(yaw) + actors.velocities[i, 1] * math.sin(yaw)
        on_wheels = kind != Kind.WALKER.value and kind != Kind.PROP.value
        matches = (
            _match(lanes, actors.poses[i], near[i], track, found) if on_wheels and forward >= STILL else 0
        )
        _watch_drift(lanes, found, matches, track, dt)
        best, total = -math.inf, 0.0
        for j in range(matches):
            best = max(best, found[j, 5])
        if kind == Kind.CYCLIST.value and matches and _in_junction(lanes, found, matches):
            matches = matches if best > _CYCLE_PATH else 0
        for j in range(matches):
            found[j, 5] = math.exp(found[j, 5] - best)
        _count_usage(lanes, found, matches, speed * dt, now)
        for j in range(matches):
            found[j, 5] *= _prior(lanes, int(found[j, 0]), speed, 0.0, now)
            total += found[j, 5]
        for j in range(matches):
            lane, point = int(found[j, 0]), int(found[j, 1])
            s, share, drift = (
                lanes.points[point, S] + found[j, 2],
                found[j, 5] / total,
                speed * math.sin(found[j, 4]),
            )
            growth = steering_out(lanes, point, track, drift)
            kept, changed, changing = lane_change(lanes, point, track, found[j, 3], drift, growth)
            intent[ACTOR], intent[POINT], intent[AHEAD], intent[OFFSET] = i, point, found[j, 2], found[j, 3]
            intent[DRIFT], intent[GROWTH], intent[YAW_ERROR] = drift, growth, found[j, 4]
            reach = (speed + max(track[ACCELERATION], 0.0) * 2) * horizon
            for branch in range(MOST_SUCCESSORS):
                probability = share * _follow(lanes, lane, s, reach, branch, speed, now, chain)
                stop, stopping = _stop_ahead(lanes, chain, s, lights, track, actors.extents[i, 0])
                if kind == Kind.EMERGENCY.value or speed > 1.5 * lanes.points[point, LIMIT] + 2:
                    stopping *= 0.5
                if branch == 0:
                    intent[PROBABILITY], intent[GOAL_OFFSET], intent[STOP_AT] = (
                        share * stopping * (1 - changing),
                        kept,
                        stop,
                    )
                    count = _add(intents, count, first, intent, chain)
                    intent[PROBABILITY], intent[GOAL_OFFSET] = share * changing, changed
                    intent[STOP_AT] = stop if stopping > 0.5 else math.inf
                    count = _add(intents, count, first, intent, chain)
                intent[PROBABILITY] = probability * (1 - stopping) * (1 - changing)
                intent[GOAL_OFFSET], intent[STOP_AT] = kept, math.inf
                count = _add(intents, count, first, intent, chain)
        if count == first:
            intent[ACTOR], intent[PROBABILITY], intent[POINT], intent[STOP_AT] = i, 1.0, -1, math.inf
            count = _add(intents, count, first, intent, chain)
    return Intents(intents.table[:count], intents.chains[:count])
