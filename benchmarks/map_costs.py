"""The client's CPU time for the map, a route and its course, and for observing, on the headless server.

    python -m benchmarks.map_costs TOWN

Set XDG_CACHE_HOME to an empty folder, and give the town as a path, to time a first run.
"""

import argparse
import resource
import time

import carla
import numpy as np

from agent.config import Config
from agent.course import build_course
from bridges.frames import to_carla, to_transform
from bridges.map_reader import read_map
from bridges.maps.routes import map_and_route
from bridges.observing.observer import Observer
from harness.system.server import open_world

CARS = 50
BYSTANDERS = 3000  # actors that are no obstacles, as many as a large map has signs


def main(town: str) -> None:
    with open_world(town) as session:
        started = time.process_time()
        whole = read_map(session.world)
        print(f"map: {time.process_time() - started:.2f} s for {len(whole.stop_lines)} stop lines")
        table = whole.table
        start = table.row_at(whole.stop_lines[0].lane, 0.0)
        ends = to_carla(table.points[[start, table.row_at(whole.stop_lines[-1].lane, 0.0)]])
        spots = np.array(table.tree.query_ball_point(table.points[start, :2], 90.0, return_sorted=True))
        cars = []
        model = session.world.get_blueprint_library().find("vehicle.lincoln.mkz_2020")
        for row in (start, *spots[::7]):
            x, y, z = table.points[row]
            car = session.world.try_spawn_actor(model, to_transform(x, y, z + 0.2, table.headings[row]))
            cars += [car] if car else []
            if len(cars) > CARS:
                break
        dirt = session.world.get_blueprint_library().find("static.prop.dirtdebris01")
        places = (to_transform(5.0 * i, 0.0, -200.0, 0.0) for i in range(BYSTANDERS))
        session.client.apply_batch_sync([carla.command.SpawnActor(dirt, place) for place in places])
        session.tick()
        observer = Observer(session.world, cars[0], Config())
        started = time.process_time()
        semantic_map, route = map_and_route(session.world, ends)
        build_course(semantic_map, route, observer.body)
        print(f"again, with a course: {time.process_time() - started:.2f} s for {len(route.points)} points")
        costs = []
        for _ in range(60):
            snapshot, started = session.tick(), time.thread_time()
            scene = observer.scene(snapshot)
            costs.append(1e3 * (time.thread_time() - started))
        print(f"scene: {np.median(costs):.2f} ms, {len(scene.actors.ids)} of {len(snapshot)} actors")
        print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("town")
    main(parser.parse_args().town)
