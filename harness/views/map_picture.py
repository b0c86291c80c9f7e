"""A picture of a whole map, as the agent has read it."""

from collections.abc import Sequence

import numpy as np

from agent.route import Route
from agent.routing.hairpins import find_hairpins
from bridges.frames import KMH
from harness.views.canvas import Canvas, Image, MapPainter
from harness.views.shapes import COLORS, Color
from ssc.scene import Light
from ssc.semantic_map import SemanticMap

_SIZE, _MARGIN, _LEGEND = 1800, 15.0, 50  # pixels of the longer side, m, and pixels
_CLOSEST = 10.0  # pixels a metre
_BANDS: dict[int, Color] = {  # by the highest limit in each, in km/h
    20: (150, 120, 220),
    30: (90, 150, 250),
    50: (90, 200, 190),
    70: (160, 210, 90),
    90: (240, 200, 80),
    999: (250, 150, 80),
}
_ROUTE, _HAIRPIN = (255, 255, 255), (255, 90, 200)


def map_picture(semantic_map: SemanticMap, routes: Sequence[Route]) -> Image:
    """North is up. Lanes have the colour of their limit, and a dot at their end if it is a dead one."""
    table = semantic_map.table
    low, high = table.points[:, :2].min(axis=0) - _MARGIN, table.points[:, :2].max(axis=0) + _MARGIN
    scale = min(_SIZE / max(high - low), _CLOSEST)
    width, height = np.maximum(scale * (high - low), (900, 200)).round().astype(int).tolist()
    canvas, painter = Canvas((width, height + 2 * _LEGEND), (low + high) / 2, scale), MapPainter(semantic_map)
    painter.paint_roads(canvas, marked=False)
    _draw_lanes(canvas, semantic_map)
    for route in routes:
        canvas.line(route.points, _ROUTE, 2)
        canvas.dots(route.points[:1], _ROUTE, 5)
    painter.paint_stops(canvas, {stop.signal: Light.RED for stop in semantic_map.stop_lines})
    if hairpins := list(find_hairpins(semantic_map).values()):
        canvas.dots(table.points[hairpins], _HAIRPIN, 7, 1)
    _draw_legend(canvas, semantic_map.name)
    return canvas.image


def _draw_lanes(canvas: Canvas, semantic_map: SemanticMap) -> None:
    colors = list(_BANDS.values())
    for lane in semantic_map.lanes:
        bands = np.searchsorted(list(_BANDS)[:-1], np.round(lane.speed_limits / KMH))
        starts = [0, *(np.flatnonzero(np.diff(bands)) + 1).tolist()]
        for start, end in zip(starts, [*starts[1:], len(bands)], strict=True):
            canvas.line(lane.points[start : end + 1], colors[bands[start]])
        if not lane.successors:
            canvas.dots(lane.points[-1:], colors[bands[-1]], 3)


def _draw_legend(canvas: Canvas, name: str) -> None:
    *bounded, _ = _BANDS
    limits = [*(f"to {limit}" for limit in bounded), f"over {bounded[-1]} km/h"]
    keys = [*zip(limits, _BANDS.values(), strict=True), ("route", _ROUTE), ("hairpin", _HAIRPIN)]
    keys += [("light", (240, 80, 80)), ("stop sign", COLORS["sign"])]
    canvas.write((10, 20), name, size=0.55)
    x = 10
    for text, color in keys:
        canvas.write((x, 42), text, color)
        x += 9 * len(text) + 16
