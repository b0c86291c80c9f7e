"""Outlines and colours that all views of a drive share. Shapes are in the planner's frame."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats
from ssc.scene import Body, Kind, Light
from ssc.semantic_map import Lane, SemanticMap, StopLine
from ssc.semantic_map.table import distances_along

OTHER_LEVEL = 3.0  # m of height that put an actor on a bridge or under one

Color = tuple[int, int, int]  # red, green, blue
COLORS: dict[str, Color] = {
    "ground": (17, 22, 30),
    "verge": (31, 38, 49),
    "road": (45, 53, 66),
    "marking": (125, 136, 153),
    "divider": (190, 165, 85),
    "route": (52, 78, 108),
    "ego": (255, 255, 255),
    "chosen": (61, 220, 151),
    "candidate": (178, 140, 255),
    "rejected": (255, 107, 107),
    "fallback": (255, 176, 59),
    "sign": (255, 130, 170),
    "text": (226, 232, 240),
}
KIND_COLORS: dict[int, Color] = {
    Kind.VEHICLE: (90, 169, 255),
    Kind.CYCLIST: (72, 214, 224),
    Kind.WALKER: (255, 209, 102),
    Kind.PROP: (176, 158, 140),
    Kind.EMERGENCY: (255, 92, 138),
}
LIGHT_COLORS: dict[int, Color] = {
    Light.RED: (255, 69, 69),
    Light.YELLOW: (255, 200, 40),
    Light.GREEN: (50, 205, 100),
    Light.OFF: (110, 118, 130),
}


class Marking(NamedTuple):
    """A painted line."""

    points: Floats  # (n, 3)
    dashed: bool
    divides: bool  # has oncoming traffic on its other side


def _sides(lane: Lane, with_verges: bool = False) -> tuple[Floats, Floats]:
    """The right and left borders, (n, 3) each."""
    along = np.gradient(lane.points[:, :2], axis=0)
    along /= np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    left = np.stack((-along[:, 1], along[:, 0], np.zeros(len(along))), axis=1)
    reach = lane.widths[:, None] / 2 + lane.verges * with_verges
    return lane.points - left * reach[:, :1], lane.points + left * reach[:, 1:]


def lane_ring(lane: Lane, with_verges: bool = False) -> Floats:
    """(2 n, 3): the outline of a lane."""
    right, left = _sides(lane, with_verges)
    return np.concatenate((right, left[::-1]))


def markings(semantic_map: SemanticMap, index: int) -> Iterator[Marking]:
    """The lines that a lane adds to the road. One between two lanes belongs to only one of them."""
    lane = semantic_map.lanes[index]
    if lane.junction >= 0:
        return
    for side, border in enumerate(_sides(lane)):
        if (lane.right >= 0) if side == 0 else (0 <= lane.oncoming < index):
            continue
        crossable = lane.may_change[:, side]
        cuts = [0, *(np.flatnonzero(crossable[1:] != crossable[:-1]) + 1), len(border)]
        for start, end in pairwise(cuts):
            yield Marking(border[start : end + 1], bool(crossable[start]), side == 1 and lane.oncoming >= 0)


def stop_bar(semantic_map: SemanticMap, stop: StopLine) -> Floats:
    """(2, 3): the ends of a stop line."""
    lane = semantic_map.lanes[stop.lane]
    along = distances_along(lane.points)
    return np.array([[np.interp(stop.s, along, column) for column in side.T] for side in _sides(lane)])


def ego_box(ego: Floats, body: Body) -> tuple[Floats, Floats]:
    """For rows of `Ego` fields (n, 8): poses (n, 4) and extents (n, 2), as other actors have them."""
    poses = ego[:, :4].copy()
    poses[:, :2] += (body.front - body.rear) / 2 * np.stack((np.cos(ego[:, 3]), np.sin(ego[:, 3])), axis=1)
    return poses, np.tile([(body.front + body.rear) / 2, body.half_width], (len(ego), 1))


def corners(poses: Floats, extents: Floats) -> Floats:
    """(n, 4, 2): front left, rear left, rear right and front right of boxes with poses (n, 4)."""
    cos, sin = np.cos(poses[:, 3:]), np.sin(poses[:, 3:])
    ahead, left = extents[:, :1] * (1, -1, -1, 1), extents[:, 1:2] * (1, 1, -1, -1)
    x, y = poses[:, :1] + ahead * cos - left * sin, poses[:, 1:2] + ahead * sin + left * cos
    return np.stack((x, y), axis=2)
