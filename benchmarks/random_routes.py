"""Writes a file of seeded random routes on any maps.

    python -m benchmarks.random_routes FOLDER routes.xml [--routes 5]
    ssc-agent evaluate routes.xml --traffic 10

A route joins two random places outside junctions, between which the router finds a way of 100 to 400 m.
"""

import argparse
import random
from contextlib import suppress
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from agent.routing import plan_route
from bridges.frames import to_carla
from bridges.map_reader import read_opendrive
from bridges.maps.opendrive import load_opendrive
from ssc.arrays import Floats
from ssc.errors import InputError
from ssc.semantic_map.table import distances_along

SHORTEST, LONGEST = 100.0, 400.0  # m
DRAWS = 200  # for each route that is wanted
CLEAR, WIDE = 6.0, 2.8  # m from a lane's ends, and of its width, where a route may start or end


def draw_routes(path: Path, count: int) -> list[Floats]:
    """Pairs of points in CARLA's frame."""
    semantic_map = read_opendrive(load_opendrive(path), str(path))
    table, draw, found = semantic_map.table, random.Random(path.stem), []
    inside = (table.s > CLEAR) & (table.s < table.lengths[table.lane] - CLEAR)
    rows = np.flatnonzero(inside & (table.widths > WIDE) & ~table.in_junction[table.lane]).tolist()
    for _ in range(DRAWS * count * bool(rows)):
        ends = table.points[draw.choices(rows, k=2)]
        with suppress(InputError):
            if SHORTEST <= distances_along(plan_route(semantic_map, ends).points)[-1] <= LONGEST:
                found.append(to_carla(ends))
        if len(found) == count:
            break
    return found


def route_file(paths: list[Path], count: int) -> str:
    lines = ["<routes>"]
    for path in paths:
        for number, ends in enumerate(draw_routes(path, count)):
            points = "".join(f'<waypoint x="{x:.2f}" y="{y:.2f}" z="{z:.2f}"/>' for x, y, z in ends)
            name, town = quoteattr(f"{path.stem}.{number}"), quoteattr(str(path.absolute()))
            lines.append(f"<route id={name} town={town}>{points}</route>")
    return "\n".join([*lines, "</routes>"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("maps", type=Path, help="a folder of .xodr files")
    parser.add_argument("out", type=argparse.FileType("x", encoding="utf-8"))
    parser.add_argument("--routes", type=int, default=5, help="on each map")
    options = parser.parse_args()
    options.out.write(route_file(sorted(options.maps.glob("*.xodr")), options.routes))
