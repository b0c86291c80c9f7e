"""Cuts each turn into or across a stream out of a route file, as a short route of its own.

    python -m benchmarks.turn_routes longest6_v2.xml turns.xml
    ssc-agent leaderboard --routes turns.xml --routes-subset 600,601

A long route spends minutes between its few hard turns. Turn k of route r gets the id 100 r + k.
"""

import argparse
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import carla
import numpy as np

from bridges.frames import from_carla, to_carla
from bridges.map_reader import read_opendrive
from bridges.maps.routes import official_route
from bridges.maps.towns import find_town
from ssc.arrays import Bools, Floats
from ssc.semantic_map import SemanticMap

BEFORE, AFTER = 25, 70  # route points, about 1 m apart, on each side of a trigger
KEYPOINT_EVERY = 5
ON_ROUTE = 2.0  # m from a trigger
TURN = 0.6  # rad: a route that bends less goes straight on


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("routes", type=Path)
    parser.add_argument("out", type=Path)
    options = parser.parse_args()
    if not options.routes.is_file() or options.out.exists():
        parser.error(f"{options.routes} must be a file, and {options.out} must not exist yet")
    root = Element("routes")
    for route in ElementTree.parse(options.routes).iter("route"):
        root.extend(_cuts(route))
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(options.out)
    print(f"{len(root)} routes")


@cache
def _maps(town: str) -> tuple[SemanticMap, carla.Map]:
    text = find_town(town).read_text()
    return read_opendrive(text, town), carla.Map(town, text)


def _place(element: Element) -> list[float]:
    return [float(element.attrib[axis]) for axis in "xyz"]


def _cuts(route: Element) -> Iterator[Element]:
    semantic_map, carla_map = _maps(route.attrib["town"])
    dense = official_route(semantic_map, carla_map, from_carla(list(map(_place, route.iter("position")))))
    points, in_junction = to_carla(dense.points), semantic_map.table.in_junction[dense.lanes]
    number = 100 * int(route.attrib["id"])
    for scenario in route.iter("scenario"):
        kept = _turn_at(points, in_junction, next(scenario.iter("trigger_point")))
        if "Junction" in scenario.attrib["type"] and kept:
            cut = Element("route", id=str(number), town=route.attrib["town"])
            cut.extend(route.findall("weathers"))
            waypoints = SubElement(cut, "waypoints")
            for x, y, z in points[kept]:
                SubElement(waypoints, "position", x=f"{x:.2f}", y=f"{y:.2f}", z=f"{z:.2f}")
            SubElement(cut, "scenarios").append(scenario)
            number += 1
            yield cut


def _turn_at(points: Floats, in_junction: Bools, trigger: Element) -> list[int]:
    """The indices of keypoints around a trigger; none unless the route passes it and then turns."""
    headings = np.unwrap(np.arctan2(*np.diff(points, axis=0).T[1::-1]))
    near = np.hypot(*(points[:-1] - _place(trigger)).T[:2]) < ON_ROUTE
    passing = np.flatnonzero(near & (np.cos(headings - math.radians(float(trigger.attrib["yaw"]))) > 0.9))
    if not len(passing):
        return []
    at = int(passing[0])
    if len(headings) <= at + 45 or abs(np.median(headings[at + 35 : at + 45]) - headings[at]) < TURN:
        return []
    # The evaluator may put a keypoint inside a junction on another of its lanes.
    indices = range(max(at - BEFORE, 0), min(at + AFTER, len(points)), KEYPOINT_EVERY)
    return [i for i in indices if not in_junction[max(i - 1, 0) : i + 2].any()]


if __name__ == "__main__":
    main()
