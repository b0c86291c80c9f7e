"""Judges a trajectory from outside: positions every 5 ms, shapely, and none of the planner's geometry."""

import numpy as np
import shapely

import ssc
from benchmarks.random_cases import BODY, Case, beside, boxes
from ssc.arrays import Floats

DT = 0.005  # s
# What differencing positions can resolve: m/s, m/s2, a share of the curvature, and m along the road.
_SPEED, _ACCELERATION, _CURVATURE, _PLACE = 0.01, 0.02, 0.03, 0.05


def solve(case: Case, solver: str) -> ssc.Outcome:
    """Plan a case."""
    return ssc.plan(
        case.centre[:, 1:3], case.edges, case.start, case.seeds, case.obstacles, case.elements,
        limits=case.limits, planner=ssc.PlannerSettings(solver=solver),
        corridor=ssc.CorridorSettings(sloped=case.sloped),
    )  # fmt: skip


def violations(case: Case, trajectory: ssc.Trajectory) -> list[str]:
    """The promises that a trajectory breaks. Only its x, y and yaw are read."""
    times = np.arange(0.0, trajectory.duration + DT / 2, DT)
    poses = trajectory.sample(times)[:, :3]
    footprints = boxes(poses, BODY.front, BODY.rear, BODY.half_width)
    speeds = forward_speeds(poses)
    found = {
        "start": np.hypot(*(poses[0, :2] - beside(case.centre, *np.array([case.start[:2]]).T)[0, :2])) > 0.15
        or abs(speeds[0] - case.start.speed) > 0.02,
        "obstacle": any(touches(obstacle, times, poses, footprints) for obstacle in case.obstacles),
        "edge": not _on_road(case, footprints),
        **dynamics(case.limits, poses),
        **_rules(case, times, poses, speeds),
    }
    return [name for name, broken in found.items() if broken]


def forward_speeds(poses: Floats) -> Floats:
    """(n - 1,) m/s between poses (n, 3) that lie DT apart."""
    steps = np.diff(poses[:, :2], axis=0)
    return (steps[:, 0] * np.cos(poses[1:, 2]) + steps[:, 1] * np.sin(poses[1:, 2])) / DT


def touches(obstacle: ssc.Obstacle, times: Floats, ego: Floats, footprints: np.ndarray) -> bool:
    """Whether an obstacle meets the `footprints` (n,) of a car that has the poses `ego` (n, 3) at `times`."""
    rows = np.asarray(obstacle.poses)
    poses = np.stack([np.interp(times, rows[:, 0], column) for column in rows[:, 1:].T], axis=1)
    near = np.hypot(*(poses[:, :2] - ego[:, :2]).T) < obstacle.length + obstacle.width + 5
    if not near.any():
        return False
    shapes = boxes(poses[near], obstacle.length / 2, obstacle.length / 2, obstacle.width / 2)
    return bool(shapely.intersects(shapes, footprints[near]).any())


def _on_road(case: Case, footprints: np.ndarray) -> bool:
    s = case.centre[:, 0]
    s = s[(s > case.start.s - 8) & (s < case.seeds[-1, 1] + 25)]
    right, left = (beside(case.centre, s, np.full(len(s), edge))[:, :2] for edge in case.edges)
    road = shapely.make_valid(shapely.Polygon(np.r_[right, left[::-1]]), method="structure")
    shapely.prepare(road)
    return bool(shapely.contains(road, footprints).all())


def dynamics(limits: ssc.Limits, poses: Floats) -> dict[str, bool]:
    """Whether poses (n, 3) that lie DT apart break each bound on the motion."""
    steps, yaw, speeds = np.diff(poses[:, :2], axis=0), poses[:, 2], forward_speeds(poses)
    accelerations, moving = np.diff(speeds) / DT, speeds[1:] > 0.05
    course = np.arctan2(steps[:, 1], steps[:, 0])
    turns = np.angle(np.exp(1j * np.diff(course)))[moving & (speeds[:-1] > 0.05)]
    pace = ((speeds[1:] + speeds[:-1]) / 2)[moving & (speeds[:-1] > 0.05)]
    slips = steps[:, 1] * np.cos(yaw[1:]) - steps[:, 0] * np.sin(yaw[1:])
    return {
        "speed": speeds.max() > limits.speed + _SPEED or speeds.min() < -_SPEED,
        "acceleration": accelerations.max() > limits.acceleration + _ACCELERATION,
        "braking": accelerations.min() < -limits.braking - _ACCELERATION,
        "curvature": bool((np.abs(turns) / DT / pace > limits.curvature * (1 + _CURVATURE)).any()),
        "lateral acceleration": bool(
            (np.abs(turns) / DT * pace > limits.lateral_acceleration * (1 + _CURVATURE)).any()
        ),
        "sliding": np.abs(slips).max() / DT > 0.05,
    }


def _rules(case: Case, times: Floats, poses: Floats, speeds: Floats) -> dict[str, bool]:
    stations = case.centre[:, 0]
    near = (stations > case.start.s - 2) & (stations < case.seeds[-1, 1] + 20)
    line = shapely.LineString(case.centre[near, 1:3])
    s = stations[near][0] + shapely.line_locate_point(line, shapely.points(poses[:, :2]))
    found = {}
    for element in case.elements:
        if isinstance(element, ssc.SpeedLimit):
            inside = (s[1:] > element.s_from + _PLACE) & (s[1:] < element.s_to - _PLACE)
            found["speed limit"] = bool((speeds[inside] > element.speed + _SPEED).any())
        elif isinstance(element, ssc.RedLight):
            over = (s + BODY.front > element.s + _PLACE) & (s - BODY.rear < element.s - _PLACE)
            found["red light"] = bool((over & (times > element.t_from) & (times < element.t_to)).any())
        else:
            found["stop sign"] = s.max() + BODY.front > element.s + _PLACE
    return found
