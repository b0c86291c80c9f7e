"""Solves a Bezier program with DAQP or OSQP."""

import logging
from collections.abc import Callable
from functools import cache

import daqp
import numpy as np

from ssc.arrays import Floats, plain
from ssc.qp.bezier import Program, checked_points, whiten

_log = logging.getLogger(__name__)
_DAQP_EQUALITY, _DAQP_INFEASIBLE = 5, -1


@cache
def _identity(n: int) -> Floats:
    return np.eye(n)


def _daqp(matrix: Floats, low: Floats, high: Floats) -> Floats | None:
    n, senses = matrix.shape[1], (low == high).astype(np.intc) * _DAQP_EQUALITY
    solution, _, status, _ = daqp.solve(_identity(n), np.zeros(n), matrix, high, low, senses)
    return None if status == _DAQP_INFEASIBLE else np.asarray(solution)


def _osqp(matrix: Floats, low: Floats, high: Floats) -> Floats | None:
    import osqp  # slow to import, and seldom needed
    from scipy import sparse

    n = matrix.shape[1]
    solver = osqp.OSQP()
    # By default OSQP times its own set-up to schedule its step size, which would make runs differ.
    options = {
        "eps_abs": 1e-6,
        "eps_rel": 1e-7,
        "max_iter": 6000,
        "adaptive_rho_interval": 50,
        "verbose": False,
    }
    solver.setup(
        sparse.identity(n, format="csc"), np.zeros(n), sparse.csc_matrix(matrix), low, high, **options
    )
    result = solver.solve(raise_error=False)
    return None if result.info.status == "primal infeasible" else np.asarray(result.x, dtype=float)


SOLVERS: dict[str, Callable[[Floats, Floats, Floats], Floats | None]] = {"daqp": _daqp, "osqp": _osqp}
_OTHER = {"daqp": "osqp", "osqp": "daqp"}


def solve(program: Program, solver: str) -> Floats | None:
    """The optimal control points (m, 6), checked against their bounds, or None if there are none.

    If `solver` fails, or its answer misses a bound, the other one is asked.
    """
    _, basis, cost, rows, bounds = program
    if basis.shape[2] == 1:  # no bound is active, and the builder has checked them all
        return basis[:, :6, 0].copy()
    factor, matrix, low, high, possible = whiten(cost, rows, bounds)
    if not possible:
        return None
    for name in (solver, _OTHER[solver]):
        try:
            solution = SOLVERS[name](matrix, low, high)
        except Exception:
            _log.warning("the solver %s failed", name, exc_info=True)
            continue
        if solution is None:
            return None
        points = checked_points(basis, rows, bounds, factor, plain(solution))
        if len(points):
            return points
    return None
