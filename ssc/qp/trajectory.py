"""A planned motion: a path, and a piecewise Bezier curve for the distance along it over time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ssc.arrays import Floats, plain
from ssc.jit import kernel

# The columns of a path.
DISTANCE, PATH_X, PATH_Y, YAW, PATH_CURVATURE, PATH_S, PATH_L = range(7)


class Trajectory(NamedTuple):
    """The motion of the rear axle's centre. Time counts from the scene that it was planned for.

    The path exists even when the car stays at rest, so there is always something to steer along.
    """

    path: Floats  # (n >= 2, 7): distance from the start, x, y, unwrapped yaw, curvature, s, l
    times: Floats  # (m + 1,) s: where the pieces join, from 0
    points: Floats  # (m, 6): the quintic control points of distance, piece by piece

    @property
    def duration(self) -> float:
        """Seconds."""
        return float(self.times[-1])

    def sample(self, times: ArrayLike) -> Floats:
        """(k, 8): x, y, yaw, curvature, speed, acceleration, s and l at `times`, clipped to the duration."""
        return sample(*map(plain, (*self, times)))

    def motion(self, time: float) -> tuple[float, float, float]:
        """Distance along the path, speed and acceleration at one time."""
        return motion_at(plain(self.times), plain(self.points), float(time))


@kernel
def quintic_at(breaks: Floats, points: Floats, piece: int, at: float) -> tuple[float, float, float]:
    """Value, first and second derivative of one piece of a piecewise quintic Bezier curve."""
    span = breaks[piece + 1] - breaks[piece]
    u = (at - breaks[piece]) / span
    w = 1 - u
    b0, b1, b2, b3 = w * w * w, 3 * w * w * u, 3 * w * u * u, u * u * u
    p0, p1, p2 = points[piece, 0], points[piece, 1], points[piece, 2]
    p3, p4, p5 = points[piece, 3], points[piece, 4], points[piece, 5]
    # Three rounds of de Casteljau leave a quadratic, from which all three values follow.
    a = b0 * p0 + b1 * p1 + b2 * p2 + b3 * p3
    b = b0 * p1 + b1 * p2 + b2 * p3 + b3 * p4
    c = b0 * p2 + b1 * p3 + b2 * p4 + b3 * p5
    value = w * w * a + 2 * w * u * b + u * u * c
    return value, 5 * (w * (b - a) + u * (c - b)) / span, 20 * (a - 2 * b + c) / span**2


@kernel
def motion_at(breaks: Floats, points: Floats, at: float) -> tuple[float, float, float]:
    """Value, first and second derivative of a piecewise quintic, with `at` clipped to its range."""
    at = min(max(at, breaks[0]), breaks[-1])
    piece = 0
    while piece < len(points) - 1 and at > breaks[piece + 1]:
        piece += 1
    return quintic_at(breaks, points, piece, at)


@kernel
def locate(table: Floats, column: int, value: float) -> tuple[int, float]:
    """The row i, and the fraction towards row i + 1, at which a rising column reaches `value`."""
    low, high = 0, len(table) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if table[middle, column] <= value:
            low = middle
        else:
            high = middle
    fraction = (value - table[low, column]) / (table[high, column] - table[low, column])
    return low, min(max(fraction, 0.0), 1.0)


@kernel
def pose_at(path: Floats, distance: float) -> tuple[float, float, float, float, float, float]:
    """x, y, yaw, curvature, s and l at a distance along a path, by Hermite interpolation."""
    i, u = locate(path, DISTANCE, distance)
    a, b = path[i], path[i + 1]
    span = b[DISTANCE] - a[DISTANCE]
    blend, lead, lag = u * u * (3 - 2 * u), span * u * (1 - u) ** 2, span * u * u * (u - 1)
    return (
        a[PATH_X] + blend * (b[PATH_X] - a[PATH_X]) + lead * math.cos(a[YAW]) + lag * math.cos(b[YAW]),
        a[PATH_Y] + blend * (b[PATH_Y] - a[PATH_Y]) + lead * math.sin(a[YAW]) + lag * math.sin(b[YAW]),
        a[YAW] + blend * (b[YAW] - a[YAW]) + lead * a[PATH_CURVATURE] + lag * b[PATH_CURVATURE],
        a[PATH_CURVATURE] + u * (b[PATH_CURVATURE] - a[PATH_CURVATURE]),
        a[PATH_S] + u * (b[PATH_S] - a[PATH_S]),
        a[PATH_L] + u * (b[PATH_L] - a[PATH_L]),
    )


@kernel
def sample(path: Floats, breaks: Floats, points: Floats, times: Floats) -> Floats:
    """See `Trajectory.sample`."""
    out = np.empty((len(times), 8))
    for k in range(len(times)):
        distance, out[k, 4], out[k, 5] = motion_at(breaks, points, times[k])
        out[k, 0], out[k, 1], out[k, 2], out[k, 3], out[k, 6], out[k, 7] = pose_at(path, distance)
    return out
