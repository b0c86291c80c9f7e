"""Finds the lane points around an actor, in a grid that a kernel can search."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints, plain
from ssc.jit import kernel

REACH = 3.5  # m, which is also the size of a cell
_COLUMN = 1 << 24  # more cells than any map has along y


class Grid(NamedTuple):
    """p points, in the order of their cells."""

    cells: Ints  # (p,) rising
    places: Floats  # (p, 3)
    rows: Ints  # (p,) where each came from


def grid_of(places: Floats) -> Grid:
    """Sort points (p, 3) into cells."""
    cells = np.floor(places[:, :2] / REACH).astype(np.int64) @ np.array([_COLUMN, 1])
    rows = np.argsort(cells, kind="stable")
    return Grid(cells[rows], plain(places[rows]), rows)


@kernel
def _first_from(cells: Ints, cell: int) -> int:
    low, high = 0, len(cells)
    while low < high:
        middle = (low + high) // 2
        if cells[middle] < cell:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def nearest(grid: Grid, pose: Floats, found: Ints, squares: Floats) -> None:
    """Fill `found` (q,) with the rows of the nearest points within reach, nearest first, then with p.

    `squares` (q,) is scratch space.
    """
    for k in range(len(found)):
        found[k], squares[k] = len(grid.rows), REACH**2
    here = math.floor(pose[0] / REACH) * _COLUMN + math.floor(pose[1] / REACH)
    for middle in (here - _COLUMN, here, here + _COLUMN):
        for j in range(_first_from(grid.cells, middle - 1), len(grid.cells)):
            if grid.cells[j] > middle + 1:
                break
            square, k = 0.0, len(found) - 1
            for axis in range(3):
                square += (grid.places[j, axis] - pose[axis]) ** 2
            if square < squares[k]:
                while k > 0 and squares[k - 1] > square:
                    found[k], squares[k], k = found[k - 1], squares[k - 1], k - 1
                found[k], squares[k] = grid.rows[j], square
