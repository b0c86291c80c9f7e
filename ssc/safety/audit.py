"""Holds the chosen trajectory to the scene as it was before a behaviour gave anything up."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Bools, Floats, Ints
from ssc.frenet import CURVATURE, HEADING, STEP, X, Y, station
from ssc.jit import kernel
from ssc.prediction.futures import Futures
from ssc.qp.trajectory import DISTANCE, PATH_S, PATH_X, PATH_Y, YAW, Trajectory, motion_at, pose_at
from ssc.safety.check import contacts
from ssc.scene import Body
from ssc.settings import Limits

_INTERVAL = 0.05  # s between the samples of speed and acceleration
_ROUNDING = 0.005  # m/s and m/s2: the solvers keep a bound to 0.001
_BETWEEN_STATIONS = 1.02  # on curvature, which the QP bounds at stations alone


class Broken(NamedTuple):
    """Whether a trajectory breaks each bound. With spaces, the fields are the names of the relaxations."""

    road_edge: bool
    speed_limit: bool
    acceleration: bool
    braking: bool
    lateral_acceleration: bool
    curvature: bool


class Audit(NamedTuple):
    """What a trajectory does, over its whole horizon."""

    touched: Ints  # the rows of the likely futures that the car may touch
    broken: Broken
    s_end: float  # where the rear axle ends


@kernel
def _beyond_edge(line: Floats, edges: Floats, x: float, y: float, s: float) -> bool:
    """Whether a point near `s` lies outside the `edges` (n, 2) of its nearest station."""
    j, offset = station(s, len(line)), 0.0
    for _ in range(4):
        dx, dy = x - line[j, X], y - line[j, Y]
        cos, sin = math.cos(line[j, HEADING]), math.sin(line[j, HEADING])
        offset = dy * cos - dx * sin
        along = (dx * cos + dy * sin) / max(1 - line[j, CURVATURE] * offset, 0.3)
        if abs(along) <= STEP / 2:
            break
        j = station(j * STEP + along, len(line))
    return not edges[j, 0] <= offset <= edges[j, 1]


@kernel
def _leaves_road(line: Floats, edges: Floats, path: Floats, driven: float, body: Body) -> bool:
    """The corners swing out in a bend, and the side at the rear axle cuts in."""
    for i in range(len(path)):
        if i > 0 and path[i - 1, DISTANCE] >= driven:
            break
        cos, sin = math.cos(path[i, YAW]), math.sin(path[i, YAW])
        for ahead in (-body.rear, 0.0, body.front):
            for left in (-body.half_width, body.half_width):
                x, y = path[i, PATH_X] + ahead * cos - left * sin, path[i, PATH_Y] + ahead * sin + left * cos
                if _beyond_edge(line, edges, x, y, path[i, PATH_S] + ahead):
                    return True
    return False


@kernel
def audit(
    trajectory: Trajectory,
    road: tuple[Floats, Floats, Floats],
    futures: Futures,
    likely: Bools,
    body: Body,
    limits: Limits,
    step: float,
) -> Audit:
    """`road` is the reference line (n, 6), and the map's edges (n, 2) and speed limits (n,) along it."""
    line, edges, speed_limits = road
    speeding = pull = braking = across = bend = s = distance = 0.0
    for time in np.arange(0.0, trajectory.times[-1] + _INTERVAL, _INTERVAL):
        distance, speed, acceleration = motion_at(trajectory.times, trajectory.points, time)
        _, _, _, curvature, s, _ = pose_at(trajectory.path, distance)
        speeding = max(speeding, speed - min(speed_limits[station(s, len(line))], limits.speed))
        pull, braking = max(pull, acceleration), max(braking, -acceleration)
        across = max(across, speed**2 * abs(curvature))
        bend = max(bend, abs(curvature) if speed > 0 else 0.0)
    broken = Broken(
        _leaves_road(line, edges, trajectory.path, distance, body),
        speeding > _ROUNDING,
        pull > limits.acceleration + _ROUNDING,
        braking > limits.braking + _ROUNDING,
        across > limits.lateral_acceleration * _BETWEEN_STATIONS,
        bend > limits.curvature * _BETWEEN_STATIONS,
    )
    return Audit(contacts(trajectory, futures, likely, step, body, line), broken, s)
