"""The expert's path and motion ahead of the ego, in our frame."""

import numpy as np

from harness.export.layouts import FRAME_PERIOD
from harness.export.view import View
from ssc.arrays import Floats
from ssc.semantic_map.table import distances_along

CHECKPOINTS = 2.5 + np.arange(20.0)  # m ahead of the actor's origin
WAYPOINT_TIMES = FRAME_PERIOD * np.arange(1, 9)  # s
_APART = 0.1  # m under which two points of a rounded path are one
_ROUNDING_OFF = 2.0  # m between points above which their chords would cut a bend


def path_ahead(view: View, distances: Floats) -> Floats:
    """(k, 2): the planned path at `distances` (k,) ahead. Where it ends, it goes on beside the route."""
    path, ego = view.frame.label.path, np.array(view.frame.scene.ego[:2])
    path = path[np.diff(distances_along(path), prepend=-1.0) > _APART] if len(path) else ego[None]
    while len(path) > 3 and np.diff(distances_along(path)).max() > _ROUNDING_OFF:
        path = _refined(path)
    along = distances_along(path)
    ahead = view.viewpoint.in_plan(path)[:, 0]
    # The path begins near the rear axle, and distances count from where it passes the origin.
    passed = int((ahead > 0).argmax()) if ahead.max() > 0 else len(path) - 1
    wanted = along[passed] - ahead[passed] + distances
    points = np.column_stack([np.interp(wanted, along, column) for column in path.T])
    if (beyond := wanted > along[-1]).any():
        points[beyond] = view.route.alongside(path[-1], wanted[beyond] - along[-1])
    return points


def planned_waypoints(view: View) -> Floats:
    """(8, 2): where the plan has the actor's origin in each of the next frames."""
    label = view.frame.label
    if not len(label.motion):
        return np.tile(view.viewpoint.place[:2], (len(WAYPOINT_TIMES), 1))
    times, x, y, yaw = label.motion[:, :4].T
    x, y, yaw = (np.interp(WAYPOINT_TIMES, times, column) for column in (x, y, np.unwrap(yaw)))
    ahead = -view.hero.anchor[0]
    return np.column_stack([x + ahead * np.cos(yaw), y + ahead * np.sin(yaw)])


def _refined(path: Floats) -> Floats:
    """With a point between each two, on the curve through their neighbours."""
    along = distances_along(path)
    tangents, steps = np.gradient(path, along, axis=0, edge_order=2), np.diff(along)[:, None]
    middles = (path[:-1] + path[1:]) / 2 + steps * (tangents[:-1] - tangents[1:]) / 8
    return np.insert(path, np.arange(1, len(path)), middles, axis=0)
