"""The flattest line through a right turn that stays in its lane, for joining traffic that will not slow down.

In a narrow street the lane's centre turns on about 4 m. Using the lane's whole width makes that 7 m.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from agent.course.chain import trace
from agent.course.legs import Leg
from agent.route import Route
from ssc.arrays import Floats
from ssc.frenet import CURVATURE, HEADING, STEP, fit_line, station
from ssc.road import RIGHT_SIDE, Road
from ssc.scene import Body
from ssc.semantic_map import SemanticMap

_NEAR = 12.0  # m within which the junction has to begin
_RUN_OUT = 24.0  # m after it in which the car gets back to the lane's centre
_CLEARANCE = 0.15  # m from the kerb and from the lane's left edge
_MOST_VERGE = 0.5  # m of a shoulder that is used
_STRIDE = 2  # stations from one free offset to the next
_OVERHANG = 0.05  # the weight of a metre that the nose leaves the lane by, against a curvature squared


def with_fast_turn(semantic_map: SemanticMap, route: Route, leg: Leg, s: float, body: Body) -> Leg | None:
    """The leg with the right turn just after `s` flattened; None if there is no such turn."""
    road, here = leg.road, station(s, len(leg.road.line))
    inside = np.flatnonzero(road.junctions[here:])
    if not len(inside) or inside[0] * STEP > _NEAR:
        return None
    end = here + inside[0] + int(np.argmin(road.junctions[here + inside[0] :]))
    if not -2.2 < road.line[end, HEADING] - road.line[here, HEADING] < -0.7:
        return None
    stations = np.arange(here, min(end + int(_RUN_OUT / STEP), len(road.line)), _STRIDE)
    right, left = _room(semantic_map, route, leg, stations * STEP, body)
    offsets = _flattest(road.line[stations, CURVATURE], right, left, body.front)
    return _shifted(leg, np.interp(np.arange(len(road.line)), stations, offsets))


def _room(semantic_map: SemanticMap, route: Route, leg: Leg, s: Floats, body: Body) -> tuple[Floats, Floats]:
    """The least and the greatest l of the car's middle line at each `s`."""
    table, first = semantic_map.table, leg.route_index(s[0])
    indices = np.arange(first, leg.route_index(s[-1]) + 1)
    points, lanes = route.points[indices], route.lanes[indices]
    along, centres = trace(leg.road.line, points, leg.route_s[first - leg.route_from])
    rows = np.array(list(map(table.row_near, lanes, points)))
    verges = [
        semantic_map.lanes[lane].verges[row - table.first[lane], RIGHT_SIDE]
        for lane, row in zip(lanes, rows, strict=True)
    ]
    spare = table.widths[rows] / 2 - body.half_width - _CLEARANCE
    right = np.interp(s, along, centres - spare - np.minimum(verges, _MOST_VERGE))
    return np.minimum(right, -0.01), np.maximum(np.interp(s, along, centres + spare), 0.01)


def _flattest(curvatures: Floats, right: Floats, left: Floats, front: float) -> Floats:
    """Offsets within `right` and `left`, each (n,), with the least peak of curvature. The ends stay put."""
    spacing = _STRIDE * STEP

    def misfit(free: Floats) -> Floats:
        offsets = np.pad(free, 2)
        slopes, bends = np.gradient(offsets, spacing), np.pad(np.diff(offsets, 2), 1) / spacing**2
        along = 1 - curvatures * offsets
        stretch = np.hypot(along, slopes)
        turning = along * bends + slopes * (curvatures * slopes + np.gradient(curvatures, spacing) * offsets)
        bent = (curvatures + turning / stretch**2) / stretch
        nose = offsets + front * slopes / stretch - front**2 * curvatures / 2
        # Squares of curvature make the fit one of fourth powers, which is mostly about the peak.
        return np.r_[bent**2, 0.1 * np.diff(bent), _OVERHANG * np.maximum(nose - left, 0.0)]

    fit = least_squares(misfit, np.zeros(len(right) - 4), bounds=(right[2:-2], left[2:-2]), max_nfev=40)
    return np.pad(fit.x, 2)


def _shifted(leg: Leg, offsets: Floats) -> Leg:
    """The leg on a line that lies `offsets` (n,) to the left of its own."""
    old = leg.road
    points = old.line[:, :3].copy()
    points[:, 0] -= offsets * np.sin(old.line[:, HEADING])
    points[:, 1] += offsets * np.cos(old.line[:, HEADING])
    line = fit_line(points, smoothing=0.6)
    # Fitting shortens every other bend a little too, which would add up along the leg.
    along, aside = trace(line, points, 0.0)
    source = np.rint(np.interp(np.arange(len(line)) * STEP, along, np.arange(len(along)))).astype(int)
    road, shift = Road(line, *(column[source] for column in old[1:])), (offsets - aside)[source, None]
    road = road._replace(centres=road.centres - shift * (road.beside > 0), edges=road.edges - shift)
    stations = np.arange(len(along)) * STEP

    def moved(s: Floats | float) -> Floats:
        return np.asarray(s + np.interp(s, stations, along - stations))

    places = ("s_from", "s_to", "lane_end", "change_from", "change_by", "last_chance")
    stops = np.c_[moved(leg.stops[:, 0]), leg.stops[:, 1:]]
    changes: dict[str, Any] = {name: float(moved(getattr(leg, name))) for name in places}
    return replace(leg, road=road, stops=stops, route_s=moved(leg.route_s), **changes)
