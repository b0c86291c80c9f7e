"""The static relations between commands and motion."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from ssc.scene import Body

GRAVITY = 9.81  # m/s2


def clamp(value: float, least: float, most: float) -> float:
    """`value`, kept within the two bounds."""
    return least if value < least else most if value > most else value


def interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """As `numpy.interp` for one value, without the cost of making arrays."""
    i, share = _place(x, xs)
    return ys[i] + share * (ys[i + 1] - ys[i])


def interpolate_row(x: float, xs: Sequence[float], rows: Sequence[Sequence[float]]) -> list[float]:
    """The row of a table at `x`, where `xs` has a value for each row."""
    i, share = _place(x, xs)
    return [a + share * (b - a) for a, b in zip(rows[i], rows[i + 1], strict=True)]


def wheel_angle(curvature: float, body: Body) -> float:
    """The inner front wheel's angle at which the rear axle's centre follows `curvature`."""
    return math.atan2(body.wheelbase * curvature, 1 - abs(curvature) * body.track / 2)


def curvature_of(angle: float, body: Body) -> float:
    """The inverse of `wheel_angle`."""
    sine = math.sin(angle)
    return sine / (body.wheelbase * math.cos(angle) + abs(sine) * body.track / 2)


def _place(x: float, xs: Sequence[float]) -> tuple[int, float]:
    i = bisect_right(xs, x, 1, len(xs) - 1) - 1
    return i, clamp((x - xs[i]) / (xs[i + 1] - xs[i]), 0.0, 1.0)
