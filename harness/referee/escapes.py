"""Finds the contacts that the ego escaped only because CARLA's locked wheels brake harder than any car's."""

from collections.abc import Collection, Sequence

import numpy as np
import shapely

from harness.referee.boxes import solid_rows
from harness.referee.records import Escape
from harness.referee.tracks import ego_track, outlines
from ssc.scene import Body, Scene

REAL_BRAKING = 9.0  # m/s2 that good tyres give on a dry road
WATCHED_FOR = 5.0  # s from the start of such braking: a stop from 45 m/s


def brakes_unreally(before: Scene, after: Scene) -> bool:
    """Whether the ego loses speed faster than a real car can, from one scene to the next."""
    return abs(before.ego.speed) - abs(after.ego.speed) > REAL_BRAKING * (after.time - before.time) > 0


def escape_in(scenes: Sequence[Scene], body: Body, touched: Collection[int]) -> Escape | None:
    """Whom it would have hit with a real car's brakes from the first scene on, unless `touched` anyway."""
    ego = ego_track(scenes, body)
    if len(ego.times) < len(scenes):  # it was put somewhere else
        return None
    elapsed = np.minimum(ego.times - ego.times[0], ego.speeds[0] / REAL_BRAKING)
    travel = ego.speeds[0] * elapsed - REAL_BRAKING * elapsed**2 / 2
    poses = ego.along_path(travel)
    for tick in np.flatnonzero(travel > ego.travel + 0.01).tolist():
        actors = scenes[tick].actors
        rows = solid_rows(actors, poses[tick], ego.extent)
        if not len(rows):
            continue
        boxes, would_be = (
            outlines(actors.poses[rows], actors.extents[rows]),
            outlines(poses[[tick]], ego.extent),
        )
        hit = shapely.intersects(boxes, would_be) & ~shapely.intersects(boxes, ego.boxes[tick])
        if actors_hit := [actor for actor in actors.ids[rows[hit]].tolist() if actor not in touched]:
            braking = float((-np.diff(ego.speeds) / np.diff(ego.times))[:tick].max())
            return Escape(round(float(ego.times[0]), 2), actors_hit[0], round(braking, 1))
    return None
