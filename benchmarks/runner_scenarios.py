"""Drives the first Python scenario of each class among ScenarioRunner's examples, with `ssc-agent attach`.

python -m benchmarks.runner_scenarios --out runs/runner [CLASS ...]

It needs SCENARIO_RUNNER_ROOT (branch master) and CARLA_ROOT. The same command resumes.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import carla

from bridges.opendrive import load_opendrive
from bridges.session import free_port
from bridges.towns import find_town
from harness.bundled import AGENT_FILE
from harness.leaderboard.checkouts import find_runner
from harness.namespace import isolate
from harness.server import start_server

TIME_LIMIT = 240.0  # s of wall time for one scenario
TURNS = {"Right": 90.0, "Left": -90.0}  # CARLA's degrees, by the word in a class's name
PAST_JUNCTION = 120  # m to the goal of a turn


class Example(NamedTuple):
    kind: str
    name: str
    town: str
    start: tuple[float, float, float]


def examples(root):
    """The first of each class."""
    found = {}
    for file in sorted(Path(root, "srunner", "examples").glob("*.xml")):
        for node in ElementTree.parse(file).iter("scenario"):
            start = tuple(float(node.find("ego_vehicle").get(axis, 0)) for axis in "xyz")
            found.setdefault(node.get("type"), Example(*map(node.get, ("type", "name", "town")), start))
    return found


def goal_options(example):
    """ScenarioRunner gives no route. A class that is named after a turn expects the ego to make it."""
    turn = next((angle for word, angle in TURNS.items() if word in example.kind), None)
    if turn is None:
        return []
    town = carla.Map(example.town, load_opendrive(find_town(example.town)))
    at = town.get_waypoint(carla.Location(*example.start))
    while len(branches := at.next(1.0)) == 1:
        at = branches[0]
    wanted = at.transform.rotation.yaw + turn
    ends = [branch.next_until_lane_end(1.0)[-1] for branch in branches]
    at = min(ends, key=lambda end: abs((end.transform.rotation.yaw - wanted + 180) % 360 - 180))
    for _ in range(PAST_JUNCTION):
        at = at.next(1.0)[0]
    return [f"--goal={at.transform.location.x},{at.transform.location.y}"]


def play(example, folder):
    """ScenarioRunner's verdict, in a few words."""
    root, agents = find_runner()
    folder.mkdir(parents=True, exist_ok=True)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([root, agents])}
    with start_server(find_town(example.town)) as server, open(folder / "runner.log", "w") as log:
        port = f"--port={server.address.port}"
        ours = [sys.executable, "-u", AGENT_FILE, "attach", port, "--out", folder / "drive", "--timeout=60"]
        theirs = [sys.executable, Path(root, "scenario_runner.py"), port, f"--scenario={example.name}"]
        theirs += ["--sync", "--json", f"--outputDir={folder}", "--timeout=60"]
        theirs += [f"--trafficManagerPort={free_port()}"]
        with subprocess.Popen(ours + goal_options(example), stdout=subprocess.PIPE, stderr=log) as driver:
            next(line for line in driver.stdout if line.startswith(b"Waiting"))
            try:
                subprocess.run(theirs, env=environment, stdout=log, stderr=log, timeout=TIME_LIMIT)
                if any(folder.glob("*.json")):
                    log.write(driver.communicate(timeout=30)[0].decode())
            except subprocess.TimeoutExpired:
                pass
            finally:
                driver.kill()
    return verdict(folder)


def verdict(folder):
    for file in folder.glob("*.json"):
        result = json.loads(file.read_text())
        failed = [each["name"] for each in result["criteria"] if not (each["success"] or each["optional"])]
        return "pass" if result["success"] else f"FAIL: {', '.join(failed)}"
    return f"no verdict: see {folder / 'runner.log'}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("classes", nargs="*")
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    for kind, example in examples(find_runner()[0]).items():
        if kind in (arguments.classes or [kind]):
            folder = arguments.out.absolute() / kind
            print(
                f"{example.name:42} {verdict(folder) if folder.exists() else play(example, folder)}",
                flush=True,
            )


if __name__ == "__main__":
    isolate()
    main()
