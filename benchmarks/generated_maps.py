"""Makes maps with the tools that users have: SUMO's netgenerate, and CARLA's converter from OpenStreetMap.

python -m benchmarks.generated_maps FOLDER

SUMO's need `netgenerate` on the path, as from `pip install eclipse-sumo`.
"""

import argparse
import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import carla

NETWORKS = {
    "sumo-grid": "--grid --grid.number 3 --grid.length 80",
    "sumo-grid-lights": "--grid --grid.number 3 --grid.length 120 --default.lanenumber 2 --tls.guess",
    "sumo-spider": "--spider --spider.arm-number 5 --spider.circle-number 2 --spider.space-radius 70",
    "sumo-random": "--rand --rand.iterations 25 --seed 1",
}
DEGREE = 111_320.0  # m, on the equator
BLOCK, SHIFT, SIZE = 110.0, 25.0, 4  # m between crossings, m that each is moved, and crossings to a side


def street_plan(seed):
    """OpenStreetMap's XML of a crooked grid with a main road, one-way streets and some lights."""
    draw, lines = random.Random(seed), ['<osm version="0.6">']
    for node in range(SIZE * SIZE):
        lat, lon = ((BLOCK * n + draw.uniform(-SHIFT, SHIFT)) / DEGREE for n in divmod(node, SIZE))
        light = '<tag k="highway" v="traffic_signals"/>' * (node % SIZE == 1 and draw.random() < 0.7)
        lines.append(f'<node id="{node + 1}" lat="{lat:.8f}" lon="{lon:.8f}">{light}</node>')
    rows = [range(row * SIZE, (row + 1) * SIZE) for row in range(SIZE)]
    for way, nodes in enumerate([*rows, *zip(*rows, strict=True)]):
        tags = {"highway": "residential", "maxspeed": draw.choice(["30", "50"])}
        tags |= {2: {"oneway": "yes"}, SIZE + 1: {"highway": "primary", "lanes": "4"}}.get(way, {})
        parts = [f'<nd ref="{node + 1}"/>' for node in nodes] + [
            f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()
        ]
        lines.append(f'<way id="{way + 100}">{"".join(parts)}</way>')
    return "\n".join([*lines, "</osm>"])


def from_openstreetmap(text):
    settings = carla.Osm2OdrSettings()
    settings.generate_traffic_lights = True
    settings.set_osm_way_types(["primary", "residential"])
    return carla.Osm2Odr.convert(text, settings)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder.absolute()
    if not shutil.which("netgenerate"):
        parser.error("netgenerate is not on the path: pip install eclipse-sumo")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for name, options in NETWORKS.items():
            line = ["netgenerate", *options.split(), "--opendrive-output", folder / f"{name}.xodr"]
            subprocess.run(line, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
    for seed in range(2):
        (folder / f"osm-{seed}.xodr").write_text(from_openstreetmap(street_plan(seed)))


if __name__ == "__main__":
    main()
