"""Piecewise quintic Bezier curves as linear functions of a few free variables, and the QP over them.

The variables are the control points of the third derivative, a continuous quadratic spline. Integrating
three times from the start state gives every other control point, so the start and the continuity
through jerk hold by construction and the QP has inequalities only, but for a stop.
"""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats
from ssc.jit import kernel

# Where each derivative's 6, 5, 4 and 3 control points begin among the 18 of a piece.
VALUE, FIRST, SECOND, THIRD = 0, 6, 11, 15
TOLERANCE = 1e-3  # by which a control point may miss its bound, in its own unit


class Program(NamedTuple):
    """A QP in n variables. Every row is affine: its last column is the constant."""

    breaks: Floats  # (m + 1,) where the pieces join
    basis: Floats  # (m, 18, n + 1) the control points
    cost: Floats  # (n + 1, n + 1) lower triangle of the quadratic form
    rows: Floats  # (r, n + 1)
    bounds: Floats  # (r, 2)


@kernel
def control_basis(breaks: Floats, shortest: Floats, value: float, first: float, second: float) -> Floats:
    """(m, 18, n + 1): the control points of each piece and of its derivatives.

    Pieces share one polynomial until together they are `shortest` (m,) long, which keeps n small.
    """
    pieces = len(breaks) - 1
    ends, spans = np.empty(pieces, np.int64), 0
    begin = 0
    for j in range(pieces):
        if j == pieces - 1 or breaks[j + 1] - breaks[begin] >= shortest[j]:
            ends[spans], spans, begin = j + 1, spans + 1, j + 1
    n = 2 * spans + 1
    basis = np.zeros((pieces, 18, n + 1))
    basis[0, VALUE, n], basis[0, FIRST, n], basis[0, SECOND, n] = value, first, second
    span, begin = 0, 0
    for j in range(pieces):
        if j == ends[span]:
            span, begin = span + 1, j
        whole, length = breaks[ends[span]] - breaks[begin], breaks[j + 1] - breaks[j]
        for i in range(3):  # the blossom of the span's quadratic gives this piece's share of it
            a = (breaks[j + (i > 1)] - breaks[begin]) / whole
            b = (breaks[j + (i > 0)] - breaks[begin]) / whole
            basis[j, THIRD + i, 2 * span] = (1 - a) * (1 - b)
            basis[j, THIRD + i, 2 * span + 1] = a * (1 - b) + b * (1 - a)
            basis[j, THIRD + i, 2 * span + 2] = a * b
        for lower, higher, degree in ((SECOND, THIRD, 3), (FIRST, SECOND, 4), (VALUE, FIRST, 5)):
            if j > 0:
                for c in range(n + 1):
                    basis[j, lower, c] = basis[j - 1, lower + degree, c]
            for i in range(degree):
                for c in range(n + 1):
                    basis[j, lower + i + 1, c] = (
                        basis[j, lower + i, c] + length / degree * basis[j, higher + i, c]
                    )
    return basis


@kernel
def add_square(cost: Floats, row: Floats, target: float, weight: float) -> None:
    """Add weight * (row - target)^2 to the cost."""
    n = len(row) - 1
    for i in range(n):
        if row[i] != 0:
            scaled = weight * row[i]
            for j in range(i + 1):
                cost[i, j] += scaled * row[j]
            cost[n, i] += scaled * (row[n] - target)


@kernel
def add_jerk(cost: Floats, piece: Floats, weight: float) -> None:
    """Add the mean square of a piece's third derivative, which three Gauss points give exactly."""
    row = np.empty(piece.shape[1])
    for u, share in ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)):
        for c in range(len(row)):
            row[c] = (
                (1 - u) ** 2 * piece[THIRD, c]
                + 2 * u * (1 - u) * piece[THIRD + 1, c]
                + u * u * piece[THIRD + 2, c]
            )
        add_square(cost, row, 0.0, weight * share)


@kernel
def add_bound(program: Program, count: int, row: Floats, low: float, high: float, joined: int) -> int:
    """Bound a row, and return the new number of rows. If it repeats row `joined`, that one is narrowed."""
    if joined >= 0:
        program.bounds[joined, 0] = max(program.bounds[joined, 0], low)
        program.bounds[joined, 1] = min(program.bounds[joined, 1], high)
        return count
    for c in range(len(row)):
        program.rows[count, c] = row[c]
    program.bounds[count, 0], program.bounds[count, 1] = low, high
    return count + 1


@kernel
def _evaluate(row: Floats, variables: Floats) -> float:
    total = row[len(variables)]
    for c in range(len(variables)):
        total += row[c] * variables[c]
    return total


@kernel
def factorise(cost: Floats) -> Floats:
    """The Cholesky factor L of the Hessian; its last row is the gradient, whitened by L."""
    n = len(cost) - 1
    factor = np.zeros((n + 1, n))
    for i in range(n + 1):
        for j in range(min(i + 1, n)):
            total = cost[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = math.sqrt(max(total, 1e-12)) if i == j else total / factor[j, j]
    return factor


@kernel
def unwhiten(factor: Floats, whitened: Floats) -> Floats:
    """The variables at a point of the whitened problem, whose origin is the unconstrained optimum."""
    n = len(whitened)
    variables = np.empty(n)
    for i in range(n - 1, -1, -1):
        total = whitened[i] - factor[n, i]
        for k in range(i + 1, n):
            total -= factor[k, i] * variables[k]
        variables[i] = total / factor[i, i]
    return variables


@kernel
def at_free_optimum(basis: Floats, cost: Floats) -> Floats:
    """(m, 18, 1): the basis with its variables fixed at the optimum that ignores all bounds.

    That is the solution in most cycles, and bounding constants costs far less than bounding rows.
    """
    variables, fixed = unwhiten(factorise(cost), np.zeros(len(cost) - 1)), np.empty((len(basis), 18, 1))
    for j in range(len(basis)):
        for i in range(basis.shape[1]):
            fixed[j, i, 0] = _evaluate(basis[j, i], variables)
    return fixed


@kernel
def holds(program: Program) -> bool:
    """Whether a program without variables keeps all its bounds."""
    for r in range(len(program.rows)):
        if not program.bounds[r, 0] - 1e-9 <= program.rows[r, 0] <= program.bounds[r, 1] + 1e-9:
            return False
    return True


@kernel
def whiten(cost: Floats, rows: Floats, bounds: Floats) -> tuple[Floats, Floats, Floats, Floats, bool]:
    """Restate a program as: the least |z| with low <= G z <= high, the rows of G having unit length.

    Returns the cost's factor, G, low, high and whether the bounds can hold at all. Rows that the start fixes
    are left out.
    """
    factor = factorise(cost)
    n = factor.shape[1]
    free = unwhiten(factor, np.zeros(n))
    matrix, low, high, count = np.empty((len(rows), n)), np.empty(len(rows)), np.empty(len(rows)), 0
    for r in range(len(rows)):
        norm = 0.0
        for i in range(n):
            total = rows[r, i]
            for k in range(i):
                total -= factor[i, k] * matrix[count, k]
            matrix[count, i] = total / factor[i, i]
            norm += matrix[count, i] ** 2
        norm, value = math.sqrt(norm), _evaluate(rows[r], free)
        fixed = norm < 1e-10
        if not bounds[r, 0] <= bounds[r, 1] + 1e-9 or (
            fixed and not bounds[r, 0] - TOLERANCE <= value <= bounds[r, 1] + TOLERANCE
        ):
            return factor, matrix, low, high, False
        if not fixed:
            for i in range(n):
                matrix[count, i] /= norm
            low[count] = (bounds[r, 0] - value) / norm
            high[count] = max((bounds[r, 1] - value) / norm, low[count])
            count += 1
    return factor, matrix[:count], low[:count], high[:count], True


@kernel
def checked_points(basis: Floats, rows: Floats, bounds: Floats, factor: Floats, whitened: Floats) -> Floats:
    """(m, 6) control points at a solution, or (0, 6) if any bound is missed: no status flag is trusted."""
    variables = unwhiten(factor, whitened)
    for r in range(len(rows)):
        if not bounds[r, 0] - TOLERANCE <= _evaluate(rows[r], variables) <= bounds[r, 1] + TOLERANCE:
            return np.empty((0, 6))
    points = np.empty((len(basis), 6))
    for j in range(len(basis)):
        for i in range(6):
            points[j, i] = _evaluate(basis[j, VALUE + i], variables)
    return points
