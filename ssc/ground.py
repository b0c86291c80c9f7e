"""A road, prepared once for planning with one car."""

from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, plain
from ssc.corridor.edges import axle_bounds
from ssc.road import Beside, Road
from ssc.scene import Body

_CENTRE_ROOM = 0.45  # m each side of the line that are always allowed: maps have lanes narrower than a car


class Ground(NamedTuple):
    """A road with its edges and solid lines as bounds on the axle's l, each (n, 2)."""

    road: Road
    paved: Floats
    marked: Floats


def prepare(road: Road, body: Body) -> Ground:
    """Take a road's edges and solid lines into configuration space."""
    kinds = {"beside": np.int64, "may_change": np.bool_, "junctions": np.bool_}
    road = Road._make(plain(values, kinds.get(name, np.float64)) for name, values in road._asdict().items())
    open_sides = (road.may_change & (road.beside == Beside.LANE)) | road.junctions[:, None]
    solid = np.where(open_sides, road.edges, road.half_widths[:, None] * [-1.0, 1.0])
    paved, marked = (axle_bounds(road.line, plain(edges), body) for edges in (road.edges, solid))
    for bounds in (paved, marked):
        np.minimum(bounds[:, 0], -_CENTRE_ROOM, out=bounds[:, 0])
        np.maximum(bounds[:, 1], _CENTRE_ROOM, out=bounds[:, 1])
    return Ground(road, paved, marked)
