"""The second stage: the poses that each intent leads to."""

import math

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.compiled import inner
from ssc.frenet import wrap
from ssc.prediction.intents import (
    ACTOR,
    AHEAD,
    CHAIN,
    DRIFT,
    GOAL_OFFSET,
    OFFSET,
    POINT,
    STOP_AT,
    YAW_ERROR,
    Intents,
)
from ssc.prediction.lanes import HEADING, LENGTH, LIMIT, LaneTable, S, X, Y, Z
from ssc.prediction.tracks import ACCELERATION, BRAKING_FOR, SPEED, STILL, YAW_RATE
from ssc.scene import Actors, Kind

_QUEUE_GAP = 2.0  # m that drivers leave to a stopped car
_FADING = 2.0  # s over which a driver's present acceleration dies away


@inner
def _leader(actors: Actors, i: int) -> tuple[float, float]:
    """The gap to the vehicle straight ahead of actor i, and that vehicle's speed."""
    cos, sin = math.cos(actors.poses[i, 3]), math.sin(actors.poses[i, 3])
    gap, speed = math.inf, 0.0
    for j in range(len(actors.ids)):
        dx, dy = actors.poses[j, 0] - actors.poses[i, 0], actors.poses[j, 1] - actors.poses[i, 1]
        ahead = dx * cos + dy * sin - actors.extents[i, 0] - actors.extents[j, 0]
        if (
            not 0 < ahead < min(gap, 30.0)
            or abs(dy * cos - dx * sin) > 1.0
            or actors.kinds[j] == Kind.PROP.value
        ):
            continue
        if (
            abs(wrap(actors.poses[j, 3] - actors.poses[i, 3])) < 0.3
            and abs(actors.poses[j, 2] - actors.poses[i, 2]) < 3
        ):
            gap, speed = ahead, actors.velocities[j, 0] * cos + actors.velocities[j, 1] * sin
    return gap, max(speed, 0.0)


@inner
def _progress(
    track: Floats, limit: float, stop: float, gap: float, lead: float, step: float, out: Floats
) -> None:
    """The distance covered by each time step, short of a stop line and behind a leader."""
    speed, acceleration = track[SPEED], track[ACCELERATION]
    if abs(acceleration) < 0.5:  # speed controllers hunt
        acceleration = 0.0
    # A dab on the brake means little; braking that has lasted will last.
    lasts = _FADING if acceleration >= 0 else min(0.4 + 10 * track[BRAKING_FOR] ** 2, 3 * _FADING)
    top, fading = max(speed, limit), math.exp(-step / lasts)
    out[0] = 0.0
    for k in range(1, len(out)):
        wanted = acceleration
        needed = speed**2 / (2 * max(stop - out[k - 1], 0.01))
        if needed > 2.0:
            wanted = min(wanted, -needed)
        needed = max(speed - lead, 0.0) ** 2 / (
            2 * max(gap + lead * (k - 1) * step - out[k - 1] - _QUEUE_GAP, 0.1)
        )
        if needed > 2.0:
            wanted = min(wanted, -min(needed, 8.0))
        following = min(max(speed + wanted * step, 0.0), top)
        out[k] = min(out[k - 1] + (speed + following) / 2 * step, stop)
        speed, acceleration = following, acceleration * fading


@inner
def _along_lanes(
    lanes: LaneTable, intent: Floats, chain: Ints, pose: Floats, progress: Floats, step: float, out: Floats
) -> None:
    points, p, link = lanes.points, int(intent[POINT]), 0
    origin, offset, yaw = points[p, S] + intent[AHEAD], intent[OFFSET], pose[3]
    p = max(p - 1, lanes.starts[chain[0]])
    # The offset closes on its goal at the present drift, or at a pace of its own if that is slow.
    goal, rate = (
        intent[GOAL_OFFSET],
        max(abs(intent[DRIFT]), 0.3 if abs(intent[GOAL_OFFSET] - offset) < 1.5 else 0.8),
    )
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
        u = (s - a[S]) / (b[S] - a[S])
        heading = a[HEADING] + min(u, 1.0) * (b[HEADING] - a[HEADING])
        most = min(rate * step, 0.7 * moved)
        shift = min(max((goal - offset) * 0.3, -most), most)
        offset += shift
        if moved > 0:
            error += (shift / moved - error) * min(moved / 3.0, 1.0)
        turn = heading + error - yaw
        yaw += turn if abs(turn) < 3 else wrap(turn)
        left = offset / (b[S] - a[S])
        out[k, 0] = a[X] + u * (b[X] - a[X]) - left * (b[Y] - a[Y])
        out[k, 1] = a[Y] + u * (b[Y] - a[Y]) + left * (b[X] - a[X])
        out[k, 2], out[k, 3] = yaw, a[Z]


@inner
def _freely(pose: Floats, velocity: Floats, curvature: float, progress: Floats, out: Floats) -> None:
    """Carry on in the present direction of motion, along a turn that straightens out."""
    course = math.atan2(velocity[1], velocity[0])
    out[0, 0], out[0, 1], out[0, 2], out[0, 3] = pose[0], pose[1], pose[3], pose[2]
    for k in range(1, len(progress)):
        moved = progress[k] - progress[k - 1]
        turn = curvature * moved * math.exp(-progress[k] / 4.0)
        course += turn
        out[k, 0], out[k, 1] = (
            out[k - 1, 0] + moved * math.cos(course),
            out[k - 1, 1] + moved * math.sin(course),
        )
        out[k, 2], out[k, 3] = out[k - 1, 2] + turn, pose[2]


@inner
def move(
    lanes: LaneTable, actors: Actors, tracks: Floats, intents: Intents, kept: Ints, slices: int, step: float
) -> Floats:
    """(h, slices + 1, 4): x, y, unwrapped yaw and z of the intents `kept` (h,)."""
    poses, progress = np.empty((len(kept), slices + 1, 4)), np.empty(slices + 1)
    last, gap, lead = -1, math.inf, 0.0
    for row in range(len(poses)):
        intent = intents.table[kept[row]]
        i = int(intent[ACTOR])
        track = tracks[i]
        if intent[POINT] >= 0:
            if i != last:
                gap, lead = _leader(actors, i)
                last = i
            _progress(
                track, lanes.points[int(intent[POINT]), LIMIT], intent[STOP_AT], gap, lead, step, progress
            )
            _along_lanes(
                lanes, intent, intents.chains[kept[row]], actors.poses[i], progress, step, poses[row]
            )
            continue
        walker = actors.kinds[i] == Kind.WALKER.value
        if walker or track[SPEED] < STILL:
            for k in range(slices + 1):
                progress[k] = track[SPEED] * k * step if track[SPEED] >= STILL else 0.0
        else:
            _progress(track, track[SPEED] + 3.0, math.inf, math.inf, 0.0, step, progress)
        curvature = 0.0 if walker else min(max(track[YAW_RATE] / max(track[SPEED], 1.0), -0.25), 0.25)
        _freely(actors.poses[i], actors.velocities[i], curvature, progress, poses[row])
    return poses
