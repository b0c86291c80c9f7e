"""The second stage: the poses that each intent leads to."""

import math

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.frenet import wrap
from ssc.jit import kernel
from ssc.prediction.intents import (
    ACTOR,
    AHEAD,
    CHAIN,
    DRIFT,
    GOAL_OFFSET,
    GROWTH,
    OFFSET,
    POINT,
    STOP_AT,
    YAW_ERROR,
    Intents,
)
from ssc.prediction.lanes import HEADING, LENGTH, LIMIT, LaneArrays, S, X, Y, Z
from ssc.prediction.speeds import LEADER_COLUMNS, advance, find_leader, leaders_first
from ssc.prediction.tracks import SPEED, STILL, YAW_RATE
from ssc.scene import Actors, Kind

_ACROSS = 1.5  # m to the side from which an intent is one to leave the lane
_GROWS_FOR = 0.8  # s of its present growth that take the drift of a lane change to its peak


@kernel
def _leaves_lane(intent: Floats) -> bool:
    return abs(intent[GOAL_OFFSET] - intent[OFFSET]) >= _ACROSS


@kernel
def _along_lanes(
    lanes: LaneArrays, intent: Floats, chain: Ints, pose: Floats, progress: Floats, step: float, out: Floats
) -> None:
    points, p, link = lanes.points, int(intent[POINT]), 0
    origin, offset, yaw = points[p, S] + intent[AHEAD], intent[OFFSET], pose[3]
    p = max(p - 1, lanes.starts[chain[0]])
    # The offset closes on its goal at the present drift, or at a pace of its own if that is slow.
    goal, leaving = intent[GOAL_OFFSET], _leaves_lane(intent)
    pace, growth = (0.8, intent[GROWTH]) if leaving else (0.3, 0.0)
    error = intent[YAW_ERROR]
    out[0, 0], out[0, 1], out[0, 2], out[0, 3] = pose[0], pose[1], pose[3], pose[2]
    for k in range(1, len(progress)):
        moved = progress[k] - progress[k - 1]
        while (
            origin + progress[k] > lanes.facts[chain[link], LENGTH]
            and link + 1 < CHAIN
            and chain[link + 1] >= 0
        ):
            origin, link = origin - lanes.facts[chain[link], LENGTH], link + 1
            p = lanes.starts[chain[link]]
        s = origin + progress[k]
        while p + 2 < lanes.starts[chain[link] + 1] and points[p + 1, S] < s:
            p += 1
        a, b = points[p], points[p + 1]
        per_metre = 1 / (b[S] - a[S])
        u = (s - a[S]) * per_metre
        heading = a[HEADING] + min(u, 1.0) * (b[HEADING] - a[HEADING])
        rate = max(abs(intent[DRIFT]) + growth * min(k * step, _GROWS_FOR), pace)
        most = min(rate * step, 0.7 * moved)
        shift = min(max((goal - offset) * 0.3, -most), most)
        offset += shift
        # The heading takes up the direction of travel within 3 m.
        error += (shift - error * moved) / max(moved, 3.0)
        turn = heading + error - yaw
        yaw += turn if abs(turn) < 3 else wrap(turn)
        left = offset * per_metre
        out[k, 0] = a[X] + u * (b[X] - a[X]) - left * (b[Y] - a[Y])
        out[k, 1] = a[Y] + u * (b[Y] - a[Y]) + left * (b[X] - a[X])
        out[k, 2], out[k, 3] = yaw, a[Z]


@kernel
def _freely(pose: Floats, velocity: Floats, curvature: float, progress: Floats, out: Floats) -> None:
    """Carry on in the present direction of motion, along a turn that straightens out."""
    course = math.atan2(velocity[1], velocity[0])
    cos, sin = math.cos(course), math.sin(course)
    out[0, 0], out[0, 1], out[0, 2], out[0, 3] = pose[0], pose[1], pose[3], pose[2]
    for k in range(1, len(progress)):
        moved = progress[k] - progress[k - 1]
        turn = curvature * moved * math.exp(-progress[k] / 4.0) if curvature * moved else 0.0
        if turn:  # most actors off the lanes stand, or go straight
            course += turn
            cos, sin = math.cos(course), math.sin(course)
        out[k, 0], out[k, 1] = out[k - 1, 0] + moved * cos, out[k - 1, 1] + moved * sin
        out[k, 2], out[k, 3] = out[k - 1, 2] + turn, pose[2]


@kernel
def _off_the_lanes(
    actors: Actors, i: int, track: Floats, leader: Floats, step: float, progress: Floats, out: Floats
) -> None:
    walker = actors.kinds[i] == Kind.WALKER.value
    if walker or track[SPEED] < STILL:
        for k in range(len(progress)):
            progress[k] = track[SPEED] * k * step if track[SPEED] >= STILL else 0.0
    else:
        advance(track, track[SPEED] + 3.0, math.inf, leader, progress[:0], step, progress)
    curvature = 0.0 if walker else min(max(track[YAW_RATE] / max(track[SPEED], 1.0), -0.25), 0.25)
    _freely(actors.poses[i], actors.velocities[i], curvature, progress, out)


@kernel
def _link(actors: Actors, table: Floats, kept: Ints, likeliest: Ints, follows: Ints, leaders: Floats) -> None:
    """Fill `leaders` (n, 3), and `follows` (h,), which starts at -1, with each leader's `likeliest` row."""
    last, leader = -1, -1
    for row in range(len(kept)):
        intent = table[kept[row]]
        if intent[POINT] < 0:
            continue
        if intent[ACTOR] != last:
            last = int(intent[ACTOR])
            leader = find_leader(actors, last, leaders[last])
        # The way is cleared for an emergency vehicle.
        if leader >= 0 and not _leaves_lane(intent) and actors.kinds[last] != Kind.EMERGENCY.value:
            follows[row] = likeliest[leader]


@kernel
def _in_turn(
    lanes: LaneArrays,
    actors: Actors,
    tracks: Floats,
    intents: Intents,
    kept: Ints,
    links: tuple[Ints, Ints, Floats],
    step: float,
    progress: Floats,
    poses: Floats,
) -> None:
    """Fill `progress` (h, k) and `poses` (h, k, 4). `links` are the rows' order, then as in `_link`."""
    order, follows, leaders = links
    for row in order:
        intent, chain = intents.table[kept[row]], intents.chains[kept[row]]
        i, point = int(intent[ACTOR]), int(intent[POINT])
        if point < 0:
            _off_the_lanes(actors, i, tracks[i], leaders[i], step, progress[row], poses[row])
            continue
        led = progress[follows[row]] if follows[row] >= 0 else progress[row, :0]
        advance(tracks[i], lanes.points[point, LIMIT], intent[STOP_AT], leaders[i], led, step, progress[row])
        _along_lanes(lanes, intent, chain, actors.poses[i], progress[row], step, poses[row])


@kernel
def move(
    lanes: LaneArrays,
    actors: Actors,
    tracks: Floats,
    intents: Intents,
    kept: Ints,
    likeliest: Ints,
    slices: int,
    step: float,
) -> Floats:
    """(h, slices + 1, 4): x, y, unwrapped yaw and z of the intents `kept` (h,), as in `_link`."""
    poses, progress = np.empty((len(kept), slices + 1, 4)), np.empty((len(kept), slices + 1))
    follows, leaders = np.full(len(kept), -1), np.zeros((len(tracks), LEADER_COLUMNS))
    _link(actors, intents.table, kept, likeliest, follows, leaders)
    _in_turn(
        lanes,
        actors,
        tracks,
        intents,
        kept,
        (leaders_first(follows), follows, leaders),
        step,
        progress,
        poses,
    )
    return poses
