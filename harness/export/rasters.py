"""A frame's bird's-eye rasters: 256 pixels square, forward to the right, and the ego's right downward."""

import math

import cv2
import numpy as np

from harness.export.layouts import DataLayout
from harness.export.map_tile import PIXELS_PER_METRE, MapTile, Pixels
from harness.export.signals import NearSignal
from harness.export.view import Twin, View
from harness.views.shapes import corners
from ssc.arrays import Floats
from ssc.scene import Kind, Light

SIZE = 256
STOP_SIGN, VEHICLE, WALKER = 5, 9, 10
STOP_LINES = {Light.GREEN: 6, Light.YELLOW: 7, Light.RED: 8}
STRAIGHT_ON = Twin(0.0, 0.0)
_LINE_SHARE, _LINE_PIXELS = 0.8, 6  # of its lane's width that a stop line spans, and its thickness
_SIGN_HALF, _WALKER_HALF = 1.5, 0.8  # m: half the side of a sign's square, and the least of a walker's
_OTHER_LEVEL = 8.0  # m above or below the ego


def raster_of(view: View, twin: Twin, tile: MapTile, layout: DataLayout) -> Pixels:
    """(256, 256) classes, as seen from the ego's pose moved by `twin`."""
    from_world = _from_world(view, twin)
    raster = tile.classes(view.viewpoint.place, from_world, SIZE)
    if layout.draws_actors:
        for signal in reversed(view.signals):  # signs first, so that a light's line is drawn over them
            if signal.binds:
                _draw_signal(raster, from_world, signal)
        _draw_actors(raster, from_world, view)
    return raster


def _from_world(view: View, twin: Twin) -> Floats:
    """(2, 3): from x, y, 1 in our frame to column and row."""
    yaw = view.frame.scene.ego.yaw
    centre = view.viewpoint.place[:2] + twin.translation * np.array([math.sin(yaw), -math.cos(yaw)])
    yaw -= math.radians(twin.rotation)
    axes = PIXELS_PER_METRE * np.array([[math.cos(yaw), math.sin(yaw)], [math.sin(yaw), -math.cos(yaw)]])
    return np.column_stack([axes, (SIZE - 1) / 2 - axes @ centre])


def _draw_signal(raster: Pixels, from_world: Floats, signal: NearSignal) -> None:
    if signal.state is None:
        pose, halves = (*signal.place, signal.yaw), (_SIGN_HALF, _SIGN_HALF)
        cv2.fillConvexPoly(raster, _outlines(from_world, np.array([pose]), np.array([halves]))[0], STOP_SIGN)
    elif signal.state in STOP_LINES:
        pose, halves = (*signal.place, signal.post.heading), (0.0, _LINE_SHARE * signal.post.width / 2)
        left, right = _outlines(from_world, np.array([pose]), np.array([halves]))[0, 1:3].tolist()
        cv2.line(raster, left, right, STOP_LINES[signal.state], _LINE_PIXELS)


def _draw_actors(raster: Pixels, from_world: Floats, view: View) -> None:
    actors = view.cast.actors
    is_walker, halves = actors.kinds == Kind.WALKER, actors.extents[:, :2]
    halves = np.maximum(np.where(is_walker[:, None], 2 * halves, halves), _WALKER_HALF)
    drawn = (actors.kinds != Kind.PROP) & (np.abs(actors.poses[:, 2] - view.frame.scene.ego.z) < _OTHER_LEVEL)
    outlines = _outlines(from_world, actors.poses, halves)
    for value, wanted in ((VEHICLE, drawn & ~is_walker), (WALKER, drawn & is_walker)):
        for outline in outlines[wanted]:
            cv2.fillConvexPoly(raster, outline, value)


def _outlines(from_world: Floats, poses: Floats, halves: Floats) -> np.ndarray:
    """(n, 4, 2) pixels: the corners of boxes at `poses` (n, 4) with half lengths and widths (n, 2)."""
    return np.rint(corners(poses, halves) @ from_world[:, :2].T + from_world[:, 2]).astype(np.int32)
