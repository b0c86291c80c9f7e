"""The longitudinal QP: the distance along a solved path over time, a Bezier piece to a cube.

Distance is measured on the path itself, not on the reference line, so the bounds on the control points
are bounds on the car's true speed and acceleration.
"""

import math

import numpy as np

from ssc.arrays import Floats
from ssc.corridor.cubes import (
    HIGH_FROM,
    HIGH_TO,
    L_BOUNDS,
    LOW_FROM,
    LOW_TO,
    RESTING,
    SPEED_CAP,
    T_FROM,
    T_TO,
    moving_slices,
    sample_range,
)
from ssc.frenet import STEP
from ssc.jit import kernel
from ssc.qp.bezier import (
    FIRST,
    SECOND,
    THIRD,
    TOLERANCE,
    VALUE,
    Program,
    add_bound,
    add_jerk,
    add_square,
    at_free_optimum,
    control_basis,
    holds,
)
from ssc.qp.trajectory import DISTANCE, PATH_CURVATURE, PATH_S
from ssc.scene import Body
from ssc.settings import Limits
from ssc.state import Seeds, Start, extents

# A gate is a cube in terms of distance along the path. It has a cube's first six columns, then these.
LEAST, MOST, TOP_SPEED = 6, 7, 8
RECOVERY_DELAY, RECOVERY_BRAKING = 0.5, 1.0  # s and m/s2: how a start over the limit must slow, at the least
_COMFORTABLE_JERK = 3.5  # m/s3: with the pedals' own, under nuPlan's 4.13
_SHORTEST = 0.29  # s: shorter cubes share a polynomial


@kernel
def distance_at(path: Floats, s: float) -> float:
    """The distance along the path at `s`, carried on at the same rate as s beyond its ends."""
    inside = min(max(s, path[0, PATH_S]), path[-1, PATH_S])
    i = min(int((inside - path[0, PATH_S]) / STEP), len(path) - 2)
    share = (inside - path[i, PATH_S]) / STEP
    return path[i, DISTANCE] + share * (path[i + 1, DISTANCE] - path[i, DISTANCE]) + s - inside


@kernel
def _face(path: Floats, s_from: float, s_to: float, sign: float) -> tuple[float, float]:
    """A line in (t, distance) on the safe side of a face that is a line in (t, s). `sign` is 1 for upper."""
    a, b, shift = distance_at(path, s_from), distance_at(path, s_to), 0.0
    first, last = sample_range(s_from, s_to, path[0, PATH_S], len(path))
    for i in range(first, last + 1):
        if s_from < path[i, PATH_S] < s_to:
            chord = a + (b - a) * (path[i, PATH_S] - s_from) / (s_to - s_from)
            shift = max(shift, sign * (chord - path[i, DISTANCE]))
    return a - sign * shift, b - sign * shift


@kernel
def _fits(covered: Floats, sags: Floats, caps: Floats, i: int, cube: Floats, top: float) -> bool:
    """Whether the path from sample i to the next stays in a cube's l bounds and allows its top speed."""
    for j in range(i, i + 2):
        if caps[j] < top:
            return False
        for half in range(2):
            if covered[j, 2 * half] - sags[i] < cube[L_BOUNDS + 2 * half]:
                return False
            if covered[j, 2 * half + 1] + sags[i] > cube[L_BOUNDS + 2 * half + 1]:
                return False
    return True


@kernel
def gates_along(
    path: Floats,
    track: Floats,
    start: Start,
    seeds: Seeds,
    cubes: Floats,
    step: float,
    body: Body,
    limits: Limits,
    lenient: bool,
) -> Floats:
    """(c, 9): each cube cut to the stretch where the path lies inside it, and capped by the path's curves.

    A start that is too fast, or any start if `lenient`, gets caps that fall from its own speed.
    """
    covered, sags, caps = extents(track, body), track[:, 3].copy(), np.empty(len(path))
    for i in range(len(path)):
        caps[i] = math.sqrt(limits.lateral_acceleration / max(abs(path[i, PATH_CURVATURE]), 1e-6))
    gates, recovering = np.empty((len(cubes), 9)), lenient
    for j in range(len(cubes)):
        cube, gate = cubes[j], gates[j]
        enters, leaves = seeds.s[int(cube[T_FROM] / step + 0.5)], seeds.s[int(cube[T_TO] / step + 0.5)]
        first, last = sample_range(enters, leaves, start.s, len(path))
        top = cube[SPEED_CAP]
        for i in range(max(first - 3, 0), min(last + 3, len(path))):
            top = min(top, caps[i])
        recovering = recovering or (j == 0 and start.speed > top)
        gate[T_FROM], gate[T_TO], gate[TOP_SPEED] = cube[T_FROM], cube[T_TO], top
        if recovering and top > 0:
            gate[TOP_SPEED] = max(
                top, start.speed - RECOVERY_BRAKING * max(cube[T_FROM] - RECOVERY_DELAY, 0.0)
            )
        gate[LOW_FROM], gate[LOW_TO] = _face(path, cube[LOW_FROM], cube[LOW_TO], -1.0)
        gate[HIGH_FROM], gate[HIGH_TO] = _face(path, cube[HIGH_FROM], cube[HIGH_TO], 1.0)
        low = min(math.ceil((enters - start.s) / STEP), len(path) - 1)
        while (
            low > 0 and path[low, PATH_S] > cube[LOW_FROM] and _fits(covered, sags, caps, low - 1, cube, top)
        ):
            low -= 1
        high = min(int((leaves - start.s) / STEP), len(path) - 1)
        while (
            high < len(path) - 1
            and path[high, PATH_S] < cube[HIGH_TO]
            and _fits(covered, sags, caps, high, cube, top)
        ):
            high += 1
        gate[LEAST] = min(path[low, DISTANCE], distance_at(path, enters))
        gate[MOST] = max(path[high, DISTANCE], distance_at(path, leaves))
    return gates


@kernel
def _pieces(gates: Floats, launch: float, halt: float) -> Floats:
    """The gates in which the car moves. A brief motion is cut finer, to leave freedom for an exact stop."""
    first, last = 0, len(gates)
    while gates[first, T_TO] <= launch + 1e-9:
        first += 1
    while gates[last - 1, T_FROM] >= halt - 1e-9:
        last -= 1
    parts = 3 if last - first < 4 else 1
    pieces = np.empty(((last - first) * parts, 9))
    for j in range(len(pieces)):
        gate, part = gates[first + j // parts], j % parts
        for column in range(9):
            pieces[j, column] = gate[column]
        for column in range(0, 6, 2):
            rise = (gate[column + 1] - gate[column]) / parts
            pieces[j, column], pieces[j, column + 1] = (
                gate[column] + part * rise,
                gate[column] + (part + 1) * rise,
            )
    return pieces


@kernel
def jerk_bound(seeds: Seeds, step: float) -> float:
    """The m/s3 to keep to: what is comfortable, or that of the seeds if they ask for more while they roll."""
    most, speeds = _COMFORTABLE_JERK, seeds.speeds
    for k in range(1, len(speeds) - 1):
        if min(speeds[k - 1], speeds[k + 1]) > 0.5:
            most = max(most, abs(speeds[k + 1] - 2 * speeds[k] + speeds[k - 1]) / step**2)
    return most


@kernel
def _bounded(
    breaks: Floats,
    basis: Floats,
    cost: Floats,
    pieces: Floats,
    limits: Limits,
    rest: tuple[float, float],
    jerk: float,
) -> Program:
    """The program that keeps each piece in its gate and, if the range `rest` is finite, stops in that."""
    width, size, stops = basis.shape[2], len(pieces) * 17 + 1, rest[1] < math.inf
    program = Program(breaks, basis, cost, np.empty((size, width)), np.empty((size, 2)))
    count, position, speed = 0, -1, -1
    if breaks[0] > 0:  # it leaves a rest, so with no jerk
        count = add_bound(program, count, basis[0, THIRD], 0.0, 0.0, -1)
    for j in range(len(pieces)):
        gate = pieces[j]
        for i in range(6):
            low = max(gate[LEAST], gate[LOW_FROM] + (gate[LOW_TO] - gate[LOW_FROM]) * i / 5)
            high = min(gate[MOST], gate[HIGH_FROM] + (gate[HIGH_TO] - gate[HIGH_FROM]) * i / 5)
            count = add_bound(program, count, basis[j, VALUE + i], low, high, position if i == 0 else -1)
        position = count - 1
        for i in range(5):
            # Three last control points of zero speed are a stop with no acceleration and no jerk.
            top = 0.0 if stops and j == len(pieces) - 1 and i >= 2 else gate[TOP_SPEED]
            count = add_bound(program, count, basis[j, FIRST + i], 0.0, top, speed if i == 0 else -1)
        speed = count - 1
        for i in range(1, 4):
            low, high = TOLERANCE - limits.braking, limits.acceleration - TOLERANCE
            count = add_bound(program, count, basis[j, SECOND + i], low, high, -1)
    for j in range(len(pieces) if jerk < math.inf else 0):
        for i in range(2):
            count = add_bound(program, count, basis[j, THIRD + i], -jerk, jerk, -1)
    add_bound(program, count, basis[0, 0], rest[0], rest[1], position)
    return Program(breaks, basis, cost, program.rows[:count], program.bounds[:count])


@kernel
def _cost(path: Floats, seeds: Seeds, breaks: Floats, basis: Floats, step: float, tracking: float) -> Floats:
    cost = np.zeros((basis.shape[2], basis.shape[2]))
    for j in range(len(basis)):
        length, k = breaks[j + 1] - breaks[j], min(int(breaks[j + 1] / step + 1e-9), len(seeds.s) - 2)
        share = breaks[j + 1] / step - k
        distance = distance_at(path, seeds.s[k] + share * (seeds.s[k + 1] - seeds.s[k]))
        speed = seeds.speeds[k] + share * (seeds.speeds[k + 1] - seeds.speeds[k])
        add_jerk(cost, basis[j], length / tracking**6)
        add_square(cost, basis[j, VALUE + 5], distance, length)
        add_square(cost, basis[j, FIRST + 4], speed, 2 * length / tracking**2)
    return cost


@kernel
def _resting_place(
    path: Floats, seeds: Seeds, gates: Floats, halt: float, exact: bool
) -> tuple[float, float]:
    """The range of distance in which the car comes to rest at time `halt`; unbounded if it does not."""
    if seeds.speeds[-1] > RESTING or seeds.speeds[-2] > RESTING:
        return -math.inf, math.inf
    end = distance_at(path, seeds.s[-1])
    low, high = (end, end) if exact else (0.0, path[-1, DISTANCE])
    for gate in gates:
        if gate[T_FROM] >= halt - 1e-9:
            low, high = max(low, gate[LEAST], gate[LOW_TO]), min(high, gate[MOST], gate[HIGH_FROM])
    return low, high


@kernel
def speed_program(
    path: Floats,
    start: Start,
    seeds: Seeds,
    gates: Floats,
    step: float,
    limits: Limits,
    tracking: float,
    exact: bool,
    jerk: float,
) -> Program:
    """The least jerk, with a pull towards the seeds, through the gates. The seeds must move at some time.

    If they end at rest, so does the curve; if `exact`, at the very same place. `jerk` is a bound in m/s3.
    """
    launch, halt = moving_slices(seeds.speeds)
    pieces = _pieces(gates, launch * step, halt * step)
    breaks, shortest = np.empty(len(pieces) + 1), np.empty(len(pieces))
    breaks[0] = pieces[0, T_FROM]
    for j in range(len(pieces)):
        breaks[j + 1], shortest[j] = pieces[j, T_TO], min(_SHORTEST, (halt - launch) * step / 8)
    # The start fixes the second control point of speed, so an acceleration that breaks its bounds is eased.
    room = 3.6 / (breaks[1] - breaks[0])
    acceleration = min(
        start.acceleration, limits.acceleration, max(pieces[0, TOP_SPEED] - start.speed, 0.0) * room
    )
    acceleration = 0.0 if launch > 0 else max(acceleration, -limits.braking, -start.speed * room)
    basis = control_basis(breaks, shortest, 0.0, start.speed, acceleration)
    cost, rest = (
        _cost(path, seeds, breaks, basis, step, tracking),
        _resting_place(path, seeds, gates, breaks[-1], exact),
    )
    free = _bounded(breaks, at_free_optimum(basis, cost), cost, pieces, limits, rest, jerk)
    return free if holds(free) else _bounded(breaks, basis, cost, pieces, limits, rest, jerk)


@kernel
def with_rests(breaks: Floats, points: Floats, duration: float) -> tuple[Floats, Floats]:
    """Add pieces of rest before and after a curve, so that it spans 0 to `duration`."""
    before, after = int(breaks[0] > 1e-9), int(breaks[-1] < duration - 1e-9)
    times, whole = np.zeros(len(breaks) + before + after), np.zeros((len(points) + before + after, 6))
    for j in range(len(whole) - before):
        times[before + j] = breaks[j]
        for i in range(6):
            whole[before + j, i] = points[j, i] if j < len(points) else points[-1, 5]
    times[-1] = duration
    return times, whole
