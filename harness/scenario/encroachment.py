"""Post-encroachment time: the least time between the ego's being in a place and another road user's.

The least gap cannot tell a car that turns just behind the ego from one that turns a minute later, since both
pass in the next lane. This can.
"""

import math

import numpy as np
import shapely

from harness.scenario.geometry import HEADROOM, outlines
from ssc.arrays import Floats
from ssc.scene import Body, Scene

HORIZON = 5.0  # s beyond which a miss is not near
SPACING = 0.25  # m between the places of the ego that are kept
CHUNK = 1000  # sightings that are compared at once
_BOX = [0, 1, 3, 4, 5]  # of x, y, z, yaw, half length, half width and times


def least_encroachment(scenes: list[Scene], body: Body) -> float:
    """In seconds, and at most `HORIZON`."""
    seen = [(scene.time, scene.actors) for scene in scenes]
    rows = [np.c_[a.poses, a.extents[:, :2], np.full(len(a.ids), time)] for time, a in seen]
    if not any(map(len, rows)):
        return HORIZON
    sightings, places, least = np.concatenate(rows), _ego_places(scenes, body), HORIZON
    ego_outlines = outlines(places[:, _BOX])
    tree = shapely.STRtree(ego_outlines)
    for chunk in np.array_split(sightings, math.ceil(len(sightings) / CHUNK)):
        others = outlines(chunk[:, _BOX])
        rows, ego_rows = tree.query(others)  # the pairs whose bounds overlap
        ego, other = places[ego_rows], chunk[rows]
        apart = np.maximum(ego[:, 6] - other[:, 6], other[:, 6] - ego[:, 7]).clip(min=0.0)
        sooner = (apart < least) & (np.abs(ego[:, 2] - other[:, 2]) < HEADROOM)
        overlap = shapely.intersects(ego_outlines[ego_rows[sooner]], others[rows[sooner]])
        least = apart[sooner][overlap].min(initial=least)
    return float(least)


def _ego_places(scenes: list[Scene], body: Body) -> Floats:
    """Shape (n, 8): x, y, z, yaw, half length and half width of its box, and from when until when."""
    ahead, size = (body.front - body.rear) / 2, ((body.front + body.rear) / 2, body.half_width)
    places: list[list[float]] = []
    for time, ego in ((scene.time, scene.ego) for scene in scenes):
        centre = ego.x + ahead * math.cos(ego.yaw), ego.y + ahead * math.sin(ego.yaw)
        if places and math.dist(centre, places[-1][:2]) < SPACING:
            places[-1][-1] = time
        else:
            places.append([*centre, ego.z, ego.yaw, *size, time, time])
    return np.array(places)
