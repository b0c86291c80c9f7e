"""Contacts as the boxes of a scene show them, for drives on which no sensor felt them."""

import numpy as np
import shapely

from harness.referee.tracks import outlines
from harness.views.shapes import OTHER_LEVEL, ego_box
from ssc.arrays import Floats, Ints
from ssc.scene import Actors, Body, Scene

TOUCHING = 0.005  # m: a simulator parts two bodies until they just touch
FLAT = 0.2  # m of height under which a car drives over a thing


def solid_rows(actors: Actors, pose: Floats, extent: Floats, margin: float = 0.0) -> Ints:
    """The actors that a box at `pose` (4,) could hit, and that may be within `margin` of it."""
    reach = np.hypot(*extent) + np.hypot(actors.extents[:, 0], actors.extents[:, 1]) + margin
    near = np.hypot(actors.poses[:, 0] - pose[0], actors.poses[:, 1] - pose[1]) < reach
    level = np.abs(actors.poses[:, 2] - pose[2]) < OTHER_LEVEL
    return np.flatnonzero(near & level & (2 * actors.extents[:, 2] >= FLAT))


def rows_within(scene: Scene, body: Body, margin: float = TOUCHING) -> list[int]:
    """The actors whose boxes are within `margin` of the ego's, nearest first."""
    (pose,), (extent,) = ego_box(np.array([scene.ego]), body)
    actors = scene.actors
    if not len(rows := solid_rows(actors, pose, extent, margin)):
        return []
    gaps = shapely.distance(outlines(actors.poses[rows], actors.extents[rows]), outlines(pose[None], extent))
    return [int(rows[index]) for index in np.argsort(gaps, kind="stable") if gaps[index] <= margin]
