"""Times our whole planning cycle beside the three C++ planners of fiss-planner, on the same scenes.

python -m benchmarks.planning_cycle [--scenes 40] [--vehicles 5,20,50,200]

A scene is a straight three-lane road with moving vehicles at random gaps. Up to 20 vehicles fit in the
100 m around the ego; for more the road's populated stretch grows, and every planner is given them all.
Our cycle predicts, rolls out MPDM and solves a corridor and two QPs for every behaviour. The peers run in
their default configurations, and are handed finished constant-velocity predictions.
Times are the CPU time of the thread.
"""

import math
import time
from collections import defaultdict

import fiss_planner as fiss
import numpy as np

from agent.config import Config
from agent.course import build_course
from agent.driver import warm_up
from agent.practice import straight_road
from benchmarks.rows import Row, command_line, publish
from ssc.ground import prepare
from ssc.mpdm.situation import Goals
from ssc.planner import Planner, Settings, Task
from ssc.scene import Actors, Body, Ego, Scene
from ssc.state import Start, frenet_state

PEERS = ("fop", "fop_plus", "fiss_plus")
LENGTH, EGO_X, LIMIT = 2200, 1000.0, 15.0  # m, m, m/s
TICKS, DT = 5, 0.05  # each scene is played for a few ticks, so that predictions have a history


def random_traffic(count: int, random: np.random.Generator) -> Actors:
    """Vehicles about 27 m apart in each lane, a third of them behind the ego, none within 12 m of it."""
    lanes, places = np.arange(count) % 3, np.arange(count) // 3
    x = (places - places.max() / 3) * 27.0 + random.uniform(-8, 8, count)
    x = np.where(lanes == 1, x + np.copysign(12.0, x), x) + EGO_X
    poses = np.c_[x, 3.5 * lanes, np.zeros((count, 2))]
    velocities = np.c_[random.uniform(9, 13, count), np.zeros(count)]
    return Actors(
        np.arange(count), np.zeros(count, np.int64), poses, velocities, np.tile([2.3, 0.95, 0.8], (count, 1))
    )


class Ours:
    """Our planner on the road."""

    def __init__(self) -> None:
        self.map, route = straight_road(LENGTH, 3, LIMIT)
        self.ground = prepare(build_course(self.map, route, Body())[0].road, Body())
        self.settings = Settings(*(getattr(Config(), section) for section in Settings._fields))

    def play(self, scenes: list[Scene], stages: dict[str, list[float]]) -> list[tuple[float, bool]]:
        """Milliseconds and success for each scene but the first, which warms the caches for every planner."""
        planner, results = Planner(self.map, Body(), self.settings), []
        for scene in scenes:
            s, offset, _, _ = frenet_state(
                self.ground.road.line, scene.ego[:4], 0.0, 0.0, float(LENGTH + 200)
            )
            task = Task(self.ground, Start(s, offset, scene.ego.speed), Goals(*[math.inf] * 5))
            began = time.thread_time()
            plan = planner.plan(scene, task, DT)
            results.append(((time.thread_time() - began) * 1e3, not plan.fallback))
            for stage, ms in plan.stage_ms.items():
                stages[stage].append(ms)
        return results[1:]


def play_peer(name: str, scenes: list[Scene]) -> list[tuple[float, bool]]:
    """The same for one peer."""
    x = np.arange(0.0, LENGTH, 5.0)
    line = fiss.ReferenceLine(x, np.full_like(x, 3.5))
    lanes = fiss.Corridor.parallel_lanes(0.0, line.length, 3.5, 1, 1)
    planner, results = fiss.make_planner(fiss.make_config(name)), []
    for scene in scenes:
        obstacles = [
            fiss.predict_constant_velocity(
                int(i), pose[0], pose[1], 0.0, velocity[0], 4.6, 1.9, horizon=6.0, dt=0.1
            )
            for i, pose, velocity in zip(
                scene.actors.ids, scene.actors.poses, scene.actors.velocities, strict=True
            )
        ]
        state = fiss.FrenetState(s=scene.ego.x + 1.4, s_d=scene.ego.speed)
        began = time.thread_time()
        success = planner.plan(state, line, lanes, obstacles, target_speed=LIMIT).success
        results.append(((time.thread_time() - began) * 1e3, success))
    return results[1:]


def compare(ours: Ours, vehicles: int, count: int) -> Row:
    """Times in ms. In brackets is a peer's median over ours."""
    random = np.random.default_rng(vehicles)
    results: dict[str, list] = defaultdict(list)
    stages: dict[str, list[float]] = defaultdict(list)
    for _ in range(count):
        actors, speed, scenes = random_traffic(vehicles, random), random.uniform(10, 13), []
        for tick in range(TICKS):
            moved = actors._replace(
                poses=actors.poses + np.pad(actors.velocities, ((0, 0), (0, 2))) * tick * DT
            )
            ego = Ego(EGO_X + speed * tick * DT, 3.5, 0.0, 0.0, speed)
            scenes.append(Scene(tick * DT, ego, moved, np.zeros((0, 2), np.int64)))
        results["ssc"] += ours.play(scenes, stages)
        for name in PEERS:
            results[name] += play_peer(name, scenes)
    times, solved = np.array(results["ssc"]).T
    own, tail = np.percentile(times, (50, 99))
    row: Row = {"Vehicles": vehicles, "Ours": f"{own:.2f}", "99th percentile": f"{tail:.2f}"}
    for name in PEERS:
        median = np.median([ms for ms, _ in results[name]])
        row[f"`{name}`"] = f"{median:.2f} ({median / own:.1f})"
    row["Ours without a fall-back"] = f"{solved.mean():.0%}"
    return row | {"Our stages": ", ".join(f"{stage} {np.median(ms):.2f}" for stage, ms in stages.items())}


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--scenes", type=int, default=40)
    parser.add_argument("--vehicles", default="5,20,50,200")
    options = parser.parse_args()
    warm_up()
    ours = Ours()
    publish(
        [compare(ours, int(count), options.scenes) for count in options.vehicles.split(",")], options.json
    )


if __name__ == "__main__":
    main()
