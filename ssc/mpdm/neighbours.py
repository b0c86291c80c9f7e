"""Closes the loop: how the other vehicles would respond to one rollout of the ego."""

import math

import numpy as np

from ssc.arrays import Floats
from ssc.compiled import inner, kernel
from ssc.frenet import station, to_world
from ssc.mpdm.situation import Situation
from ssc.mpdm.survey import AT_L, AT_S, FOLLOWER, FORWARD, KIND, LIKELY, PACE
from ssc.occupancy import Futures
from ssc.scene import Kind

# The other drivers' IDM: m, s, m/s2, m/s2, m/s2.
_GAP, _HEADWAY, _ACCELERATION, _BRAKING, _HARDEST = 2.0, 0.6, 2.0, 3.0, 6.0
_CLEAR = 3.0  # m beside the track from which a vehicle is not hindered


@inner
def _respond(poses: Floats, length: float, ego: Floats, step: float, out: Floats) -> float:
    """Drive a vehicle along its prediction, behind the ego where it must. Returns its hardest braking."""
    slices = len(poses) - 1
    at, slower, hardest = (
        0.0,
        0.0,
        0.0,
    )  # its place on the prediction in slices, and the speed that it has shed
    for k in range(slices + 1):
        i = min(int(at), slices - 1)
        for column in range(4):
            out[k, column] = poses[i, column] + (at - i) * (poses[i + 1, column] - poses[i, column])
        dx, dy = poses[i + 1, 0] - poses[i, 0], poses[i + 1, 1] - poses[i, 1]
        moved = math.sqrt(dx * dx + dy * dy)
        if moved < 1e-6:
            at += 1
            continue
        speed, ex, ey = max(moved / step - slower, 0.0), ego[k, 0] - out[k, 0], ego[k, 1] - out[k, 1]
        ahead, acceleration = (ex * dx + ey * dy) / moved, _ACCELERATION
        if ahead > 0 and abs(ey * dx - ex * dy) < 2.0 * moved:
            desired = _GAP + max(
                speed * (_HEADWAY + (speed - ego[k, 2]) / (2 * math.sqrt(_ACCELERATION * _BRAKING))), 0.0
            )
            acceleration = max(_ACCELERATION * (1 - (desired / max(ahead - length, 0.1)) ** 2), -_HARDEST)
            hardest = max(hardest, -acceleration if speed > 0.5 else 0.0)
        slower = min(max(slower - acceleration * step, 0.0), moved / step)
        at += 1 - slower * step / moved
    return hardest


@kernel
def respond(situation: Situation, futures: Futures, motion: Floats, track: Floats, out: Floats) -> float:
    """The hardest braking that a rollout forces on a vehicle that does not already follow the ego.

    If `out` (h, k + 1, 4) has any rows, the poses of those that respond are written there.
    """
    body, origin = situation.body, situation.start.s
    low, high = min(track[0, 0], track[-1, 0]) - _CLEAR, max(track[0, 0], track[-1, 0]) + _CLEAR
    ego, scratch, hardest = np.empty((len(motion), 3)), np.empty((len(motion), 4)), 0.0
    middle = (body.front - body.rear) / 2
    for k in range(len(motion)):
        s = motion[k, 0] + middle
        ego[k, 0], ego[k, 1] = to_world(situation.road.line, s, track[station(s - origin, len(track)), 0])
        ego[k, 2] = motion[k, 1]
    for row in range(len(situation.facts)):
        facts = situation.facts[row]
        on_wheels = facts[KIND] != Kind.WALKER.value and facts[KIND] != Kind.PROP.value
        same_way = low < facts[AT_L] < high and facts[FORWARD] > max(0.7 * facts[PACE], 0.3)
        matters = len(out) > 0 or not facts[FOLLOWER]
        if on_wheels and same_way and matters and facts[LIKELY] and facts[AT_S] < motion[-1, 0]:
            length = futures.sizes[row, 0] + (body.front + body.rear) / 2
            braking = _respond(
                futures.poses[row], length, ego, situation.step, out[row] if len(out) else scratch
            )
            hardest = hardest if facts[FOLLOWER] else max(hardest, braking)
    return hardest
