"""Shapes a policy's reference path: the smoothest l(s) near its aims that keeps inside its passage.

l is a cubic B-spline. Every wish is a penalty on the distance of a linear function of four coefficients
from a range, so each Newton step is a banded least-squares problem.
"""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats
from ssc.frenet import CURVATURE, STEP, station
from ssc.jit import kernel
from ssc.mpdm.lattice import Guide, Passage
from ssc.mpdm.situation import EgoModel, FreeRun, Way
from ssc.mpdm.tuning import TUNING

_AIM, _SLOPE, _BEND, _TWIST, _ROOMY, _SWAY, _JERK, _TAIL, _MIDDLE, _NOSE, _HEADING, _CURVATURE = range(12)
_SOFT, _HARD, _HARDER = 100.0, 1e5, 1e8  # weights: of clearance, of obstacles, of what the car can do
_DAMPING = 1.5  # between the 0 of the quickest lane change, which overshoots, and the 3 of one that creeps in
_STEPS = 30  # of Newton's, at most
_EDGE_ROOM = 0.12  # m


class Wishes(NamedTuple):
    """12 wishes at each of n knots."""

    stencils: Floats  # (12, 4) on the coefficients from the one before the knot
    ranges: Floats  # (n, 12, 2)
    weights: Floats  # (n, 12)


@kernel
def _stencils(ego: EgoModel, spacing: float) -> Floats:
    out, middle = np.zeros((12, 4)), (ego.body.front - ego.body.rear) / 2
    for c in range(4):
        value, slope = (1 / 6, 4 / 6, 1 / 6, 0.0)[c], (-0.5, 0.0, 0.5, 0.0)[c] / spacing
        bend, twist = (1.0, -2.0, 1.0, 0.0)[c] / spacing**2, (-1.0, 3.0, -3.0, 1.0)[c] / spacing**3
        out[_AIM, c], out[_SLOPE, c], out[_BEND, c], out[_TWIST, c] = value, slope, bend, twist
        out[_SWAY, c], out[_JERK, c], out[_HEADING, c], out[_CURVATURE, c] = bend, twist, slope, bend
        out[_TAIL, c], out[_NOSE, c] = value - ego.body.rear * slope, value + ego.body.front * slope
        out[_MIDDLE, c] = out[_ROOMY, c] = value + middle * slope
    return out


@kernel
def _wish(wishes: Wishes, knot: int, wish: int, low: float, high: float, weight: float) -> None:
    if low > high:
        low = high = (low + high) / 2
    wishes.ranges[knot, wish, 0], wishes.ranges[knot, wish, 1], wishes.weights[knot, wish] = low, high, weight


@kernel
def _wish_smooth(
    wishes: Wishes, knot: int, ego: EgoModel, guide: Guide, aim: float, speed: float, soon: float
) -> None:
    """Close in on the aim over the same time at every speed, with no bend too sharp for `soon` m/s."""
    haste = 1 + (guide.haste - 1) * min(speed / 8, 1.0)  # a slow path is as sharp as it can be already
    length, jerk = (
        speed * ego.settings.change_duration / 4.2 / haste,
        TUNING.lateral_jerk * haste**2 / speed**3,
    )
    usual, most = ego.settings.lateral_acceleration, ego.emergency.lateral_acceleration / 2
    share = 1.0 if guide.urgent else ego.boldness * (guide.haste - 1)
    sway = ((0.65 + 0.15 * guide.haste) * usual + share * (most - usual)) / soon**2
    _wish(wishes, knot, _AIM, aim, aim, 1.0)
    _wish(wishes, knot, _SLOPE, 0.0, 0.0, _DAMPING * length**2)
    _wish(wishes, knot, _BEND, 0.0, 0.0, _DAMPING * length**4)
    _wish(wishes, knot, _TWIST, 0.0, 0.0, length**6)
    _wish(wishes, knot, _SWAY, -sway, sway, _SOFT * (length * haste) ** 4)
    _wish(wishes, knot, _JERK, -jerk, jerk, 3 * length**6)


@kernel
def _wish_drivable(
    wishes: Wishes, knot: int, ego: EgoModel, guide: Guide, distance: float, curvature: float
) -> None:
    """Bound heading and curvature, for the speed that is left after braking gently."""
    limits, initial = ego.emergency if guide.urgent else ego.limits, ego.start.speed
    slowed = max(initial**2 - ego.settings.braking * max(distance - 0.7 * initial, 0.0), 2.0)
    room = min(0.8 * limits.curvature, (0.6 if guide.urgent else 0.85) * limits.lateral_acceleration / slowed)
    least = 0.1 * room  # in a curve that is too tight for the speed, some steering must still be left
    steepest = 0.75 * math.tan(ego.limits.heading)
    _wish(wishes, knot, _HEADING, -steepest, steepest, _HARDER / 10)
    _wish(
        wishes,
        knot,
        _CURVATURE,
        min(-room - curvature, -least),
        max(room - curvature, least),
        _HARDER * slowed,
    )


@kernel
def _wishes(ego: EgoModel, way: Way, free: FreeRun, guide: Guide, passage: Passage, stride: int) -> Wishes:
    start, samples, knots = ego.start, len(guide.aims), len(guide.aims) // stride + 2
    wishes = Wishes(_stencils(ego, stride * STEP), np.empty((knots, 12, 2)), np.empty((knots, 12)))
    bounds, outside = np.empty((3, 2)), np.empty(2)
    for knot in range(knots):
        i, distance = min(knot * stride, samples - 1), knot * stride * STEP
        j = station(start.s + distance, len(way.paved))
        speed = max(min(free.speeds[i], guide.pace), TUNING.shaping_speed, start.speed - distance / 5)
        soon = max(speed, min(free.speeds[min(i + 6, samples - 1)], guide.pace))  # a bend is slowed for early
        _wish_smooth(wishes, knot, ego, guide, guide.aims[i], speed, soon)
        wishes.weights[knot, _AIM] = _SOFT if start.s + distance < guide.begins_at else 1.0
        _wish_drivable(wishes, knot, ego, guide, distance, way.road.line[j, CURVATURE])
        for side in range(2):
            sign, rear, front, roomy = 2.0 * side - 1.0, math.inf, math.inf, math.inf
            edge = math.inf
            for near in range(max(j - stride - 2, 0), min(j + stride + 3, len(way.paved))):  # a cube's length
                edge = min(edge, sign * way.paved[near, side] - _EDGE_ROOM)
            outside[side] = sign * start.offset - edge if knot == 0 else outside[side]
            edge += max(outside[side], 0.0) * max(1 - (distance / (3 * speed)) ** 2, 0.0)  # time to come back
            for near in range(max(i - stride // 2, 0), min(i + stride // 2 + 1, samples)):
                rear, front = (
                    min(rear, sign * passage.rear[near, side]),
                    min(front, sign * passage.front[near, side]),
                )
                roomy = min(roomy, sign * passage.roomy[near, side])
            bounds[0, side], bounds[1, side] = sign * min(rear, edge), sign * min(front, edge)
            bounds[2, side] = sign * roomy
        # What is just ahead can hardly be changed, and must not jerk the wheel.
        ramp = min(distance / (2.0 + 0.8 * start.speed), 1.0) ** 6
        crawling = start.speed < TUNING.shaping_speed and distance < 8  # boxes overstate a turned car's tail
        low, high = max(bounds[0, 0], bounds[1, 0]), min(bounds[0, 1], bounds[1, 1])
        _wish(wishes, knot, _TAIL, bounds[0, 0], bounds[0, 1], _SOFT if crawling else _HARD * ramp)
        _wish(wishes, knot, _MIDDLE, low, high, _HARD * ramp)
        _wish(wishes, knot, _NOSE, bounds[1, 0], bounds[1, 1], _HARD * ramp)
        _wish(wishes, knot, _ROOMY, bounds[2, 0], bounds[2, 1], _SOFT * ramp)
    return wishes


@kernel
def _solve(wishes: Wishes, values: Floats, coefficients: Floats) -> None:
    """Least squares on the wishes that `values` (n, 12) break. The first three coefficients stay."""
    size = len(coefficients)
    band, right = np.zeros((size, 4)), np.zeros(size)  # band[i, d] is the entry of row i and column i + d
    for knot in range(len(values)):
        for wish in range(12):
            target = min(max(values[knot, wish], wishes.ranges[knot, wish, 0]), wishes.ranges[knot, wish, 1])
            if wish >= _ROOMY and target == values[knot, wish]:
                continue
            for a in range(4):
                weighted = wishes.weights[knot, wish] * wishes.stencils[wish, a]
                right[knot + a] += weighted * target
                for b in range(a, 4):
                    band[knot + a, b - a] += weighted * wishes.stencils[wish, b]
    for i in range(size):
        for d in range(1, min(4, size - i)):
            if i < 3:
                right[i + d] -= band[i, d] * coefficients[i]
                continue
            factor = band[i, d] / band[i, 0]
            right[i + d] -= factor * right[i]
            for e in range(d, 4):
                band[i + d, e - d] -= factor * band[i, e]
    for i in range(size - 1, 2, -1):
        for d in range(1, min(4, size - i)):
            right[i] -= band[i, d] * coefficients[i + d]
        coefficients[i] = right[i] / band[i, 0]


@kernel
def _evaluate(wishes: Wishes, coefficients: Floats, values: Floats) -> None:
    for knot in range(len(values)):
        for wish in range(12):
            values[knot, wish] = 0.0
            for c in range(4):
                values[knot, wish] += wishes.stencils[wish, c] * coefficients[knot + c]


@kernel
def _penalty(wishes: Wishes, old: Floats, new: Floats, share: float) -> tuple[float, bool]:
    """The penalty a `share` of the way between two sets of values, and whether both break the same wishes."""
    total, same = 0.0, True
    for knot in range(len(old)):
        for wish in range(12):
            low, high, before = wishes.ranges[knot, wish, 0], wishes.ranges[knot, wish, 1], old[knot, wish]
            value = before + share * (new[knot, wish] - before)
            total += wishes.weights[knot, wish] * (value - min(max(value, low), high)) ** 2
            same &= wish < _ROOMY or ((value < low) == (before < low) and (value > high) == (before > high))
    return total, same


@kernel
def _minimise(wishes: Wishes, points: Floats) -> None:
    """Newton's method from the optimum that ignores all ranges, halving each step while that does better."""
    old, new, trial = np.empty(wishes.weights.shape), np.empty(wishes.weights.shape), points.copy()
    for knot in range(len(old)):
        for wish in range(12):
            old[knot, wish] = min(max(0.0, wishes.ranges[knot, wish, 0]), wishes.ranges[knot, wish, 1])
    _solve(wishes, old, points)
    for _ in range(_STEPS):
        _evaluate(wishes, points, old)
        _solve(wishes, old, trial)
        _evaluate(wishes, trial, new)
        share, (least, done) = 1.0, _penalty(wishes, old, new, 1.0)
        while not done and share > 1e-3:
            penalty = _penalty(wishes, old, new, share / 2)[0]
            if penalty >= least:
                break
            share, least = share / 2, penalty
        for c in range(len(points)):
            points[c] += share * (trial[c] - points[c])
        if done:
            break


@kernel
def shape(ego: EgoModel, way: Way, free: FreeRun, guide: Guide, passage: Passage) -> Floats:
    """(m, 3): the track, with l, dl/ds and d2l/ds2 at each sample."""
    start, stride = ego.start, 2 + 2 * int(ego.start.speed / 8)
    wishes, spacing = _wishes(ego, way, free, guide, passage, stride), stride * STEP
    points = np.empty(len(wishes.weights) + 3)
    for c in range(3):
        bent = ((c - 1) ** 2 / 2 - 1 / 6) * spacing**2 * start.bend
        points[c] = start.offset + (c - 1) * spacing * start.slope + bent
    _minimise(wishes, points)
    track = np.empty((len(guide.aims), 3))
    for i in range(len(track)):
        k, u = i // stride, i % stride / stride
        bend, slope = points[k] - 2 * points[k + 1] + points[k + 2], (points[k + 2] - points[k]) / 2
        twist = points[k + 3] - 3 * points[k + 2] + 3 * points[k + 1] - points[k]
        track[i, 0] = points[k + 1] + bend / 6 + u * (slope + u * (bend / 2 + u * twist / 6))
        track[i, 1], track[i, 2] = (
            (slope + u * (bend + u * twist / 2)) / spacing,
            (bend + u * twist) / spacing**2,
        )
    return track
