"""The state that planning starts from, and the seeds that it follows."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats
from ssc.frenet import frame_at, project, wrap
from ssc.jit import kernel
from ssc.scene import Body

OFFSET, SLOPE, BEND = range(3)  # the columns of a track: l, dl/ds and d2l/ds2
REAR_LOW, REAR_HIGH, FRONT_LOW, FRONT_HIGH = range(4)  # the columns of `extents`


class Start(NamedTuple):
    """The rear axle's state in the Frenet frame. Speed and acceleration are along the car's own path."""

    s: float = 0.0  # m along the reference line
    offset: float = 0.0  # l
    speed: float = 0.0  # m/s
    acceleration: float = 0.0  # m/s2
    slope: float = 0.0  # dl/ds
    bend: float = 0.0  # d2l/ds2


class Seeds(NamedTuple):
    """A behaviour's rough motion: where the car is at each time step, and the track that it runs on."""

    s: Floats  # (k + 1,) never falling, from the start's s
    speeds: Floats  # (k + 1,)
    track: Floats  # (m, 3): l, dl/ds, d2l/ds2, STEP apart from the start's s to beyond the last seed


@kernel
def curvature_of(curvature: float, change: float, offset: float, slope: float, bend: float) -> float:
    """The curvature of a path l(s) beside a line with the given curvature and change of curvature."""
    scale = 1 - curvature * offset
    square = scale * scale + slope * slope
    turn = bend * scale + (change * offset + curvature * slope) * slope
    return (turn / square + curvature) / math.sqrt(square)


@kernel
def frenet_state(
    line: Floats, pose: tuple[float, float, float, float], curvature: float, s_from: float, s_to: float
) -> tuple[float, float, float, float]:
    """s, l, dl/ds and d2l/ds2 of a pose x, y, z, yaw on a path of the given curvature."""
    s, offset = project(line, pose[0], pose[1], pose[2], s_from, s_to)
    _, _, heading, line_curvature, change = frame_at(line, s)
    scale = max(1 - line_curvature * offset, 0.2)
    # A car that faces across or against the line has no l(s); it is treated as turned as far as can be.
    slope = scale * math.tan(min(max(wrap(pose[3] - heading), -1.15), 1.15))
    square = scale * scale + slope * slope
    turn = (curvature * math.sqrt(square) - line_curvature) * square
    return s, offset, slope, (turn - (change * offset + line_curvature * slope) * slope) / scale


@kernel
def extents(track: Floats, body: Body) -> Floats:
    """(m, 4): the range of l that the centre lines of the car's rear and front halves cover.

    A turned car lies within the cars that are aligned with the road at these offsets. Halves, not the
    whole, let the nose pass an obstacle that the tail has yet to clear.
    """
    out = np.empty((len(track), 4))
    for i in range(len(track)):
        tail = track[i, OFFSET] - body.rear * track[i, SLOPE]
        nose = track[i, OFFSET] + body.front * track[i, SLOPE]
        middle = (tail + nose) / 2
        out[i, REAR_LOW], out[i, REAR_HIGH] = min(tail, middle), max(tail, middle)
        out[i, FRONT_LOW], out[i, FRONT_HIGH] = min(middle, nose), max(middle, nose)
    return out
