"""Cuts short routes round the scenarios of a long route file, to tune on. A seed gives its own routes.

    python -m benchmarks.fresh_routes routes_training.xml fresh.xml --routes 300 --seed 7
    ssc-agent leaderboard --routes fresh.xml --out runs/fresh
    python -m benchmarks.by_scenario fresh.xml runs/fresh

Each route has one scenario, and that scenario's number in the file as its id.
"""

import argparse
import math
import random
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import carla
import numpy as np

from bridges.frames import from_carla, to_carla
from bridges.map_reader import read_opendrive
from bridges.maps.opendrive import load_opendrive
from bridges.maps.routes import official_route
from bridges.maps.towns import find_town
from ssc.arrays import Bools, Floats
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import distances_along

RUN_UP, RUN_OUT = 40.0, 100.0  # m before a trigger, and after the last place that its scenario names
ON_ROUTE = 3.0  # m from a trigger
NEAR_ROUTE = 10.0  # m from another place of a scenario
LOOK_AHEAD = 400.0  # m after a trigger within which its scenario plays
CLEAR = 5  # route points, about 1 m apart, between a cut and a junction
# Where a file gives no `distance`, ScenarioRunner stages these types up to so many metres after the trigger.
STAGED_AHEAD = (
    "Accident",
    "Construction",
    "Hazard",
    "Invading",
    "ParkedObstacle",
    "StaticCutIn",
    "VehicleOpens",
)
FARTHEST_DEFAULT = 120.0


class LongRoute(NamedTuple):
    """In CARLA's frame."""

    points: Floats  # (n, 3)
    s: Floats  # (n,) m
    clear: Bools  # (n,) the evaluator may put a keypoint near a junction on another of its lanes


@cache
def _maps(town: str) -> tuple[SemanticMap, carla.Map]:
    text = load_opendrive(find_town(town))
    return read_opendrive(text, town), carla.Map(town, text)


def _place(element: Element) -> list[float]:
    return [float(element.attrib[axis]) for axis in "xyz"]


def _route_through(town: str, keypoints: Floats) -> LongRoute:
    semantic_map, carla_map = _maps(town)
    route = official_route(semantic_map, carla_map, from_carla(keypoints))
    near_junction = np.convolve(semantic_map.table.in_junction[route.lanes], np.ones(2 * CLEAR + 1), "same")
    return LongRoute(to_carla(route.points), distances_along(route.points), near_junction == 0)


@cache
def _whole(route: Element) -> LongRoute:
    return _route_through(route.attrib["town"], np.array([_place(each) for each in route.iter("position")]))


def _trigger_at(route: LongRoute, scenario: Element) -> float | None:
    """The s at which the route first passes the trigger in its direction."""
    trigger = next(scenario.iter("trigger_point"))
    headings = np.arctan2(*np.gradient(route.points, axis=0).T[1::-1])
    gaps = np.linalg.norm(route.points - _place(trigger), axis=1)
    passing = (gaps < ON_ROUTE) & (np.cos(headings - math.radians(float(trigger.attrib["yaw"]))) > 0.7)
    return float(route.s[passing][0]) if passing.any() else None


def _end_of(route: LongRoute, scenario: Element, trigger: float) -> float:
    """The s of the farthest place that a scenario names, by a distance or by coordinates."""
    values = {each.tag: each.get("value", "") for each in scenario}
    unstated = FARTHEST_DEFAULT if scenario.attrib["type"].startswith(STAGED_AHEAD) else 0.0
    ends = [
        trigger + float(values.get("distance", unstated)) + float(values.get("bicycle_drive_distance", 0))
    ]
    ahead = (route.s >= trigger) & (route.s < trigger + LOOK_AHEAD)
    for place in scenario.iterfind("*[@x]"):
        gaps = np.linalg.norm(route.points[ahead] - _place(place), axis=1)
        ends += [route.s[ahead][gaps.argmin()]] if gaps.min() < NEAR_ROUTE else []
    return float(max(ends))


def _keypoints(route: Element, scenario: Element) -> Floats | None:
    """Of the stretch round a scenario; None if the route, whole or cut, misses its trigger."""
    whole = _whole(route)
    if (trigger := _trigger_at(whole, scenario)) is None:
        return None
    before = np.flatnonzero(whole.clear & (whole.s <= trigger - RUN_UP))
    after = np.flatnonzero(whole.clear & (whole.s >= _end_of(whole, scenario, trigger) + RUN_OUT))
    stretch = whole.points[before[-1] if len(before) else 0 : after[0] + 1 if len(after) else None]
    # The long route's own keypoints keep the cut on the same roads and lanes.
    gaps = [np.linalg.norm(stretch - _place(each), axis=1) for each in route.iter("position")]
    inner = {int(gap.argmin()) for gap in gaps if gap.min() < ON_ROUTE}
    keypoints = stretch[[0, *sorted(i for i in inner if CLEAR < i < len(stretch) - CLEAR), -1]]
    cut = _route_through(route.attrib["town"], keypoints)
    is_same = abs(cut.s[-1] - distances_along(stretch)[-1]) < NEAR_ROUTE
    return keypoints if is_same and _trigger_at(cut, scenario) is not None else None


def _short_route(number: int, route: Element, scenario: Element) -> Element | None:
    if (keypoints := _keypoints(route, scenario)) is None:
        return None
    cut = Element("route", id=str(number), town=route.attrib["town"])
    cut.extend(route.findall("weathers"))
    waypoints = SubElement(cut, "waypoints")
    for x, y, z in keypoints:
        SubElement(waypoints, "position", x=f"{x:.2f}", y=f"{y:.2f}", z=f"{z:.2f}")
    SubElement(cut, "scenarios").append(scenario)
    return cut


def fresh_routes(source: Path, count: int, seed: int) -> Element:
    """A route file's root. Every scenario that can be cut out is as likely as any other."""
    routes = ElementTree.parse(source).iter("route")
    scenarios = list(enumerate((route, each) for route in routes for each in route.iter("scenario")))
    random.Random(seed).shuffle(scenarios)
    cuts = (_short_route(number, *pair) for number, pair in scenarios)
    root = Element("routes")
    root.extend(list(islice((cut for cut in cuts if cut is not None), count)))
    return root


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--routes", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not options.source.is_file() or options.out.exists():
        parser.error(f"{options.source} must be a file, and {options.out} must not exist yet")
    root = fresh_routes(options.source, options.routes, options.seed)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(options.out)
    print(f"{len(root)} routes")


if __name__ == "__main__":
    main()
