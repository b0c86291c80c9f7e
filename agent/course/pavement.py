"""The ground that the map says is paved: any driving lane, and its verges."""

import numpy as np

from ssc.arrays import Bools, Floats
from ssc.frenet import HEADING
from ssc.road import LEFT_SIDE, RIGHT_SIDE
from ssc.semantic_map import SemanticMap

_FARTHEST, _STRIDE = 1.5, 0.25  # m beyond an edge that are looked at, and between the places there
_NEAREST = 12  # lane points that may have a place on their lane
_LEVEL = 0.75  # m along a lane that each of its points stands for: they fan out on the outside of a bend
_SEAM = 0.05  # m of gap between two lanes that is only rounding
_HEIGHT = 1.0  # m beyond which a lane is on another level


class Pavement:
    """Finds it by geometry, whichever road it belongs to."""

    def __init__(self, semantic_map: SemanticMap) -> None:
        self._table = semantic_map.table
        self.verges: Floats = np.concatenate([lane.verges for lane in semantic_map.lanes])  # (rows, 2)

    def widened(
        self, line: Floats, edges: Floats, farthest: tuple[float, float] = (_FARTHEST, _FARTHEST)
    ) -> Floats:
        """`edges` (n, 2) at the stations `line` (n, 6), moved out as far as the pavement goes on unbroken.

        They move by at most `farthest` m, to the right and to the left.
        """
        normals = np.c_[-np.sin(line[:, HEADING]), np.cos(line[:, HEADING]), np.zeros(len(line))]
        edges = edges.copy()
        for side, stride in ((RIGHT_SIDE, -_STRIDE), (LEFT_SIDE, _STRIDE)):
            going = np.arange(len(line))
            for _ in range(round(farthest[side] / _STRIDE)):
                places = line[going, :3] + normals[going] * (edges[going, side, None] + stride)
                going = going[self._covers(places)]
                edges[going, side] += stride
        return edges

    def _covers(self, places: Floats) -> Bools:
        """Whether each of `places` (n, 3) is paved."""
        table = self._table
        _, rows = table.tree.query(places[:, :2], k=min(_NEAREST, len(table.points)))
        ahead, left = table.offsets(rows, places[:, None])
        paved = table.widths[rows] / 2 + self.verges[rows, np.where(left > 0, LEFT_SIDE, RIGHT_SIDE)]
        level = (np.abs(ahead) < _LEVEL) & (np.abs(table.points[rows, 2] - places[:, 2:]) < _HEIGHT)
        return np.asarray((level & (np.abs(left) < paved + _SEAM)).any(axis=1))
