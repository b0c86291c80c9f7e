"""Judges the driver's own plans from outside, by the map, the scene and the decision's forecast alone.

Like `benchmarks.oracle`, it reads only x, y and yaw of a trajectory, and uses none of the planner's geometry.
"""

import numpy as np
import shapely
from scipy.spatial import KDTree

import ssc
from agent.config import Config
from agent.decision import Decision
from agent.route import Route
from benchmarks.oracle import DT, dynamics, forward_speeds, touches
from benchmarks.random_cases import boxes
from harness.views.shapes import OTHER_LEVEL, lane_ring, stop_bar
from ssc.arrays import Floats
from ssc.scene import Body, Light, Scene
from ssc.semantic_map import SemanticMap, StopKind, StopLine

_STRIDE = 5  # samples from one footprint to the next: 25 ms
_OUTLINE = 0.1  # m by which the pavement is grown, as the map's lanes are sampled only every metre
_OVER_LINE = 0.25  # m on each side of a stop line from which the bumper is plainly before or past it
_AT_SIGN = 6.0  # m from the bumper to the middle of a sign's line, within which a stop is for that sign
_BESIDE_ROUTE = 8.0  # m within which the route's speed limit holds
_SPEED, _AT_REST = 0.02, 0.05  # m/s


class DriverOracle:
    """Give it the ticks of one drive in order: it remembers the signs at which the car has stopped."""

    def __init__(self, config: Config, semantic_map: SemanticMap, route: Route, body: Body) -> None:
        self._config, self._body = config, body
        rings = [shapely.Polygon(lane_ring(lane, with_verges=True)[:, :2]) for lane in semantic_map.lanes]
        self._pavement = shapely.union_all(shapely.buffer(shapely.make_valid(rings), _OUTLINE))
        shapely.prepare(self._pavement)
        lanes = [semantic_map.lanes[index] for index in np.unique(route.lanes)]
        self._route = KDTree(np.concatenate([lane.points[:, :2] for lane in lanes]))
        self._limits = np.concatenate([lane.speed_limits for lane in lanes])
        lines = [line for line in semantic_map.stop_lines if line.lane in route.lanes]
        self._bars = {line: stop_bar(semantic_map, line)[:, :2] for line in lines}
        self._stopped_at: set[int] = set()

    def violations(self, scene: Scene, decision: Decision) -> set[str]:
        """What the plan breaks, by the names of `Decision.relaxations`."""
        times = np.arange(0.0, decision.trajectory.duration + DT / 2, DT)
        poses = decision.trajectory.sample(times)[:, :3]
        speeds, body = forward_speeds(poses), self._body
        times, sparse = times[::_STRIDE], poses[::_STRIDE]
        footprints = boxes(sparse, body.front, body.rear, body.half_width)
        found = {name for name, broken in dynamics(self._config.limits, poses).items() if broken}
        if "speed" in found or self._speeds(poses[1::_STRIDE], speeds[::_STRIDE]):
            found = found - {"speed"} | {"speed limit"}
        if not shapely.contains(self._pavement, footprints).all():
            found.add("road edge")
        for id_, obstacle in self._likely(scene, decision):
            if touches(obstacle, times, sparse, footprints):
                found.add(f"actor {id_}")
        return found | self._lines_passed(scene, sparse)

    def _likely(self, scene: Scene, decision: Decision) -> list[tuple[int, ssc.Obstacle]]:
        """Each actor's likeliest future, and any other that is likely, with its true size."""
        (rows, chances, futures, step), actors, found = decision.forecast, scene.actors, []
        for row, chance, poses in zip(rows, chances, futures, strict=True):
            likely = chance >= self._config.prediction.likely or (chances[rows == row] >= chance).sum() == 1
            if likely and abs(actors.poses[row, 2] - scene.ego.z) < OTHER_LEVEL:
                timed = np.c_[step * np.arange(len(poses)), poses]
                found.append((actors.ids[row], ssc.Obstacle(*2 * actors.extents[row, :2], timed)))
        return found

    def _speeds(self, poses: Floats, speeds: Floats) -> bool:
        """Where the limit changes, the higher one holds for two points of the map."""
        apart, nearest = self._route.query(poses[:, :2], k=4)
        over = speeds > self._limits[nearest].max(axis=1) + _SPEED
        return bool((over & (apart[:, 0] < _BESIDE_ROUTE)).any())

    def _lines_passed(self, scene: Scene, poses: Floats) -> set[str]:
        bumper = poses[:, :2] + self._body.front * np.c_[np.cos(poses[:, 2]), np.sin(poses[:, 2])]
        found = set()
        for line, bar in self._bars.items():
            if abs(scene.ego.speed) < _AT_REST and np.hypot(*(bumper[0] - bar.mean(axis=0))) < _AT_SIGN:
                self._stopped_at.add(line.signal)
            if (name := self._forbids(line, scene)) and _crosses(bumper, bar):
                found.add(name)
        return found

    def _forbids(self, line: StopLine, scene: Scene) -> str:
        if line.kind == StopKind.SIGN:
            return "" if line.signal in self._stopped_at else "stop sign"
        return "red light" if [line.signal, Light.RED] in scene.lights.tolist() else ""


def _crosses(track: Floats, bar: Floats) -> bool:
    """Whether a track (n, 2) passes forward through a bar (2, 2), given from its right end to its left."""
    width = np.hypot(*(bar[1] - bar[0]))
    left, offsets = (bar[1] - bar[0]) / width, track - bar.mean(axis=0)
    ahead, beside = offsets @ (left[1], -left[0]), offsets @ left
    through = (ahead[:-1] < 0) & (ahead[1:] >= 0) & (np.abs(beside[1:]) < width / 2)
    return bool(through.any() and ahead.min() < -_OVER_LINE and ahead.max() > _OVER_LINE)
