"""Random first steps of a drive: a road, a light or a sign, and others who take no notice of the ego."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from agent.route import Route
from benchmarks.random_cases import beside
from ssc.arrays import Floats
from ssc.scene import Actors, Ego, Kind, Light, Scene
from ssc.semantic_map import Lane, SemanticMap, StopKind, StopLine

_S = np.arange(301.0)
_START, _WIDTH = 40.0, 3.5  # m
# Half sizes, and the top speed as a share of the limit.
_KINDS = {
    Kind.VEHICLE: ((2.3, 0.95, 0.8), 1.2),
    Kind.CYCLIST: ((0.9, 0.35, 0.9), 0.4),
    Kind.WALKER: ((0.25, 0.25, 0.9), 0.15),
    Kind.PROP: ((0.6, 0.6, 0.5), 0.0),
}
_SHARES = (0.7, 0.1, 0.1, 0.1)


class Setting(NamedTuple):
    """All that a driver's first step needs."""

    semantic_map: SemanticMap
    route: Route
    scene: Scene


def random_scene(seed: int) -> Setting:
    """The setting of that number. Many leave no way out."""
    random = np.random.default_rng(seed)
    limit = random.uniform(8, 22)
    curvature = np.interp(_S, np.linspace(0, _S[-1], 7), random.uniform(-1, 1, 7)) * min(3 / limit**2, 0.012)
    heading = cumulative_trapezoid(curvature, _S, initial=0)
    x, y = (cumulative_trapezoid(part, _S, initial=0) for part in (np.cos(heading), np.sin(heading)))
    centre, count = np.c_[_S, x, y, heading], int(random.integers(1, 4))
    lanes, own = _lanes(centre, count, random.random() < 0.5, limit), int(random.integers(count))
    kind, line = StopKind(int(random.random() < 0.2)), _START + random.uniform(6, 120)
    stops = tuple(StopLine(lane, line, kind, 1) for lane in range(count)) if random.random() < 0.5 else ()
    pose = beside(centre, np.array([_START]), np.array([_WIDTH * own + random.normal(0, 0.2)]))[0]
    speed = random.choice([0.0, random.uniform(0, 1.05 * limit)], p=[0.15, 0.85])
    ego = Ego(pose[0], pose[1], 0.0, pose[2] + random.normal(0, 0.02), speed)
    lights = np.array([[1, random.choice([Light.RED, Light.YELLOW, Light.GREEN], p=[0.6, 0.2, 0.2])]])
    scene = Scene(0.0, ego, _actors(random, centre, count, len(lanes), limit), lights)
    route = Route(lanes[own].points[int(_START) :], np.full(len(_S) - int(_START), own))
    return Setting(SemanticMap("random", lanes, stops), route, scene)


def _lanes(centre: Floats, count: int, two_way: bool, limit: float) -> tuple[Lane, ...]:
    """`count` lanes from right to left, and then the oncoming one."""

    def lane(index: int, order: int, **links: int) -> Lane:
        points = np.c_[beside(centre, _S, np.full(len(_S), _WIDTH * index))[::order, :2], 0 * _S]
        may_change = np.tile([links.get("right", -1) >= 0, links.get("left", -1) >= 0], (len(_S), 1))
        return Lane(points, _WIDTH + 0 * _S, limit + 0 * _S, may_change, np.zeros((len(_S), 2)), **links)

    lanes = [lane(index, 1, right=index - 1, left=index + 1) for index in range(count - 1)]
    lanes.append(lane(count - 1, 1, right=count - 2, oncoming=count if two_way else -1))
    return (*lanes, lane(count, -1, oncoming=count - 1)) if two_way else tuple(lanes)


def _actors(random: np.random.Generator, centre: Floats, forward: int, lanes: int, limit: float) -> Actors:
    """Up to six. A fifth stand, a tenth go the wrong way, and walkers go any way."""
    count = int(random.integers(7))
    kinds, lane = random.choice(list(_KINDS), count, p=_SHARES), random.integers(lanes, size=count)
    s = _START + np.where(
        random.random(count) < 0.25, random.uniform(-35, -6, count), random.uniform(8, 95, count)
    )
    x, y, yaw = beside(centre, s, _WIDTH * lane + random.normal(0, 0.4, count)).T
    yaw += np.pi * ((lane >= forward) ^ (random.random(count) < 0.1))
    yaw += np.where(kinds == Kind.WALKER, random.uniform(-np.pi, np.pi, count), random.normal(0, 0.03, count))
    top = limit * np.array([_KINDS[kind][1] for kind in kinds])
    speeds = top * random.uniform(0.2, 1, count) * (random.random(count) > 0.2)
    extents = np.array([_KINDS[kind][0] for kind in kinds]).reshape(-1, 3)
    velocities = np.c_[speeds * np.cos(yaw), speeds * np.sin(yaw)]
    return Actors(np.arange(count) + 1, kinds.astype(np.int64), np.c_[x, y, 0 * x, yaw], velocities, extents)
