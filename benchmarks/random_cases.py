"""Random planning problems: curved roads, obstacles, lights, limits and start states from rest upwards.

A case is built around a witness, a gentle motion that keeps every rule with room to spare, so it is known
to be solvable. Its seeds are that motion, coarsely sampled and jittered. A hostile case then gets
obstacles, lights and limits that take no notice of the witness, and may have no solution at all.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.integrate import cumulative_trapezoid

import ssc
from ssc.arrays import Floats

HORIZON = 6.0  # s
BODY = ssc.Body()
_TIMES = np.linspace(0.0, HORIZON, 121)
_S = np.arange(0.0, 220.0, 0.25)


class Case(NamedTuple):
    """The arguments of `ssc.plan`, and the road in plain Cartesian terms for the oracle."""

    centre: Floats  # (n, 4): s, x, y, heading
    edges: tuple[float, float]
    start: ssc.Start
    seeds: Floats
    obstacles: list[ssc.Obstacle]
    elements: list
    limits: ssc.Limits
    sloped: bool
    solvable: bool


def beside(centre: Floats, s: Floats, offset: Floats) -> Floats:
    """(k, 3): x, y and the road's heading at positions along and beside a centre line."""
    x, y, heading = (np.interp(s, centre[:, 0], column) for column in centre[:, 1:].T)
    return np.c_[x - offset * np.sin(heading), y + offset * np.cos(heading), heading]


def boxes(poses: Floats, front: float, rear: float, half_width: float) -> np.ndarray:
    """A polygon for each row x, y, yaw."""
    corners = np.array([(front, half_width), (-rear, half_width), (-rear, -half_width), (front, -half_width)])
    cos, sin = np.cos(poses[:, 2:3]), np.sin(poses[:, 2:3])
    x, y = corners[:, 0] * cos - corners[:, 1] * sin, corners[:, 0] * sin + corners[:, 1] * cos
    return shapely.polygons(np.stack([poses[:, :1] + x, poses[:, 1:2] + y], axis=2))


def random_case(seed: int) -> Case:
    """The case of that number. Every fourth is hostile, and every fifth uses the paper's upright cubes."""
    random = np.random.default_rng(seed)
    limits = ssc.Limits(acceleration=random.uniform(2, 3.5), braking=random.uniform(3, 4))
    speeds = _speeds(random)
    top = max(speeds.max(), 1.0)
    centre = _road(random, min(1.1 / top**2, 0.07))
    s = random.uniform(12, 20) + cumulative_trapezoid(speeds, _TIMES, initial=0.0)
    offsets, slopes = _offsets(random, s, top)
    edges = (offsets.min() - random.uniform(2.3, 4), offsets.max() + random.uniform(2.3, 4))
    poses = beside(centre, s, offsets)
    poses[:, 2] += np.arctan(slopes)
    true_speeds = np.hypot(*np.gradient(poses[:, :2], _TIMES, axis=0).T)
    start = ssc.Start(s[0], offsets[0], true_speeds[0] if speeds[0] else 0.0, 0.0, slopes[0])
    hostile = seed % 4 == 3
    witness = None if hostile else boxes(poses, BODY.front, BODY.rear, BODY.half_width)
    obstacles = _obstacles(random, centre, s, top, witness)
    elements = _elements(random, s, true_speeds, hostile)
    seeds = np.c_[_TIMES, s, offsets + random.normal(0, 0.01, len(s)) * np.minimum(speeds / 5, 1)][3::3]
    return Case(centre, edges, start, seeds, obstacles, elements, limits, seed % 5 != 0, not hostile)


def _speeds(random: np.random.Generator) -> Floats:
    initial = random.choice([0.0, random.uniform(0.2, 3), random.uniform(3, 21)], p=[0.2, 0.2, 0.6])
    wanted = np.r_[0.0, random.uniform(-2.0, 1.5, 3)] if initial else np.r_[0.0, random.uniform(0.3, 1.5, 3)]
    speeds = initial + cumulative_trapezoid(np.interp(_TIMES, [0, 1, 3.5, 6], wanted), _TIMES, initial=0.0)
    speeds[np.maximum.accumulate(speeds < 0)] = 0.0
    return np.minimum(speeds, 22.0)


def _road(random: np.random.Generator, sharpest: float) -> Floats:
    knots = np.arange(0.0, 240.0, random.uniform(15, 50))
    heading = cumulative_trapezoid(
        np.interp(_S, knots, random.uniform(-sharpest, sharpest, len(knots))), _S, initial=0.0
    )
    heading += random.uniform(-np.pi, np.pi)
    x, y = (cumulative_trapezoid(part(heading), _S, initial=0.0) for part in (np.cos, np.sin))
    return np.c_[_S, x, y, heading]


def _offsets(random: np.random.Generator, s: Floats, top: float) -> tuple[Floats, Floats]:
    """A smooth move sideways, which may be under way at the start."""
    shift, length = random.choice([0.0, random.uniform(-3.5, 3.5)], p=[0.3, 0.7]), max(4.5 * top, 18.0)
    u = np.clip((s - s[0]) / length + random.uniform(-0.5, 0.2), 0, 1)
    offsets = random.uniform(-1, 1) + shift * (u**3 * (10 - 15 * u + 6 * u**2) - 0.5)
    return offsets, shift * 30 * u**2 * (1 - u) ** 2 / length


def _obstacles(
    random: np.random.Generator, centre: Floats, s: Floats, top: float, witness: np.ndarray | None
) -> list[ssc.Obstacle]:
    obstacles, times = [], _TIMES[::3]
    for _ in range(random.integers(1, 14 if witness is not None else 4)):
        length, width = random.uniform(0.4, 7), random.uniform(0.4, 2.5)
        place, offset, kind = random.uniform(s[0] - 8, s[-1] + 15), random.uniform(-6, 6), random.integers(3)
        along = random.uniform(-0.5, 1.2) * top if kind == 1 else 0.0
        across = random.uniform(-6, 6) if kind == 2 else 0.0
        meeting = random.uniform(0, HORIZON)
        if kind:
            place = np.interp(meeting, _TIMES, s) + random.uniform(-20, 20)
        poses = beside(centre, place + along * (times - meeting), offset + across * (times - meeting))
        poses[:, 2] += (random.uniform(-np.pi, np.pi), 0.0, np.pi / 2)[kind]
        if witness is not None:
            # Half a second each way stands for the time gap that any behaviour planner keeps.
            shapes, ego = boxes(poses, length / 2, length / 2, width / 2), witness[::3]
            gaps = [
                shapely.distance(shapes, ego[np.clip(np.arange(len(ego)) + lag, 0, len(ego) - 1)])
                for lag in (-3, 0, 3)
            ]
            if np.min(gaps) < 1.0:
                continue
        obstacles.append(ssc.Obstacle(length, width, np.c_[times, poses]))
    return obstacles


def _elements(random: np.random.Generator, s: Floats, speeds: Floats, hostile: bool) -> list:
    elements: list = []
    if random.random() < 0.5:
        begin = random.uniform(s[0] + 3, s[-1] + 10)
        end = begin + random.uniform(5, 60)
        within = speeds[(s > begin - 3) & (s < end + 3)]
        room = random.uniform(-2, 1) if hostile else random.uniform(0.3, 2)
        elements.append(ssc.SpeedLimit(max(within.max(initial=0.0) + room, 1.0), begin, end))
    if random.random() < 0.5:
        green = random.choice([np.inf, random.uniform(1, HORIZON)])
        room = random.uniform(-2, 2) if hostile else random.uniform(0.6, 5)
        elements.append(ssc.RedLight(np.interp(green + 0.3, _TIMES, s) + BODY.front + room, 0.0, green))
    if speeds[-2] == 0 and random.random() < 0.5:
        elements.append(ssc.StopSign(s[-1] + BODY.front + (random.uniform(-1, 2) if hostile else 1.6)))
    return elements
