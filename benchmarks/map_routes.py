"""Compares our routes with the leaderboard's, and checks their courses. It needs no server.

    PYTHONPATH=$CARLA_ROOT/PythonAPI/carla python -m benchmarks.map_routes ROUTES.xml ... [--towns A,B]

Prints a line for each route that differs or has a doubtful course, and a summary for each file.
"""

import argparse
import logging
import time
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import carla
import numpy as np
from agents.navigation.global_route_planner import GlobalRoutePlanner
from scipy.spatial import cKDTree

from agent.course import build_course
from agent.route import Route
from agent.routing import match_route
from bridges.frames import from_carla, from_location
from bridges.map_reader import read_opendrive
from bridges.maps.opendrive import load_opendrive
from bridges.maps.routes import cropped_to, official_route
from bridges.maps.towns import find_town, town_name
from harness.routes.route_file import RouteEntry, read_routes
from ssc.arrays import Floats
from ssc.frenet import CURVATURE, STEP
from ssc.scene import Body
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import distances_along

APART = 15.0  # m: the leaderboard counts a car within this as on its route
SHORT_WINDOW = 15.0  # m
SHARP = 0.4  # 1/m


@cache
def load(town: str) -> tuple[SemanticMap, carla.Map, Any]:
    text = load_opendrive(find_town(town))
    started = time.process_time()
    semantic_map = read_opendrive(text, town)
    print(f"{town}: {len(semantic_map.lanes)} lanes in {time.process_time() - started:.1f} s of CPU")
    carla_map = carla.Map(town, text)
    return semantic_map, carla_map, GlobalRoutePlanner(carla_map, 1.0)


def differs(route: Route, plan: Floats) -> bool:
    apart = max(cKDTree(plan).query(route.points)[0].max(), cKDTree(route.points).query(plan)[0].max())
    return bool(apart > APART or distances_along(route.points)[-1] > 1.02 * distances_along(plan)[-1] + 10)


def check(entry: RouteEntry) -> Counter[str]:
    semantic_map, carla_map, planner = load(town_name(entry.town))
    ends = pairwise(carla.Location(*point) for point in entry.keypoints)
    plan = np.array(
        [from_location(w.transform.location) for a, b in ends for w, _ in planner.trace_route(a, b)]
    )
    planned, matched = (
        official_route(semantic_map, carla_map, from_carla(entry.keypoints)),
        match_route(semantic_map, plan),
    )
    faults = Counter({"other roads": differs(planned, plan), "plan not matched": differs(matched, plan)})
    for route in (planned, matched):
        for leg in build_course(*cropped_to(semantic_map, route), Body()):
            bends = leg.road.line[int(leg.s_from / STEP) : int(leg.s_to / STEP) + 1, CURVATURE]
            faults["sharp legs"] += bool(np.abs(bends).max() > SHARP)
            faults["short windows"] += bool(leg.exit_side and leg.change_by - leg.change_from < SHORT_WINDOW)
    return +faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--towns", default="", help="only these; by default all but Town11, 12 and 13")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    for path in arguments.files:
        count, total = 0, Counter[str]()
        for entry in read_routes(path):
            town = town_name(entry.town)
            if (
                town in arguments.towns.split(",")
                if arguments.towns
                else town not in ("Town11", "Town12", "Town13")
            ):
                faults = check(entry)
                count, total = count + 1, total + Counter(faults.keys())
                if faults:
                    print(f"  route {entry.id} in {town}: {', '.join(faults)}")
        print(f"{path.name}: {count} routes; routes with faults: {dict(total) or 'none'}")


if __name__ == "__main__":
    main()
