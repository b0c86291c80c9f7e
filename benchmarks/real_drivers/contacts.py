"""Finds contacts, and says whose making they are by nuPlan's rule for collisions at fault."""

import math
from typing import NamedTuple

import numpy as np
from shapely import LineString, Polygon

from harness.views.shapes import corners
from ssc.arrays import Floats
from ssc.lane_table import turn
from ssc.scene import Actors
from ssc.semantic_map import SemanticMap

SUDDEN = 1.0  # s from the start of the other's track
AT_REST = 0.05  # m/s
BEHIND = math.radians(150)  # from our heading to the other's centre, as seen from our rear axle
REAR_AXLE_SHARE = 0.284  # of the length, behind the centre, as in the Lincoln

# What each kind of contact is, in the order in which they are tried, and whether it is of our making.
OURS = {
    "appeared": False,  # not one of nuPlan's: trackers find some vehicles late, in the middle of the road
    "we stood": False,
    "it stood": True,
    "rear": False,
    "front": True,
    "side, out of lane": True,
    "side, in lane": False,
}


class Box(NamedTuple):
    """A vehicle's outline, by its centre."""

    x: float
    y: float
    yaw: float
    length: float
    width: float

    @property
    def rear_axle(self) -> tuple[float, float]:
        """Its x and y."""
        back = REAR_AXLE_SHARE * self.length
        return self.x - back * math.cos(self.yaw), self.y - back * math.sin(self.yaw)

    @property
    def corners(self) -> Floats:
        """(4, 2): front left, rear left, rear right and front right."""
        pose, extent = [(self.x, self.y, 0.0, self.yaw)], [(self.length / 2, self.width / 2)]
        return corners(np.array(pose), np.array(extent))[0]


def touching(box: Box, actors: Actors) -> list[int]:
    """The rows of the actors that overlap the box."""
    reach = math.hypot(box.length, box.width) / 2 + np.hypot(actors.extents[:, 0], actors.extents[:, 1])
    near = np.flatnonzero(np.hypot(actors.poses[:, 0] - box.x, actors.poses[:, 1] - box.y) < reach)
    return [row for row in near.tolist() if Polygon(box.corners).intersects(_outline(actors, row))]


def kind_of_contact(
    semantic_map: SemanticMap, box: Box, speed: float, actors: Actors, row: int, age: float
) -> str:
    """One of `OURS`, for the first tick at which the actor in `row` touches the box.

    `age` is the seconds since that actor came into the recording.
    """
    if age < SUDDEN:
        return "appeared"
    if abs(speed) < AT_REST:
        return "we stood"
    if math.hypot(*actors.velocities[row]) < AT_REST:
        return "it stood"
    dx, dy = actors.poses[row, :2] - box.rear_axle
    if abs(turn(box.yaw, math.atan2(dy, dx))) > BEHIND:
        return "rear"
    if LineString(box.corners[[0, 3]]).intersects(_outline(actors, row)):
        return "front"
    return "side, in lane" if _in_one_lane(semantic_map, box) else "side, out of lane"


def _outline(actors: Actors, row: int) -> Polygon:
    return Polygon(corners(actors.poses[[row]], actors.extents[[row]])[0])


def _in_one_lane(semantic_map: SemanticMap, box: Box) -> bool:
    """Whether all corners are on a lane under the box's centre, or on one just before or after it."""
    under = [lanes_under(semantic_map, *corner) for corner in box.corners]
    for lane in lanes_under(semantic_map, box.x, box.y):
        linked = {lane, *semantic_map.lanes[lane].successors, *semantic_map.table.predecessors[lane]}
        if all(lanes & linked for lanes in under):
            return True
    return False


def lanes_under(semantic_map: SemanticMap, x: float, y: float) -> set[int]:
    """The lanes that a point is on."""
    table, point = semantic_map.table, np.array([x, y, 0.0])
    rows = table.nearby(point, 5.0)
    return set(table.lane[rows[table.gaps(rows, point) <= table.widths[rows] / 2]].tolist())
