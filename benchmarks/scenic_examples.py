"""Runs some of Scenic's CARLA examples with our behaviour in place of the ego's, on the headless server.

python -m benchmarks.scenic_examples SCENIC_CHECKOUT [EXAMPLE ...]

It needs the `scenic` extra, and `verifai` for the last four examples. The files are not changed: the
behaviour is replaced in their text as it is read.
"""

import argparse
import multiprocessing
import os
import random
import re
import warnings
from itertools import pairwise
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from bridges.maps.towns import find_town
from bridges.session import free_port
from harness.system.namespace import isolate
from harness.system.server import start_server

EXAMPLES = (
    *("carlaChallenge2", "carlaChallenge3_dynamic", "carlaChallenge3_static", "carlaChallenge4"),
    *("carlaChallenge5", "carlaChallenge6", "bypassing_01", "intersection_01"),
    *("pedestrian_01", "pedestrian_02"),
)
SECONDS, STEP = 60, 0.1
RECORDS = """
record ego.position as place
record any([ego intersects other for other in simulation().objects if other is not ego]) as touches
"""


def with_our_ego(text):
    """Where the ego is given lanes to follow, their end is our goal."""
    goal = "egoTrajectory[-1].centerline.end" if "egoTrajectory" in text else ""
    text = re.sub(
        r"^(model .*)$", r"\1\nfrom bridges.scenic_ego import SscBehavior", text, count=1, flags=re.M
    )
    ego = r"(^ego = new .*(?:\n[ \t]+.*)*?with behavior )\w+\(.*\)"
    text, count = re.subn(ego, rf"\1SscBehavior({goal})", text, flags=re.M)
    assert count == 1, "the ego has no behaviour to replace"
    return text + RECORDS


def play(path):
    """What became of one sample of a program. Scenic keeps state, so call it in a process of its own."""
    import numpy as np
    import scenic

    warnings.simplefilter("ignore")  # Scenic has much to say of CARLA's maps
    text = path.read_text()
    town = find_town(re.search(r"param carla_map = '(\w+)'", text)[1])
    random.seed(0)
    np.random.seed(0)
    with start_server(town, [town.parent], ["--navigation"]) as server:
        parameters = {"port": server.address.port, "render": 0, "timeout": 120, "timestep": STEP}
        parameters |= {"map": str(town), "map_options": {"writeCache": False}}
        parameters["traffic_manager_port"] = free_port()
        program = scenic.scenarioFromString(with_our_ego(text), params=parameters, mode2D=True, filename=path)
        simulator = program.getSimulator()
        for _ in range(10):  # a sample is rejected if an object's place is taken, or a requirement fails
            if simulation := simulator.simulate(program.generate(20_000)[0], maxSteps=round(SECONDS / STEP)):
                return _describe(simulation.result)
    return "every sample was rejected"


def _describe(result):
    places = [place for _, place in result.records["place"]]
    metres = sum(one.distanceTo(other) for one, other in pairwise(places))
    contact = "CONTACT" if any(touches for _, touches in result.records["touches"]) else "no contact"
    return f"{metres:.0f} m in {len(places) * STEP:.0f} s, {contact}; {result.terminationType.name}"


def _print_outcome(path):
    print(f"{path.stem:26} {play(path)}", flush=True)
    os._exit(0)  # CARLA's client may abort as it is dropped


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("examples", nargs="*", default=EXAMPLES)
    arguments = parser.parse_args()
    isolate()
    for name in arguments.examples:
        path = min(arguments.checkout.glob(f"examples/carla/**/{name}.scenic"))
        process = multiprocessing.get_context("fork").Process(target=_print_outcome, args=[path])
        process.start()
        process.join()


if __name__ == "__main__":
    main()
