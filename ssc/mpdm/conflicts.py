"""Tests one rollout against the traffic on its track."""

import math
from typing import NamedTuple

from ssc.arrays import Floats, Ints
from ssc.compiled import inner
from ssc.mpdm.traffic import (
    ENTRY,
    FAR,
    FAST,
    FIRM,
    GIVES_WAY,
    LEADS,
    NEAR,
    PLACE,
    PUSHY,
    RATE,
    SETTLED,
    SPEED,
    UNHEEDED,
    WARY_FAR,
    WARY_NEAR,
    Traffic,
)

_CRAWL = 0.5  # m/s
_LEAST_TAIL, _LEAST_NOSE = 0.9, 0.4  # m: the car's timing is less sure than where it stands
_NOSE = 2.5  # how much more a metre of the nose counts than one of the tail: nothing takes it away again


class Conflict(NamedTuple):
    """The first meeting of a rollout with traffic, as an index into `Traffic` and a slice; -1 for none."""

    close: int  # within the time gap
    close_at: int
    touching: int
    touching_at: int
    impact: float  # m/s: the car's own speed at that contact, or how much faster a vehicle from behind is
    depth: float  # m by which the car would have to be farther on, or back, to escape that contact


@inner
def _meetings(stretch: Floats, summary: Floats, motion: Floats) -> tuple[int, int, int]:
    """The slices at which one future first comes close, first touches, and is disregarded from."""
    slices = len(motion) - 1
    close, ahead_for = slices, 0
    for k in range(slices):
        s, following = motion[k, 0], motion[k + 1, 0]
        ahead_for += s > summary[ENTRY] + 0.7
        if following < stretch[k, WARY_NEAR] or s > stretch[k, WARY_FAR]:
            continue
        if following == motion[0, 0] <= summary[ENTRY]:
            continue  # a car that stays where it stands, outside the stretch, keeps no time gap
        behind = (
            stretch[k, NEAR] == math.inf
            or stretch[k, FAR] < s + 2
            or summary[PLACE] + summary[RATE] * k < s - 1
        )
        if behind and (stretch[min(k + 6, slices - 1), LEADS] or summary[GIVES_WAY]):
            settled = s > summary[ENTRY] + summary[SETTLED] and s > stretch[k, FAR]
            if ahead_for > summary[UNHEEDED] or settled:
                return close, slices, k
            if ahead_for > 0 and s > stretch[k, FAR] and summary[PUSHY]:
                continue  # the time that it gets to react stands in for the time gap
        if not (stretch[k, LEADS] and stretch[k, NEAR] > following):
            close = min(close, k)
        if following > stretch[k, NEAR] and s < stretch[k, FAR]:
            return close, k, k
    return close, slices, slices


@inner
def _depth(stretch: Floats, summary: Floats, motion: Floats, first: int) -> float:
    """`Conflict.depth` of a contact in slice `first`."""
    pace, depth = stretch[first, SPEED], 0.0
    settled = summary[ENTRY] + summary[SETTLED] if pace > FAST / 2 else math.inf
    for k in range(first, len(stretch)):
        if motion[k, 0] > settled and k > first:
            break
        if motion[k + 1, 0] > stretch[k, NEAR]:
            depth = max(depth, stretch[k, FAR] - motion[k, 0])
    depth = max(depth, _LEAST_TAIL) if depth > 0 else math.inf
    if motion[first + 1, 1] < _CRAWL < abs(pace):  # a car that stands with its nose out may yet be missed
        depth = min(depth, max(_NOSE * (motion[first + 1, 0] - summary[ENTRY]), _LEAST_NOSE))
    return depth


@inner
def _impact(met: Floats, motion: Floats, k: int) -> float:
    """`Conflict.impact` of a contact in slice k. Standing in the way of a racer is no better than fleeing."""
    speed = motion[k + 1, 1]
    hits_us = 2 * motion[k, 0] > met[NEAR] + met[FAR] or met[SPEED] > FAST
    return met[SPEED] - speed if hits_us and met[SPEED] > speed else speed


@inner
def conflicts(traffic: Traffic, motion: Floats, firm: bool, until: Ints) -> Conflict:
    """Test a motion (k + 1, 3: s, speed, acceleration) against the likely futures, or the others.

    `until` (r,) gets the slice from which each future is disregarded: because it has by then had time to
    see us ahead of it, or because it cannot be avoided.
    """
    slices = len(motion) - 1
    close, close_at, touching, touching_at = -1, slices, -1, slices
    exposed = traffic.exposure[0] <= motion[-1, 0] <= traffic.exposure[1] - motion[-1, 1]
    for r in range(len(traffic.rows)):
        if (traffic.summaries[r, FIRM] > 0) != firm:
            continue
        near, touches, until[r] = _meetings(traffic.stretches[r], traffic.summaries[r], motion)
        # Waiting in the oncoming lane can put a head-on meeting beyond the horizon, but does not avoid it.
        last = traffic.stretches[r, -1]
        if exposed and last[SPEED] < -0.5 and motion[-1, 0] < last[NEAR] < math.inf:
            touches = min(touches, slices - 1)
        if near < close_at:
            close, close_at = r, near
        if touches < touching_at:
            touching, touching_at = r, touches
    if touching < 0:
        return Conflict(close, close_at, touching, touching_at, 0.0, 0.0)
    stretch = traffic.stretches[touching]
    impact = _impact(stretch[touching_at], motion, touching_at)
    depth = _depth(stretch, traffic.summaries[touching], motion, touching_at)
    return Conflict(close, close_at, touching, touching_at, impact, depth)
