"""Drives the first Python scenario of each class that ScenarioRunner can stage, with `ssc-agent attach`.

python -m benchmarks.runner_scenarios --out runs/runner [CLASS ...]

It needs SCENARIO_RUNNER_ROOT (branch master) and CARLA_ROOT. The same command resumes.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

# Only a process with one thread can change its namespace, and numpy starts threads as it is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import carla

from bridges.maps.opendrive import load_opendrive
from bridges.maps.towns import find_town
from bridges.session import free_port
from harness.bundled import AGENT_FILE
from harness.leaderboard.checkouts import find_runner
from harness.system.namespace import isolate
from harness.system.server import start_server
from ssc.errors import InputError

GAME_LIMIT = 200  # simulated s; some scenarios wait for ever
TIME_LIMIT = 900.0  # s of wall time, against a hang
WINDING_UP = 20.0  # s of wall time that ScenarioRunner gets once its ego is gone
TIME_OVER = "The time is over."
NOT_STAGED = "not staged"
OTHER_PLACES = Path(__file__).with_name("runner_places.xml")
TURNS = {"Right": 90.0, "Left": -90.0}  # CARLA's degrees, by the word in a class's name
PAST_JUNCTION = 120  # m to the goal of a turn
# ScenarioRunner's own command, but with its Traffic Manager freed from deadlocks.
WATCHED_RUNNER = """
from harness.leaderboard.rescue import Rescuer
import scenario_runner
Rescuer("127.0.0.1", {})
scenario_runner.main()
"""


class Example(NamedTuple):
    kind: str
    name: str
    town: str
    start: tuple[float, float, float]


def examples(root):
    """By class: ScenarioRunner's own, and then ours."""
    found = {}
    for file in [*sorted(Path(root, "srunner", "examples").glob("*.xml")), OTHER_PLACES]:
        for node in ElementTree.parse(file).iter("scenario"):
            start = tuple(float(node.find("ego_vehicle").get(axis, 0)) for axis in "xyz")
            example = Example(*map(node.get, ("type", "name", "town")), start)
            found.setdefault(example.kind, []).append(example)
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


def play(example, folder, options=()):
    """ScenarioRunner's verdict, in a few words."""
    root, agents = find_runner()
    try:
        town = find_town(example.town)
    except InputError:
        return f"{NOT_STAGED}: there is no town {example.town}"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([root, agents])}
    with start_server(example.town, [town.parent]) as server, open(folder / "runner.log", "w") as log:
        port = f"--port={server.address.port}"
        ours = [sys.executable, "-u", AGENT_FILE, "attach", port, "--out", folder / "drive", "--timeout=60"]
        theirs = [sys.executable, "-c", WATCHED_RUNNER.format(server.address.port), port]
        theirs += [f"--scenario={example.name}", "--sync", "--json", f"--outputDir={folder}", "--timeout=60"]
        theirs += [f"--trafficManagerPort={free_port()}", f"--configFile={OTHER_PLACES}"]
        ours += [f"--game-limit={GAME_LIMIT}", *goal_options(example), *options]
        with subprocess.Popen(ours, stdout=subprocess.PIPE, stderr=log, text=True) as driver:
            next(line for line in driver.stdout if line.startswith("Waiting"))
            with subprocess.Popen(theirs, env=environment, stdout=log, stderr=log) as runner:
                try:
                    log.write(said := driver.communicate(timeout=TIME_LIMIT)[0])
                    runner.wait(0 if TIME_OVER in said else WINDING_UP)
                except subprocess.TimeoutExpired:
                    driver.kill()
                    runner.kill()
    return verdict(folder)


def verdict(folder):
    for file in folder.glob("*.json"):
        result = json.loads(file.read_text())
        failed = [each["name"] for each in result["criteria"] if not (each["success"] or each["optional"])]
        return "pass" if result["success"] else f"FAIL: {', '.join(failed)}"
    if TIME_OVER in (folder / "runner.log").read_text():
        return f"had not ended after {GAME_LIMIT} s"
    return f"{NOT_STAGED}: see {folder / 'runner.log'}"


def kept_verdict(example, folder, options):
    """Plays the example, unless that has been done."""
    if not (kept := folder / "verdict.txt").exists():
        shutil.rmtree(folder / "drive", ignore_errors=True)  # of an attempt that was cut off
        folder.mkdir(parents=True, exist_ok=True)
        kept.write_text(play(example, folder, options))
    return kept.read_text()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("classes", nargs="*")
    parser.add_argument("--config", default="default")
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    known = examples(find_runner()[0])
    if unknown := set(arguments.classes) - set(known):
        parser.error(f"no example of {', '.join(sorted(unknown))}")
    for kind in arguments.classes or known:
        for example in known[kind]:
            said = kept_verdict(
                example, arguments.out.absolute() / example.name, ["--config", arguments.config]
            )
            print(f"{example.name:42} {said}", flush=True)
            if not said.startswith(NOT_STAGED):
                break


if __name__ == "__main__":
    isolate()
    main()
