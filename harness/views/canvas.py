"""An OpenCV picture that is drawn on in metres, and the road map on it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from harness.views.shapes import COLORS, LIGHT_COLORS, Color, lane_ring, markings, stop_bar
from ssc.arrays import Floats
from ssc.scene import Light
from ssc.semantic_map import SemanticMap, StopKind

Image = NDArray[np.uint8]  # (height, width, 3): red, green, blue
_FONT = cv2.FONT_HERSHEY_SIMPLEX
_SHIFT = 4  # bits of sub-pixel precision
_FAR = 1e5  # pixels; OpenCV's fixed-point arithmetic overflows not far beyond


def faded(color: Color, strength: float) -> Color:
    """The colour as if it were partly transparent over the road."""
    red, green, blue = (round(r + strength * (c - r)) for c, r in zip(color, COLORS["road"], strict=True))
    return red, green, blue


def save_png(image: Image, path: str | Path) -> None:
    """Write a PNG file. Unlike `cv2.imwrite`, this raises if it cannot."""
    Path(path).write_bytes(cv2.imencode(".png", cv2.cvtColor(image, cv2.COLOR_RGB2BGR))[1].tobytes())


class Canvas:
    """`centre` is in the middle and `heading` points right. `scale` is pixels a unit, or a pair of them."""

    def __init__(
        self, size: tuple[int, int], centre: ArrayLike, scale: ArrayLike, heading: float = 0.0
    ) -> None:
        self.image: Image = np.empty((size[1], size[0], 3), np.uint8)
        cv2.rectangle(self.image, (0, 0), size, COLORS["ground"], cv2.FILLED)
        self.centre = np.asarray(centre, dtype=float)
        scales = np.broadcast_to(np.asarray(scale, dtype=float), 2)
        self.scale = float(scales[0])
        self.reach = math.hypot(*size) / 2 / self.scale  # m from the centre to a corner
        cos, sin = math.cos(heading), math.sin(heading)
        self._matrix = np.array([[cos, -sin], [sin, cos]]) * scales * (1, -1)
        self._middle = np.array(size) / 2

    def pixels(self, points: ArrayLike) -> Floats:
        """(..., 2): where points (..., 2 or more) fall."""
        return (np.asarray(points)[..., :2] - self.centre) @ self._matrix + self._middle

    def fill(self, points: ArrayLike, color: Color) -> None:
        """A polygon."""
        cv2.fillPoly(self.image, [self._fixed(points)], color, cv2.LINE_AA, _SHIFT)

    def line(self, points: ArrayLike, color: Color, width: float = 1, closed: bool = False) -> None:
        """A polyline (n, 2), or several (m, n, 2), `width` pixels wide."""
        fixed = self._fixed(points)
        if fixed.size:
            lines = list(fixed) if fixed.ndim == 3 else [fixed]
            cv2.polylines(self.image, lines, closed, color, max(round(width), 1), cv2.LINE_AA, _SHIFT)

    def dots(self, points: ArrayLike, color: Color, radius: float, width: int = cv2.FILLED) -> None:
        """Discs, or rings of that `width`; `radius` is in pixels."""
        for x, y in self._fixed(points).reshape(-1, 2).tolist():
            cv2.circle(self.image, (x, y), round(radius * 2**_SHIFT), color, width, cv2.LINE_AA, _SHIFT)

    def label(self, point: ArrayLike, text: str, color: Color, offset: Sequence[float] = (5, -7)) -> None:
        """Text beside a point."""
        x, y = self._fixed(point) / 2**_SHIFT + offset
        self.write((x, y), text, color)

    def write(
        self, pixel: Sequence[float], text: str, color: Color = COLORS["text"], size: float = 0.45
    ) -> None:
        """Text with a dark rim, from its lower left pixel."""
        x, y = round(pixel[0]), round(pixel[1])
        for dx, dy, ink in ((1, 1, COLORS["ground"]), (-1, -1, COLORS["ground"]), (0, 0, color)):
            cv2.putText(self.image, text, (x + dx, y + dy), _FONT, size, ink, 1, cv2.LINE_AA)

    def _fixed(self, points: ArrayLike) -> Any:
        return np.rint(np.fmin(np.fmax(self.pixels(points), -_FAR), _FAR) * 2**_SHIFT).astype(np.int32)


class MapPainter:
    """Draws the part of a map that a canvas shows."""

    def __init__(self, semantic_map: SemanticMap) -> None:
        self._map = semantic_map
        bounds = [(lane.points[:, :2].min(0), lane.points[:, :2].max(0)) for lane in semantic_map.lanes]
        self._bounds = np.array(bounds).reshape(-1, 2, 2)
        self._shapes: dict[int, Any] = {}
        self._bars = [stop_bar(semantic_map, stop) for stop in semantic_map.stop_lines]

    def paint_roads(self, canvas: Canvas, marked: bool = True) -> None:
        """Verges, lanes and markings."""
        apart = np.maximum(self._bounds[:, 0] - canvas.centre, canvas.centre - self._bounds[:, 1]).max(axis=1)
        shapes = [self._shape(index) for index in np.flatnonzero(apart < canvas.reach + 5).tolist()]
        for verge, _, _ in shapes:
            canvas.fill(verge, COLORS["verge"])
        for _, surface, _ in shapes:
            canvas.fill(surface, COLORS["road"])
        for _, _, lines in shapes if marked else ():
            for points, color in lines:
                canvas.line(points, color)

    def paint_stops(self, canvas: Canvas, lights: dict[int, int]) -> None:
        """Stop lines, in the colours of their lights' states."""
        for stop, bar in zip(self._map.stop_lines, self._bars, strict=True):
            light = LIGHT_COLORS[lights.get(stop.signal, Light.OFF)]
            canvas.line(bar, COLORS["sign"] if stop.kind == StopKind.SIGN else light, 0.4 * canvas.scale)

    def _shape(self, index: int) -> Any:
        if index not in self._shapes:
            lane = self._map.lanes[index]
            lines = [
                (_dashes(points) if dashed else points, COLORS["divider" if divides else "marking"])
                for points, dashed, divides in markings(self._map, index)
            ]
            self._shapes[index] = (lane_ring(lane, with_verges=True), lane_ring(lane), lines)
        return self._shapes[index]


def _dashes(points: Floats) -> Floats:
    return points[: len(points) // 6 * 6].reshape(-1, 6, 3)[:, :3]
