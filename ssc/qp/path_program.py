"""The lateral QP: the path l(s) through the corridor.

As a function of s, not of time, l cannot change while the car stands, and its curvature is nearly linear
in the control points. Each cube bounds the path over the stretch that its seeds cover.
"""

import math

import numpy as np

from ssc.arrays import Floats
from ssc.corridor.cubes import L_BOUNDS, T_FROM, T_TO, Surroundings, sample_range
from ssc.frenet import CURVATURE, CURVATURE_SLOPE, STEP, frame_at, station
from ssc.jit import kernel
from ssc.qp.bezier import (
    FIRST,
    SECOND,
    VALUE,
    Program,
    add_bound,
    add_jerk,
    add_square,
    at_free_optimum,
    control_basis,
    holds,
)
from ssc.qp.trajectory import DISTANCE, PATH_CURVATURE, PATH_L, PATH_S, PATH_X, PATH_Y, YAW, quintic_at
from ssc.scene import Body
from ssc.settings import Limits
from ssc.state import BEND, OFFSET, SLOPE, Seeds, Start, curvature_of

RUN_OUT = 10.0  # m of path beyond the last seed, for the controller to steer along
_RESERVE = 0.93  # of the curvature bounds, for what their linear form leaves out
_SLOWEST = 3.0  # m/s: below it the path is shaped as at this speed


@kernel
def _speed_at_samples(seeds: Seeds, count: int) -> Floats:
    speeds, k = np.empty(count), 0
    for i in range(count):
        s = seeds.s[0] + i * STEP
        while k < len(seeds.s) - 2 and seeds.s[k + 1] < s:
            k += 1
        # A cube has one speed cap, so the path must suit the speed at which the cube is entered.
        speeds[i] = max(seeds.speeds[max(k - 2, 0)], seeds.speeds[k], seeds.speeds[k + 1])
    return speeds


@kernel
def _breaks(seeds: Seeds, cubes: Floats, speeds: Floats, step: float, end: float) -> Floats:
    """Where the path's pieces join: where the seeds change cube, and between if that is far."""
    breaks, count = np.empty(len(cubes) + len(speeds) + 2), 1
    breaks[0] = seeds.s[0]
    for j in range(len(cubes) + 1):
        s = end if j == len(cubes) else seeds.s[int(cubes[j, T_TO] / step + 0.5)]
        last = breaks[count - 1]
        if s - last < 0.3:
            continue
        longest = 0.7 * max(speeds[station(s - seeds.s[0], len(speeds))], _SLOWEST)
        parts = math.ceil((s - last) / (longest if j < len(cubes) else max(longest, 3.5)))
        for part in range(1, parts + 1):
            breaks[count], count = last + (s - last) * part / parts, count + 1
    return breaks[:count]


@kernel
def _lateral_bounds(
    seeds: Seeds, around: Surroundings, cubes: Floats, s_from: float, s_to: float, out: Floats
) -> None:
    """Bounds (3, 2) on the l of the tail, the middle and the nose, from the cubes that share a stretch."""
    for point in range(3):
        out[point, 0], out[point, 1] = -1e3, 1e3
    for cube in cubes:
        enters, leaves = (
            seeds.s[int(cube[T_FROM] / around.step + 0.5)],
            seeds.s[int(cube[T_TO] / around.step + 0.5)],
        )
        if enters < s_to - 1e-9 and leaves > s_from + 1e-9:
            for half in range(2):
                for point in range(half, half + 2):
                    out[point, 0] = max(out[point, 0], cube[L_BOUNDS + 2 * half])
                    out[point, 1] = min(out[point, 1], cube[L_BOUNDS + 2 * half + 1])


@kernel
def _bend_bounds(
    line: Floats, seeds: Seeds, speeds: Floats, first: int, last: int, limits: Limits
) -> tuple[float, float]:
    """Bounds on d2l/ds2 that keep curvature and lateral acceleration, linearised about the seeds."""
    low, high = -math.inf, math.inf
    for i in range(first, last + 1):
        j = station(seeds.s[0] + i * STEP, len(line))
        curvature, change = line[j, CURVATURE], line[j, CURVATURE_SLOPE]
        offset, slope = seeds.track[i, OFFSET], seeds.track[i, SLOPE]
        unbent = curvature_of(curvature, change, offset, slope, 0.0)
        gain = max(curvature_of(curvature, change, offset, slope, 1.0) - unbent, 0.05)
        most = _RESERVE * min(limits.curvature, limits.lateral_acceleration / max(speeds[i], 0.1) ** 2)
        # Where the seeds are too fast for the curve, slowing down is the remedy, not leaving the lane.
        tightest = _RESERVE * limits.curvature
        low = max(low, min((-most - unbent) / gain, max((-tightest - unbent) / gain, 0.0)))
        high = min(high, max((most - unbent) / gain, min((tightest - unbent) / gain, 0.0)))
    return low, high


@kernel
def _bounded(breaks: Floats, basis: Floats, cost: Floats, bounds: Floats, bend: float, body: Body) -> Program:
    """The program that keeps each piece in its `bounds` (m, 5, 2): tail, middle, nose, slope and bend."""
    pieces, width = len(basis), basis.shape[2]
    program = Program(breaks, basis, cost, np.empty((pieces * 25, width)), np.empty((pieces * 25, 2)))
    row, joints, count = np.empty(width), np.full(3, -1), 0
    for j in range(pieces):
        for point in range(3):
            lever = (-body.rear + point * (body.front + body.rear) / 2) / 5
            for i in range(6):
                before, after = FIRST + max(i - 1, 0), FIRST + min(i, 4)
                for c in range(width):  # l + lever * dl/ds, with the slope raised to degree 5
                    row[c] = basis[j, VALUE + i, c] + lever * (
                        i * basis[j, before, c] + (5 - i) * basis[j, after, c]
                    )
                joined = joints[point] if i == 0 else -1
                count = add_bound(program, count, row, bounds[j, point, 0], bounds[j, point, 1], joined)
            joints[point] = count - 1
        for i in range(1, 5):
            count = add_bound(program, count, basis[j, FIRST + i], bounds[j, 3, 0], bounds[j, 3, 1], -1)
        for i in range(1, 4):
            eased = bend * (1 - i / 4) if j == 0 else 0.0  # a start may bend more than is allowed
            low, high = bounds[j, 4, 0], bounds[j, 4, 1]
            low, high = min(low, eased) if eased < 0 else low, max(high, eased) if eased > 0 else high
            count = add_bound(program, count, basis[j, SECOND + i], low, high, -1)
    return Program(breaks, basis, cost, program.rows[:count], program.bounds[:count])


@kernel
def _add_piece_cost(
    cost: Floats, piece: Floats, seed: Floats, past: float, length: float, scale: float
) -> None:
    """Smoothness, and a pull on the piece's end, which lies `past` m beyond the sample `seed`.

    Both are in units of the local scale, so that slow and fast stretches weigh the same.
    """
    weight = length / scale
    add_jerk(cost, piece, weight * scale**6)
    add_square(cost, piece[VALUE + 5], seed[OFFSET] + past * (seed[SLOPE] + past * seed[BEND] / 2), weight)
    add_square(cost, piece[FIRST + 4], seed[SLOPE] + past * seed[BEND], 2 * weight * scale**2)


@kernel
def path_program(
    line: Floats,
    start: Start,
    seeds: Seeds,
    around: Surroundings,
    cubes: Floats,
    body: Body,
    limits: Limits,
    tracking: float,
) -> Program:
    """The least d3l/ds3, with a pull towards the seeds, that keeps tail, middle and nose in the cubes."""
    samples = min(int((seeds.s[-1] - start.s + RUN_OUT) / STEP), len(seeds.track) - 1) + 1
    speeds = _speed_at_samples(seeds, samples)
    breaks = _breaks(seeds, cubes, speeds, around.step, start.s + (samples - 1) * STEP)
    pieces = len(breaks) - 1
    scales = np.empty(pieces)  # m: the length over which the path settles onto the seeds
    for j in range(pieces):
        scales[j] = max(speeds[station(breaks[j + 1] - start.s, samples)], _SLOWEST) / tracking
    basis = control_basis(breaks, scales, start.offset, start.slope, start.bend)
    cost, bounds = np.zeros((basis.shape[2], basis.shape[2])), np.empty((pieces, 5, 2))
    steepest = max(math.tan(limits.heading), abs(start.slope) * 1.2)
    for j in range(pieces):
        first, last = sample_range(breaks[j], breaks[j + 1], start.s, samples)
        past = breaks[j + 1] - start.s - last * STEP
        _add_piece_cost(cost, basis[j], seeds.track[last], past, breaks[j + 1] - breaks[j], scales[j])
        _lateral_bounds(seeds, around, cubes, breaks[j], breaks[j + 1], bounds[j])
        bounds[j, 3, 0], bounds[j, 3, 1] = -steepest, steepest
        bounds[j, 4, 0], bounds[j, 4, 1] = _bend_bounds(line, seeds, speeds, first, last, limits)
    free = _bounded(breaks, at_free_optimum(basis, cost), cost, bounds, start.bend, body)
    return free if holds(free) else _bounded(breaks, basis, cost, bounds, start.bend, body)


@kernel
def lay_path(line: Floats, breaks: Floats, points: Floats, front: float) -> tuple[Floats, Floats]:
    """Sample a solved path every STEP: the Cartesian path (m, 7), and its track with a fourth column.

    That column bounds how far the nose's l strays from a straight line between this sample and the next.
    """
    count = int((breaks[-1] - breaks[0]) / STEP + 1e-6) + 1
    path, track, sags = np.empty((count, 7)), np.empty((count, 4)), np.zeros(len(points))
    for j in range(len(points)):
        p, length = points[j], breaks[j + 1] - breaks[j]
        second, third = 0.0, 0.0
        for i in range(4):
            second = max(second, abs(p[i + 2] - 2 * p[i + 1] + p[i]) * 20 / length**2)
        for i in range(3):
            third = max(third, abs(p[i + 3] - 3 * p[i + 2] + 3 * p[i + 1] - p[i]) * 60 / length**3)
        sags[j] = (second + front * third) * STEP**2 / 8
    piece = 0
    for i in range(count):
        s = breaks[0] + i * STEP
        while piece < len(points) - 1 and s > breaks[piece + 1]:
            piece += 1
        offset, slope, bend = quintic_at(breaks, points, piece, s)
        track[i, OFFSET], track[i, SLOPE], track[i, BEND], track[i, 3] = offset, slope, bend, 0.0
        for j in range(piece, len(points)):
            if breaks[j] >= s + STEP:
                break
            track[i, 3] = max(track[i, 3], sags[j])
        x, y, heading, curvature, change = frame_at(line, s)
        path[i, PATH_X], path[i, PATH_Y] = x - offset * math.sin(heading), y + offset * math.cos(heading)
        path[i, YAW] = heading + math.atan2(slope, 1 - curvature * offset)
        path[i, PATH_CURVATURE] = curvature_of(curvature, change, offset, slope, bend)
        path[i, PATH_S], path[i, PATH_L], path[i, DISTANCE] = s, offset, 0.0
        if i > 0:
            chord = math.sqrt(
                (path[i, PATH_X] - path[i - 1, PATH_X]) ** 2 + (path[i, PATH_Y] - path[i - 1, PATH_Y]) ** 2
            )
            path[i, DISTANCE] = path[i - 1, DISTANCE] + chord * (
                1 + (path[i, YAW] - path[i - 1, YAW]) ** 2 / 24
            )
    return path, track
