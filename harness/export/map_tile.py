"""The map's layers as pixels, in a square that moves with the ego."""

import cv2
import numpy as np
from numpy.typing import NDArray

from bridges.maps.surfaces import Layer, Surfaces
from ssc.arrays import Floats

Pixels = NDArray[np.uint8]
PIXELS_PER_METRE = 2.0
_HALF_TILE = 320  # pixels
_BLOCK = np.ones((2, 2), np.uint8)
_SLACK = 65.0  # m from the tile's middle within which a raster, turned any way, lies inside it


class MapTile:
    """A tile of classes, its axes along the world's. It is painted anew as need be."""

    def __init__(self, surfaces: Surfaces) -> None:
        self._surfaces = surfaces
        firsts = surfaces.starts[:-1]
        self._lows = np.minimum.reduceat(surfaces.points, firsts)
        self._highs = np.maximum.reduceat(surfaces.points, firsts)
        self._middle = np.full(2, np.inf)
        self._classes: Pixels = np.zeros((0, 0), np.uint8)

    def classes(self, place: Floats, from_world: Floats, size: int) -> Pixels:
        """(size, size) of `Layer` or 0, around a place. `from_world` (2, 3) gives columns and rows."""
        self._cover(place)
        corner = self._corner + 0.5 / PIXELS_PER_METRE  # a pixel of the tile stands for a block of 2 by 2
        to_world = np.vstack([np.column_stack([np.eye(2) / PIXELS_PER_METRE, corner]), (0, 0, 1)])
        warped = cv2.warpAffine(self._classes, from_world @ to_world, (size, size), flags=cv2.INTER_NEAREST)
        return np.asarray(warped, np.uint8)

    def share_on_road(self, place: Floats, points: Floats) -> float:
        """Of those of `points` (n, 2) that are near a place."""
        self._cover(place)
        columns, rows = self._pixels(points[np.abs(points - place[:2]).max(axis=1) < _SLACK]).T
        return float((self._classes[rows, columns] > 0).mean())

    @property
    def _corner(self) -> Floats:
        return self._middle - _HALF_TILE / PIXELS_PER_METRE

    def _pixels(self, points: Floats) -> NDArray[np.int32]:
        return np.rint((points - self._corner) * PIXELS_PER_METRE).astype(np.int32)

    def _cover(self, place: Floats) -> None:
        if np.abs(place[:2] - self._middle).max() <= _SLACK:
            return
        self._middle = np.rint(place[:2])  # so that all tiles share one grid
        layers, starts, points = self._surfaces
        channels = np.zeros((len(Layer), 2 * _HALF_TILE, 2 * _HALF_TILE), np.uint8)
        inside = (self._highs > self._corner) & (self._lows < 2 * self._middle - self._corner)
        for i in np.flatnonzero(inside.all(axis=1)).tolist():
            channel, outline = channels[layers[i] - 1], [self._pixels(points[starts[i] : starts[i + 1]])]
            if layers[i] < Layer.MARKING:
                cv2.fillPoly(channel, outline, int(layers[i]))
            else:
                cv2.polylines(channel, outline, False, int(layers[i]))
        # As in the data sets, a layer gets each pixel that it touches at all, so lines are 2 pixels wide.
        self._classes = np.asarray(cv2.dilate(channels.max(axis=0), _BLOCK, anchor=(0, 0)), np.uint8)
