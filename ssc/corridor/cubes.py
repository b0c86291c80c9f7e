"""The spatio-temporal semantic corridor: seeds, inflation, association and relaxation (Algorithms 1, 2).

A cube grows in a frame that moves with its seeds, so its bounds on s are linear in time. It keeps one
range of l for the car's rear half and one for its front half.
"""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.corridor.occupancy import L_FROM, L_TO, ROW, S_FROM, S_TO, SLICE
from ssc.frenet import STEP
from ssc.jit import kernel
from ssc.settings import CorridorSettings
from ssc.state import Seeds

# The columns of a cube; L_BOUNDS is the first of four, ordered as in `extents`.
T_FROM, T_TO, LOW_FROM, LOW_TO, HIGH_FROM, HIGH_TO, L_BOUNDS, SPEED_CAP = 0, 1, 2, 3, 4, 5, 6, 10
RESTING = 1e-6  # m/s
_BOUNDARY = 0.5  # m/s: a jump of the speed cap that counts as a semantic boundary
_FARTHEST = 10.0  # m that a face moves along s at most
_SPEED_ROOM = 2.0  # m/s above the seeds; a lower cap lets a cube reach farther
_SETTLING = 3  # slices after the seeds stop in which the curve may still come to rest


class Surroundings(NamedTuple):
    """The space around one behaviour's seeds. The m samples are those of the seeds' track."""

    boxes: Floats  # (b, 7) in order of slice
    until: Ints  # (h,) the slice from which each future is disregarded
    walls: Floats  # (w, 6)
    crossings: Floats  # (c, 3)
    covered: Floats  # (m, 4) from `extents`
    bounds: Floats  # (m, 2) on l
    zones: Floats  # (m,) m/s from semantic elements; a jump is a semantic boundary
    caps: Floats  # (m,) m/s, with curve speeds too
    trim: float  # m, from `half_trim`
    step: float  # s
    braking: float  # m/s2
    forgiving: bool  # disregard boxes that the seeds are in, and leave those to the final check


@kernel
def sample_range(s_from: float, s_to: float, origin: float, count: int) -> tuple[int, int]:
    """The first and last of `count` samples, STEP apart from `origin`, that enclose a range of s."""
    first = min(max(int((s_from - origin) / STEP + 1e-9), 0), count - 1)
    return first, min(max(math.ceil((s_to - origin) / STEP - 1e-9), first), count - 1)


@kernel
def moving_slices(speeds: Floats) -> tuple[int, int]:
    """The slices from which and until which the car may move. Before and after them it is at rest."""
    first, last = 0, len(speeds) - 1
    while first < last and speeds[first] <= RESTING and speeds[first + 1] <= RESTING:
        first += 1
    while last > first and speeds[last] <= RESTING and speeds[last - 1] <= RESTING:
        last -= 1
    return first, min(last + _SETTLING, len(speeds) - 1)


@kernel
def _hull(seeds: Seeds, around: Surroundings, k0: int, k1: int, sloped: bool, faces: Floats) -> float:
    """Set `faces` (least and greatest s at slice k0, then the l bounds) around seeds k0 to k1.

    Returns the speed at which the faces move along s.
    """
    speed = (seeds.s[k1] - seeds.s[k0]) / ((k1 - k0) * around.step) if sloped else 0.0
    faces[0], faces[1] = math.inf, -math.inf
    for k in range(k0, k1 + 1):
        s = seeds.s[k] - speed * (k - k0) * around.step
        faces[0], faces[1] = min(faces[0], s), max(faces[1], s)
    covered = around.covered
    first, last = sample_range(seeds.s[k0], seeds.s[k1], seeds.s[0], len(covered))
    before, after = (seeds.s[k0] - seeds.s[0]) / STEP - first, last - (seeds.s[k1] - seeds.s[0]) / STEP
    for j in range(4):
        sign = 2.0 * (j % 2) - 1.0
        enters = covered[first, j] + before * (covered[min(first + 1, last), j] - covered[first, j])
        leaves = covered[last, j] + after * (covered[max(last - 1, first), j] - covered[last, j])
        most = max(sign * enters, sign * leaves)
        for i in range(first + 1, last):
            most = max(most, sign * covered[i, j])
        faces[2 + j] = sign * most
    return speed


@kernel
def _gather(
    around: Surroundings, begin: int, k0: int, k1: int, speed: float, faces: Floats, near: Floats
) -> int:
    """List the obstacles near a cube in its moving frame: s range, l range, half of the car, row."""
    count, boxes = 0, around.boxes
    for b in range(begin, len(boxes)):
        k, row = int(boxes[b, SLICE]), int(boxes[b, ROW])
        if k >= k1:
            break
        s_from = boxes[b, S_FROM] - speed * (k + 1 - k0) * around.step
        s_to = boxes[b, S_TO] - speed * (k - k0) * around.step
        if k < around.until[row] and s_from < faces[1] + 2 * _FARTHEST and s_to > faces[0] - 2 * _FARTHEST:
            for half in range(2):
                near[count, 0], near[count, 1] = s_from + around.trim * (1 - half), s_to - around.trim * half
                near[count, 2], near[count, 3] = boxes[b, L_FROM], boxes[b, L_TO]
                near[count, 4], near[count, 5] = half, row
                if not (around.forgiving and _touches(near, count, faces)):
                    count += 1
    t0, t1 = k0 * around.step, k1 * around.step
    for wall in around.walls:
        if wall[0] < t1 and wall[1] > t0:
            for half in range(2):
                near[count, 0] = wall[2] - speed * (min(wall[1], t1) - t0)
                near[count, 1] = wall[3] - speed * (max(wall[0], t0) - t0)
                near[count, 2], near[count, 3], near[count, 4], near[count, 5] = wall[4], wall[5], half, -1
                count += 1
    return count


@kernel
def _touches(near: Floats, j: int, faces: Floats) -> bool:
    low = 2 + 2 * int(near[j, 4])
    return (
        near[j, 0] < faces[1]
        and near[j, 1] > faces[0]
        and near[j, 2] < faces[low + 1]
        and near[j, 3] > faces[low]
    )


@kernel
def _free_room(near: Floats, count: int, faces: Floats, face: int) -> float:
    """How far one face can move before it meets an obstacle."""
    room = math.inf
    for j in range(count):
        low = 2 + 2 * int(near[j, 4])
        if face < 2:
            if near[j, 2] >= faces[low + 1] or near[j, 3] <= faces[low]:
                continue
            gap = near[j, 0] - faces[1] if face == 1 else faces[0] - near[j, 1]
        else:
            if face - face % 2 != low or near[j, 0] >= faces[1] or near[j, 1] <= faces[0]:
                continue
            gap = near[j, 2] - faces[face] if face % 2 == 1 else faces[face] - near[j, 3]
        if gap >= 0:
            room = min(room, gap)
    return max(room - 1e-6, 0.0)


@kernel
def _road_room(
    around: Surroundings,
    origin: float,
    travel: float,
    faces: Floats,
    face: int,
    most: float,
    cap: float,
    relaxed: bool,
) -> float:
    """How far, up to `most`, one face can move within the edges, the speed cap and the boundaries."""
    bounds, caps = around.bounds, around.caps
    first, last = sample_range(faces[0], faces[1] + travel, origin, len(caps))
    if face >= 2:
        sign, room = 2.0 * (face % 2) - 1.0, most
        for i in range(first, last + 1):
            room = min(room, sign * (bounds[i, face % 2] - faces[face]))
        return max(room, 0.0)
    low, high = min(faces[2], faces[4]), max(faces[3], faces[5])
    way = 2 * face - 1
    i, at = (last, faces[1] + travel) if face == 1 else (first, faces[0])
    while way * (origin + i * STEP - at) < most:
        j = i + way
        if j < 0:
            return most
        if j == len(caps) or caps[j] < cap or bounds[j, 0] > low or bounds[j, 1] < high:
            break
        if not relaxed and abs(around.zones[j] - around.zones[i]) >= _BOUNDARY:
            break
        i = j
    return min(max(way * (origin + i * STEP - at), 0.0), most)


@kernel
def _boundaries(caps: Floats, first: int, last: int) -> int:
    count = 0
    for i in range(first, last):
        count += abs(caps[i + 1] - caps[i]) >= _BOUNDARY
    return count


@kernel
def _associate(seeds: Seeds, around: Surroundings, k0: int, k1: int) -> tuple[float, float]:
    """The speed cap of the cube around seeds k0 to k1, and those seeds' top speed."""
    top, cap, nearby = 0.0, math.inf, math.inf
    for k in range(k0, k1 + 1):
        top = max(top, seeds.speeds[k])
    first, last = sample_range(seeds.s[k0], seeds.s[k1], seeds.s[0], len(around.caps))
    for i in range(max(first - 2, 0), min(last + 3, len(around.caps))):
        nearby = min(nearby, around.caps[i])
        if first <= i <= last:
            cap = min(cap, around.caps[i])
    return min(cap, top + _SPEED_ROOM, nearby if nearby > top + 0.1 else math.inf), top


@kernel
def _allowances(
    around: Surroundings, faces: Floats, slope: float, fluctuation: float, allowed: Floats
) -> None:
    """Stop the l faces at lateral boundaries (`allowed[0]`), and set their relaxation (`allowed[1]`)."""
    low, high = min(faces[2], faces[4]), max(faces[3], faces[5])
    for crossing in around.crossings:
        for edge in crossing[:2]:
            for face in range(2, 6):
                sign = 2.0 * (face % 2) - 1.0
                if low < edge < high:
                    room = 0.0 if sign * slope < 0 else math.inf  # no growth against the way of entry
                else:
                    room = sign * (edge - faces[face])
                if 0 <= room < allowed[0, face]:
                    allowed[0, face] = room
                    allowed[1, face] = (crossing[1] - crossing[0]) / crossing[2] * fluctuation


@kernel
def _inflate(
    around: Surroundings,
    origin: float,
    travel: float,
    cap: float,
    near: Floats,
    faces: Floats,
    allowed: Floats,
    relaxed: bool,
) -> None:
    """Move the six faces in turn, in steps that grow fourfold, each by at most its allowance."""
    for turn in range(1 if relaxed else 3):
        for face in range(6):
            wanted = min(allowed[face], math.inf if relaxed else (1.0 if face < 2 else 0.3) * (1 << 2 * turn))
            if wanted <= 0:
                continue
            room = _road_room(around, origin, travel, faces, face, wanted, cap, relaxed)
            room = min(room, _free_room(near, len(near), faces, face))
            faces[face] += room if face % 2 == 1 else -room
            allowed[face] = allowed[face] - room if room == wanted else 0.0


@kernel
def _matching_distance(around: Surroundings, origin: float, s: float, way: int) -> float:
    """The distance that it takes to match the speed beyond a boundary at `s`; 0 if there is none."""
    i = int((s - origin) / STEP + 0.5)
    if min(i, i + way) < 0 or max(i, i + way) >= len(around.caps):
        return 0.0
    here, beyond = around.zones[i], around.zones[i + way]
    return (
        0.0
        if abs(here - beyond) < _BOUNDARY
        else min(abs(here**2 - beyond**2) / (2 * around.braking), _FARTHEST)
    )


@kernel
def _obstruction(seeds: Seeds, around: Surroundings, travel: float, faces: Floats, near: Floats) -> int:
    """The row of a future that a cube touches, -1 for a rule, -2 for the road's edge, or -3 if it is free."""
    for j in range(len(near)):
        if _touches(near, j, faces):
            return int(near[j, 5])
    first, last = sample_range(faces[0], faces[1] + travel, seeds.s[0], len(around.bounds))
    for i in range(first, last + 1):
        if around.bounds[i, 0] > min(faces[2], faces[4]) or around.bounds[i, 1] < max(faces[3], faces[5]):
            return -2
    return -3


@kernel
def build_corridor(seeds: Seeds, around: Surroundings, settings: CorridorSettings) -> tuple[Floats, int]:
    """The cubes (c, 11), and -3; or the cubes so far, and what the seeds run into (see `_obstruction`)."""
    slices, origin, samples = len(seeds.s) - 1, seeds.s[0], len(around.caps)
    cubes, faces, allowed = np.empty((slices, 11)), np.empty(6), np.empty((2, 6))
    buffer = np.empty((2 * (len(around.boxes) + len(around.walls)) + 1, 6))
    launch, halt = moving_slices(seeds.speeds)
    longest = max(int(settings.longest_cube / around.step + 1e-6), 1)
    count, k0, begin = 0, 0, 0
    while k0 < slices:
        while begin < len(around.boxes) and around.boxes[begin, SLICE] < k0:
            begin += 1
        # The first cube is short, because the start state fixes half of its control points.
        k1 = min(k0 + (longest if k0 > launch else (longest + 1) // 2), slices)
        k1 = min(k1, launch if k0 < launch else halt if k0 < halt else slices)
        first, last = sample_range(seeds.s[k0], seeds.s[k0 + 1], origin, samples)
        entered = _boundaries(around.zones, first, last)
        while True:
            speed = _hull(seeds, around, k0, k1, settings.sloped, faces)
            travel = speed * (k1 - k0) * around.step
            cap, top = _associate(seeds, around, k0, k1)
            last = sample_range(seeds.s[k0], seeds.s[k1], origin, samples)[1]
            if k1 == k0 + 1 or (top <= cap + 0.05 and _boundaries(around.zones, first, last) == entered):
                near = buffer[: _gather(around, begin, k0, k1, speed, faces, buffer)]
                obstruction = _obstruction(seeds, around, travel, faces, near)
                if obstruction == -3:
                    break
                if k1 == k0 + 1:
                    return cubes[:count], obstruction
            k1 -= 1
        for face in range(6):
            allowed[0, face], allowed[1, face] = _FARTHEST, 0.0
        if entered:
            allowed[0, 0] = 0.0  # no growth against the way of entry
        _allowances(around, faces, seeds.track[first, 1], settings.change_fluctuation, allowed)
        _inflate(around, origin, travel, cap, near, faces, allowed[0], False)
        allowed[1, 0] = _FARTHEST if entered else _matching_distance(around, origin, faces[0], -1)
        allowed[1, 1] = _matching_distance(around, origin, faces[1] + travel, 1)
        _inflate(around, origin, travel, cap, near, faces, allowed[1], True)
        cube = cubes[count]
        cube[T_FROM], cube[T_TO], cube[SPEED_CAP] = k0 * around.step, k1 * around.step, cap
        cube[LOW_FROM], cube[LOW_TO] = faces[0], faces[0] + travel
        cube[HIGH_FROM], cube[HIGH_TO] = faces[1], faces[1] + travel
        for j in range(4):
            cube[L_BOUNDS + j] = faces[2 + j]
        count, k0 = count + 1, k1
    return cubes[:count], -3
