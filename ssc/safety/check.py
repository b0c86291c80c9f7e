"""The last word on a trajectory: its real footprint, in Cartesian space and in continuous time."""

import math

import numpy as np

from ssc.arrays import Bools, Floats, Ints
from ssc.corridor.contact import OTHER_LEVEL
from ssc.frenet import CURVATURE, STEP, Z, station
from ssc.jit import kernel
from ssc.prediction.futures import Futures
from ssc.qp.trajectory import DISTANCE, PATH_CURVATURE, PATH_S, Trajectory, motion_at, pose_at
from ssc.scene import Body

_SUBSTEPS = 2
_SAG = 0.03  # m: the most that a corner strays from its chord within one substep


@kernel
def _gap(a: Floats, b: Floats, nx: float, ny: float) -> float:
    """The gap from box a to box b (x, y, cos, sin, half length, half width) along a direction."""
    reach_a = a[4] * abs(a[2] * nx + a[3] * ny) + a[5] * abs(a[2] * ny - a[3] * nx)
    reach_b = b[4] * abs(b[2] * nx + b[3] * ny) + b[5] * abs(b[2] * ny - b[3] * nx)
    return (b[0] - a[0]) * nx + (b[1] - a[1]) * ny - reach_a - reach_b


@kernel
def box_gap(a: Floats, b: Floats) -> float:
    """The widest gap between two boxes along a side of either; negative if they overlap."""
    widest = -math.inf
    for axis in range(4):
        box = a if axis < 2 else b
        nx, ny = (box[2], box[3]) if axis % 2 == 0 else (-box[3], box[2])
        widest = max(widest, _gap(a, b, nx, ny), _gap(a, b, -nx, -ny))
    return widest


@kernel
def _stay_apart(ego_from: Floats, ego_to: Floats, other: Floats, margin: float) -> bool:
    """Whether one direction separates the boxes at both ends of a substep, and so all through it."""
    for axis in range(4):
        box = ego_from if axis < 2 else other[0]
        nx, ny = (box[2], box[3]) if axis % 2 == 0 else (-box[3], box[2])
        if (other[0, 0] - ego_from[0]) * nx + (other[0, 1] - ego_from[1]) * ny < 0:
            nx, ny = -nx, -ny
        if _gap(ego_from, other[0], nx, ny) > margin and _gap(ego_to, other[1], nx, ny) > margin:
            return True
    return False


@kernel
def _may_touch(ego: Floats, poses: Floats, sizes: Floats, slices: int, other: Floats) -> bool:
    """Whether the car's boxes `ego`, one a substep, may touch a future. `other` (2, 6) is scratch space."""
    size, yaw, cos, sin = math.sqrt(sizes[0] ** 2 + sizes[1] ** 2), math.inf, 0.0, 0.0
    for k in range(slices):
        i, j = k * _SUBSTEPS, (k + 1) * _SUBSTEPS
        dx, dy, turn = (
            poses[k + 1, 0] - poses[k, 0],
            poses[k + 1, 1] - poses[k, 1],
            poses[k + 1, 2] - poses[k, 2],
        )
        far = size + ego[i, 4] + ego[i, 5] + 0.5
        far += abs(dx - ego[j, 0] + ego[i, 0]) + abs(dy - ego[j, 1] + ego[i, 1])
        if (poses[k, 0] - ego[i, 0]) ** 2 + (poses[k, 1] - ego[i, 1]) ** 2 > far * far:
            continue
        if abs(poses[k, 3] - ego[i, 6]) > OTHER_LEVEL:
            continue
        margin = _SAG + size * (turn / _SUBSTEPS) ** 2 / 8
        for part in range(_SUBSTEPS):
            for end in range(2):
                u = (part + end) / _SUBSTEPS
                if poses[k, 2] + u * turn != yaw:
                    yaw = poses[k, 2] + u * turn
                    cos, sin = math.cos(yaw), math.sin(yaw)
                other[end, 0], other[end, 1] = poses[k, 0] + u * dx, poses[k, 1] + u * dy
                other[end, 2], other[end, 3], other[end, 4], other[end, 5] = cos, sin, sizes[0], sizes[1]
            if not _stay_apart(ego[i + part], ego[i + part + 1], other, margin):
                return True
    return False


@kernel
def _footprints(trajectory: Trajectory, slices: int, step: float, body: Body, line: Floats) -> Floats:
    """The car's box at each substep: x, y, cos, sin, half length, half width, z."""
    ego = np.empty((slices * _SUBSTEPS + 1, 7))
    middle, length = (body.front - body.rear) / 2, (body.front + body.rear) / 2
    for i in range(len(ego)):
        distance = motion_at(trajectory.times, trajectory.points, i * step / _SUBSTEPS)[0]
        x, y, yaw, _, s, _ = pose_at(trajectory.path, distance)
        ego[i, 2], ego[i, 3], ego[i, 4], ego[i, 5] = math.cos(yaw), math.sin(yaw), length, body.half_width
        ego[i, 0], ego[i, 1], ego[i, 6] = (
            x + middle * ego[i, 2],
            y + middle * ego[i, 3],
            line[station(s, len(line)), Z],
        )
    return ego


@kernel
def first_contact(
    trajectory: Trajectory, futures: Futures, until: Ints, step: float, body: Body, line: Floats
) -> int:
    """The row of a future that the car may touch before its slice `until`, or -1.

    A future on another level than the `line` is passed over.
    """
    slices = futures.poses.shape[1] - 1
    ego, other = _footprints(trajectory, slices, step, body, line), np.empty((2, 6))
    for row in range(len(until)):
        if _may_touch(ego, futures.poses[row], futures.sizes[row], min(until[row], slices), other):
            return row
    return -1


@kernel
def contacts(
    trajectory: Trajectory, futures: Futures, counted: Bools, step: float, body: Body, line: Floats
) -> Ints:
    """The rows of all the `counted` (h,) futures that the car may touch within the horizon."""
    slices = futures.poses.shape[1] - 1
    ego, other = _footprints(trajectory, slices, step, body, line), np.empty((2, 6))
    rows, count = np.empty(len(counted), np.int64), 0
    for row in range(len(counted)):
        if counted[row] and _may_touch(ego, futures.poses[row], futures.sizes[row], slices, other):
            rows[count], count = row, count + 1
    return rows[:count]


@kernel
def path_fault(
    line: Floats, path: Floats, track: Floats, bounds: Floats, driven: float, body: Body, curvature: float
) -> int:
    """1 if the first `driven` m of a path bend too sharply, 2 if the car leaves `bounds` on them, else 0."""
    for i in range(1, len(path)):
        if path[i - 1, DISTANCE] >= driven:
            break
        if not abs(path[i, PATH_CURVATURE]) <= max(curvature, abs(path[0, PATH_CURVATURE])):
            return 1
        # The corridor takes dl/ds for the tangent of the heading error, which is exact only where l is 0.
        tangent = track[i, 1] / (1 - line[station(path[i, PATH_S], len(line)), CURVATURE] * track[i, 0])
        for lever in (-body.rear, body.front):
            offset = track[i, 0] + lever * tangent / math.sqrt(1 + tangent**2)
            if not bounds[i, 0] - STEP / 50 <= offset <= bounds[i, 1] + STEP / 50:
                return 2
    return 0
