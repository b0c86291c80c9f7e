"""The headless server's own CPU time for a tick, and its memory, under the real Traffic Manager. Linux only.

    python benchmarks/server_tick.py [--town Town05] [--vehicles 150] [--seconds 60]

The time is all that the server's process spends, in Python, kernels and system calls, on the tick itself
and on the four calls that the Traffic Manager makes in it.
"""

import argparse
import os
import random
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1]))

from bridges.maps.towns import find_town
from harness.system.namespace import isolate
from harness.system.server import start_server

STEP = 0.05  # s
REPORTS = 4
TRAFFIC_MANAGER_PORT = 8000


def cpu_seconds(pid: int) -> float:
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def resident_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def measure(port: int, pid: int, vehicles: int, seconds: float) -> None:
    import carla  # only now: a process with threads cannot change its namespace

    client = carla.Client("127.0.0.1", port)
    client.set_timeout(300.0)
    world = client.get_world()
    world.apply_settings(carla.WorldSettings(synchronous_mode=True, fixed_delta_seconds=STEP))
    manager = client.get_trafficmanager(TRAFFIC_MANAGER_PORT)
    manager.set_synchronous_mode(True)
    manager.set_random_device_seed(0)
    chance, points = random.Random(0), world.get_map().get_spawn_points()
    library = world.get_blueprint_library().filter("vehicle.*")
    cars = [blueprint for blueprint in library if blueprint.get_attribute("base_type") == "car"]
    drive = carla.command.SetAutopilot(carla.command.FutureActor, True, TRAFFIC_MANAGER_PORT)
    points = chance.sample(points, min(vehicles, len(points)))
    client.apply_batch_sync([carla.command.SpawnActor(chance.choice(cars), at).then(drive) for at in points])
    ticks = round(seconds / STEP / REPORTS)
    print("simulated s  vehicles  mean speed m/s  server ms a tick  server MB")
    for report in range(1, REPORTS + 1):
        before = cpu_seconds(pid)
        for _ in range(ticks):
            world.tick()
        cost = 1e3 * (cpu_seconds(pid) - before) / ticks
        speeds = [actor.get_velocity().length() for actor in world.get_actors().filter("vehicle.*")]
        row = f"{report * ticks * STEP:11.0f} {len(speeds):9} {sum(speeds) / max(len(speeds), 1):15.1f}"
        print(f"{row} {cost:17.2f} {resident_megabytes(pid):10.1f}", flush=True)
    manager.shut_down()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--town", default="Town05")
    parser.add_argument("--maps", type=Path)
    parser.add_argument("--vehicles", type=int, default=150)
    parser.add_argument("--seconds", type=float, default=60.0, help="of simulated time")
    arguments = parser.parse_args()
    town = find_town(arguments.town, arguments.maps)
    isolate()
    started = time.monotonic()
    with start_server(town) as server:
        pid = server.process.pid
        print(f"ready after {time.monotonic() - started:.1f} s ({cpu_seconds(pid):.1f} s of CPU)")
        measure(server.address.port, pid, arguments.vehicles, arguments.seconds)


if __name__ == "__main__":
    main()
