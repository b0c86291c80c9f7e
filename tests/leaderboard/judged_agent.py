"""An agent for the official evaluators that drives as badly as it is told, with our own judge on board.

Its configuration is JSON: the rules, the file for our judge's record, and the faults to commit.
"""

import json
import math
import os
import signal
import sys
from pathlib import Path

import carla
import psutil
from leaderboard.autoagents.autonomous_agent import AutonomousAgent
from srunner.scenariomanager.carla_data_provider import CarlaDataProvider

from harness.criteria import Judge, Plan


def get_entry_point():
    return "JudgedAgent"


class JudgedAgent(AutonomousAgent):
    judge = None

    def setup(self, path):
        self.orders = json.loads(Path(path.partition("+RouteScenario")[0]).read_text())
        self.index = 0
        self.obstacles = []

    def sensors(self):
        return [{"type": "sensor.other.gnss", "x": 0, "y": 0, "z": 0, "id": "gnss"}]

    def set_global_plan(self, gps, plan):
        self.poses = [pose for pose, _ in plan]

    def run_step(self, input_data, timestamp):
        world, hero = CarlaDataProvider.get_world(), CarlaDataProvider.get_hero_actor()
        if self.judge is None:
            self.judge = Judge(world, hero, Plan.from_transforms(self.poses), self.orders["rules"])
            self.place_obstacles(world)
        self.sabotage(timestamp)
        self.judge.update(world.get_snapshot())
        self.stage(world, hero)
        return self.follow(hero)

    def destroy(self):
        if self.judge:
            self.judge.finish()
            self.judge.truth.close()
            Path(self.orders["record"]).write_text(json.dumps(self.judge.record("ours")))

    def follow(self, hero):
        pose = hero.get_transform()
        window = range(self.index, min(self.index + 5, len(self.poses)))
        self.index = min(window, key=lambda i: self.poses[i].location.distance(pose.location))
        aim = self.poses[min(self.index + 5, len(self.poses) - 1)]
        start, end, metres = self.orders.get("swerve", (0, 0, 0))
        target = aim.transform(carla.Location(y=metres if start <= self.index < end else 0))
        bearing = math.atan2(target.y - pose.location.y, target.x - pose.location.x)
        steer = math.remainder(bearing - math.radians(pose.rotation.yaw), math.tau)
        if self.index >= self.orders.get("let_go_at", math.inf):
            steer = 0.0
        slow = hero.get_velocity().length() < self.orders.get("speed", 7.0)
        return carla.VehicleControl(throttle=0.8 if slow else 0.2, steer=max(-1.0, min(1.0, steer)))

    def place_obstacles(self, world):
        for index, kind in self.orders.get("obstacles", []):
            pose = self.poses[index]
            place = carla.Transform(
                pose.location + carla.Location(z=1.0 * kind.startswith("walker")), pose.rotation
            )
            self.obstacles.append((index, world.spawn_actor(world.get_blueprint_library().find(kind), place)))

    def stage(self, world, hero):
        """Set the lights, clear the way of traffic, and take each obstacle away once it was hit."""
        actors = world.get_actors()
        for light in actors.filter("*traffic_light*"):
            light.set_state(getattr(carla.TrafficLightState, self.orders.get("lights", "Green")))
        hits = sum(each.kind.startswith("collisions") for each in self.judge.infractions)
        gone = [actor for _, actor in self.obstacles[:hits]]
        traffic = [car for car in actors.filter("vehicle*") if car.attributes["role_name"] == "background"]
        for actor in gone + [car for car in traffic if car.get_location().distance(hero.get_location()) < 12]:
            actor.set_simulate_physics(False)
            actor.set_location(actor.get_location() + carla.Location(z=-100))

    def sabotage(self, timestamp):
        """Freeze or kill the server that our supervisor started, or hang, in the first attempt only."""
        fault, marker = self.orders.get("fault"), Path(self.orders["record"]).with_suffix(".struck")
        if fault and timestamp > 1 and not marker.exists():
            marker.touch()
            port = int(sys.argv[sys.argv.index("--port") + 1])
            sockets = (each for each in psutil.net_connections("tcp") if each.status == "LISTEN")
            (server,) = (each for each in sockets if each.laddr.port == port)
            os.kill(server.pid, {"freeze": signal.SIGSTOP, "kill": signal.SIGKILL}[fault])
