"""Drives Traffic Manager cars on two servers, and prints for each: offset from the lane, distance, end poses.

A process of its own, because the Traffic Manager listens on every interface and outlives its world.
"""

import os
import sys
from contextlib import closing
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))

from bridges.hosts.deadlock import DeadlockWatch  # noqa: E402
from harness.system.namespace import isolate  # noqa: E402
from harness.system.server import start_server  # noqa: E402

ATTEMPTS = 6


def drive(port, watch):
    import carla

    client = carla.Client("127.0.0.1", port)
    client.set_timeout(120.0)
    client.get_world().apply_settings(carla.WorldSettings(True, False, 0.05))
    manager = client.get_trafficmanager(port + 2)  # before the load, as the leaderboard does
    manager.set_synchronous_mode(True)
    with watch:
        world = client.load_world("crossroads-lights", False)
    manager.set_random_device_seed(1)
    roads, blueprint = world.get_map(), world.get_blueprint_library().find("vehicle.audi.tt")
    autopilot = carla.command.SetAutopilot(carla.command.FutureActor, True, port + 2)
    points = [point for point in roads.get_spawn_points() if 40 < point.location.length() < 90]
    spawned = client.apply_batch_sync(
        [carla.command.SpawnActor(blueprint, at).then(autopilot) for at in points]
    )
    for _ in range(100):
        with watch:
            world.tick()
    places = [world.get_actor(response.actor_id).get_location() for response in spawned]
    off_lane = max(place.distance(roads.get_waypoint(place).transform.location) for place in places)
    travelled = max(place.distance(at.location) for place, at in zip(places, points, strict=True))
    # A manager that was freed from its deadlock may have made a pass too many, so that drive cannot repeat.
    label = "freed" if watch.rescues else "result"
    print(label, off_lane, travelled, *(f"{place.x!r},{place.y!r}" for place in places), flush=True)
    with watch:
        manager.shut_down()
    return label == "result"


def drive_on_new_server():
    with start_server(None, [ROOT / "routes" / "tracks"]) as server:
        port = server.address.port
        with closing(DeadlockWatch(port + 2, ("127.0.0.1", port))) as watch:
            return drive(port, watch)


if __name__ == "__main__":
    isolate()
    for _ in range(2):
        any(drive_on_new_server() for _ in range(ATTEMPTS))
    os._exit(0)
