"""A route as the leaderboard tells it to an agent: poses about 1 m apart, each with what to do there.

CARLA's own router cannot make it on every map: it does not know a lane that no other leads to.
"""

import math
from itertools import groupby

import carla
import numpy as np

from agent.route import Route
from bridges.frames import to_location, to_transform
from ssc.arrays import Floats

_SIDE_STEP = 2.0  # m; a longer step from one lane to another is a lane change
_CHANGE_POINTS = 5  # that CARLA's router leaves out after a lane change, to make room for it
_STRAIGHT = math.radians(35)  # the least turn in a junction that it calls one


def global_plan(route: Route, carla_map: carla.Map) -> list[tuple[carla.Transform, str]]:
    """Each pose with the name of its `RoadOption`."""
    steps = np.diff(route.points[:, :2], axis=0)
    is_change = (np.diff(route.lanes) != 0) & (np.hypot(*steps.T) > _SIDE_STEP)
    ahead = np.flatnonzero(~is_change & steps.any(axis=1))
    directions = np.unwrap(np.arctan2(steps[ahead, 1], steps[ahead, 0]))
    yaws = np.interp(np.arange(len(route.points)), ahead + 0.5, directions)
    options = _turns([carla_map.get_waypoint(to_location(*p)).is_junction for p in route.points], yaws)
    kept = np.ones(len(options), bool)
    for i in np.flatnonzero(is_change).tolist():
        is_left = math.sin(math.atan2(steps[i, 1], steps[i, 0]) - yaws[i]) > 0
        end = min(i + 1 + _CHANGE_POINTS, len(options) - 1)
        options[i : end + 1] = ["CHANGELANELEFT" if is_left else "CHANGELANERIGHT"] * (end + 1 - i)
        kept[i + 1 : end] = False
    return [
        (to_transform(x, y, z, yaws[i]), options[i])
        for i in np.flatnonzero(kept)
        for x, y, z in [route.points[i]]
    ]


def _turns(in_junction: list[bool], yaws: Floats) -> list[str]:
    options: list[str] = []
    for is_junction, points in groupby(in_junction):
        count = len(list(points))
        turn = yaws[min(len(options) + count, len(yaws) - 1)] - yaws[max(len(options) - 1, 0)]
        way = "STRAIGHT" if abs(turn) < _STRAIGHT else "LEFT" if turn > 0 else "RIGHT"
        options += [way if is_junction else "LANEFOLLOW"] * count
    return options
