"""Reads the outlines of a road's crossings.

`carla.Map.get_crosswalks` would be out by the road's lane offset, which in Town03 is a whole lane.
"""

import cmath
import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import carla
import numpy as np

INSET = 1e-3  # m: a road's or a section's very end already belongs to the next
UNTYPED_CROSSING = "ContinentalCrosswalk"  # in the names of Town15's


def read_crossings(roads: carla.Map, road: Element) -> Iterator[np.ndarray]:
    """Each is (n, 2), in CARLA's frame."""
    for thing in road.iterfind("objects/object"):
        if thing.get("type") == "crosswalk" or UNTYPED_CROSSING in thing.get("name", ""):
            corners = np.array(_corners(roads, road, thing))
            if np.isfinite(corners).all():
                yield np.column_stack([corners.real, -corners.imag])


def number(element: Element, name: str) -> float:
    """0 for what is missing or no finite number."""
    try:
        value = float(element.get(name, 0))
    except ValueError:
        return 0.0
    return value if math.isfinite(value) else 0.0


def _corners(roads: carla.Map, road: Element, thing: Element) -> list[complex]:
    """As x + iy in OpenDRIVE's frame. An object without an outline is a rectangle."""
    if on_road := thing.findall(".//cornerRoad"):
        return [_pose(roads, road, corner)[0] for corner in on_road]
    half = complex(number(thing, "length"), number(thing, "width")) / 2
    local = [complex(number(corner, "u"), number(corner, "v")) for corner in thing.iter("cornerLocal")]
    origin, ahead = _pose(roads, road, thing)
    axis = ahead * cmath.rect(1, number(thing, "hdg"))
    return [origin + axis * corner for corner in local or (half, half.conjugate(), -half, -half.conjugate())]


def _pose(roads: carla.Map, road: Element, place: Element) -> tuple[complex, complex]:
    """The point at an element's s and t, and the road's direction there. NaN where the road has no lane."""
    s = min(max(number(place, "s"), INSET), number(road, "length") - INSET)
    for side in (-1, 1):
        if lane := roads.get_waypoint_xodr(int(road.attrib["id"]), side, s):
            pose = lane.transform
            ahead = cmath.rect(-side, -math.radians(pose.rotation.yaw))  # a left lane faces backwards
            left = number(place, "t") - _lane_offset(road, s) - side * lane.lane_width / 2
            return complex(pose.location.x, -pose.location.y) + 1j * left * ahead, ahead
    return cmath.nan, cmath.nan


def _lane_offset(road: Element, s: float) -> float:
    for piece in reversed(road.findall("lanes/laneOffset")):
        if (ds := s - number(piece, "s")) >= 0:
            return float(np.polyval([number(piece, name) for name in "dcba"], ds))
    return 0.0
