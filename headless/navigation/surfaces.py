"""Reads a map's pavements, roads and crossings as patches of ground, in CARLA's frame."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple
from xml.etree import ElementTree

import carla
import numpy as np

from headless.navigation.crossings import INSET, number, read_crossings
from headless.town.signals import vector

STEP = 1.5  # m between the cross-sections of a lane


class Patches(NamedTuple):
    pavements: np.ndarray  # (n, 4, 3) corners of quadrilaterals, in no order
    roads: np.ndarray  # likewise, each over a road's whole width
    crossings: list[np.ndarray]  # (n, 2) outlines


class _Section(NamedTuple):
    road: int
    stations: list[float]  # values of s
    lane_types: dict[int, str]  # by lane id


def read_surfaces(text: str) -> Patches:
    """`text` has passed the survey, so it is sound XML without entities."""
    roads = carla.Map("navigation", text)
    numbered = _road_elements(text)
    pavements, widths = [np.empty((0, 4, 3))], [np.empty((0, 4, 3))]
    for section in (section for road in numbered for section in _sections(road)):
        left, right = max(section.lane_types), min(section.lane_types)
        walks = [lane for lane, kind in section.lane_types.items() if kind == "sidewalk"]
        borders = {lane: _borders(roads, section, lane) for lane in {left, right, *walks}}
        pavements += [_patches(borders[lane]) for lane in walks]
        sides = borders[left][:, int(left > 0)], borders[right][:, int(right < 0)]
        widths.append(_patches(np.stack(sides, axis=1)))
    crossings = [outline for road in numbered for outline in read_crossings(roads, road)]
    return Patches(np.concatenate(pavements), np.concatenate(widths), crossings)


def _road_elements(text: str) -> list[ElementTree.Element]:
    root = ElementTree.fromstring(text)
    for element in root.iter():  # CARLA's reader knows nothing of namespaces
        element.tag = element.tag.rpartition("}")[2]
    return [road for road in root.iterfind("road") if road.get("id", "").strip().isdecimal()]


def _sections(road: ElementTree.Element) -> Iterator[_Section]:
    sections = road.findall("lanes/laneSection")
    starts = [*(number(section, "s") for section in sections), number(road, "length")]
    for section, (start, end) in zip(sections, pairwise(np.clip(starts, 0, starts[-1])), strict=True):
        types = {int(number(lane, "id")): lane.get("type", "").lower() for lane in section.iter("lane")}
        types.pop(0, None)
        if types and end - start > 2 * INSET:
            stations = np.linspace(start + INSET, end - INSET, math.ceil((end - start) / STEP) + 1)
            yield _Section(int(road.attrib["id"]), stations.tolist(), types)


def _borders(roads: carla.Map, section: _Section, lane: int) -> np.ndarray:
    """(stations, 2, 3): a lane's inner and outer border. NaN where CARLA finds no lane."""
    borders = np.full((len(section.stations), 2, 3), np.nan)
    for row, s in enumerate(section.stations):
        if waypoint := roads.get_waypoint_xodr(section.road, lane, s):
            pose = waypoint.transform
            # A left lane faces backwards, so the right of either lane points away from the centre.
            centre, outward = pose.location, pose.get_right_vector() * (waypoint.lane_width / 2)
            borders[row] = vector(centre - outward), vector(centre + outward)
    return borders


def _patches(borders: np.ndarray) -> np.ndarray:
    patches = np.concatenate([borders[:-1], borders[1:]], axis=1)
    return patches[np.isfinite(patches).all(axis=(1, 2))]
