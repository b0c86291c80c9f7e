"""Drives seeded random routes, with traffic, on maps that are not CARLA's.

python -m benchmarks.other_maps FOLDER_OR_FILE... --out runs/maps [--routes 5] [--workers 2]

A route joins two random places outside junctions. It is routable if the router finds a way of 100 to 400 m.
The same command resumes.
"""

import argparse
import json
import random
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from agent.routing import plan_route
from bridges.map_reader import read_opendrive
from bridges.maps.opendrive import load_opendrive
from harness.bundled import AGENT_FILE
from ssc.errors import InputError
from ssc.semantic_map.table import distances_along

SHORTEST, LONGEST = 100.0, 400.0  # m
DRAWS = 200  # for each route that is wanted
TRAFFIC = 10
CLEAR, WIDE = 6.0, 2.8  # m from a lane's ends, and of its width, where a route may start or end


def draw_routes(path, count):
    """Pairs of points in CARLA's frame."""
    semantic_map = read_opendrive(load_opendrive(path), str(path))
    table, draw, found = semantic_map.table, random.Random(path.stem), []
    inside = (table.s > CLEAR) & (table.s < table.lengths[table.lane] - CLEAR)
    rows = np.flatnonzero(inside & (table.widths > WIDE) & ~table.in_junction[table.lane]).tolist()
    for _ in range(DRAWS * count * bool(rows)):
        ends = table.points[draw.choices(rows, k=2)]
        with suppress(InputError):
            if SHORTEST <= distances_along(plan_route(semantic_map, ends).points)[-1] <= LONGEST:
                found.append(ends * [1, -1, 1])
        if len(found) == count:
            break
    return found


def route_file(paths, count):
    lines = ["<routes>"]
    for path in paths:
        for number, ends in enumerate(draw_routes(path, count)):
            points = "".join(f'<waypoint x="{x:.2f}" y="{y:.2f}" z="{z:.2f}"/>' for x, y, z in ends)
            name, town = quoteattr(f"{path.stem}.{number}"), quoteattr(str(path.absolute()))
            lines.append(f"<route id={name} town={town}>{points}</route>")
    return "\n".join([*lines, "</routes>"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("maps", nargs="+", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--routes", type=int, default=5)
    parser.add_argument("--workers", default="1")
    arguments = parser.parse_args()
    paths = [p for each in arguments.maps for p in (sorted(each.glob("*.xodr")) if each.is_dir() else [each])]
    arguments.out.mkdir(parents=True, exist_ok=True)
    (routes := arguments.out / "routes.xml").write_text(route_file(paths, arguments.routes))
    options = ["--traffic", str(TRAFFIC), "--rules", "1.0", "--workers", arguments.workers, "--resume"]
    subprocess.run([sys.executable, AGENT_FILE, "evaluate", routes, "--out", arguments.out, *options])
    records = json.loads((arguments.out / "results.json").read_text())["_checkpoint"]["records"]
    failed = [record for record in records if record["status"] != "Perfect"]
    print(f"{len(records) - len(failed)} of {len(records)} routes on {len(paths)} maps had no infraction.")
    for record in failed:
        print(
            record["route_id"],
            record["status"],
            *(kind for kind, some in record["infractions"].items() if some),
        )


if __name__ == "__main__":
    main()
