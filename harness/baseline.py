"""The baseline: Werling's sampled Frenet primitives, from the exhaustive `fop` planner of fiss-planner.

It stands in for the corridor and the QP alone. MPDM's seeds give it a local target, an offset and a speed,
and it gets the same obstacles, limits and controller.
"""

import math

import fiss_planner as fiss
import numpy as np

from ssc.arrays import Floats
from ssc.fallback import through_states
from ssc.frenet import CURVATURE, STEP, frame_at, station
from ssc.optimizer import Outcome, Request
from ssc.settings import CorridorSettings, PlannerSettings
from ssc.trajectory import Trajectory

__all__ = ["WerlingOptimizer"]

BEHIND, AHEAD = 10.0, 180.0  # m of reference line around the car
LANE_HALF_WIDTH = 1.75  # m around the target offset in which end states are sampled
RUN_OUT = 10.0  # m of path beyond the last sample, for the controller to steer along
WALL_WIDTH = 14.0  # m across the road of a rule that has no edge


class WerlingOptimizer:
    """An `ssc.optimizer.Optimizer`."""

    def __init__(self, planner: PlannerSettings, corridor: CorridorSettings) -> None:
        self._planner = planner
        self._config = config = fiss.make_config("fop")
        config.collision.margin_lon, config.collision.margin_lat = corridor.end_margin, corridor.side_margin
        # MPDM has chosen the speed and the gaps already; a second set of headways would only slow it.
        config.safety.enabled = False
        config.cost.follow_time = config.cost.w_headway = config.cost.w_ttc = 0.0
        self._target_time = (config.sampling.min_t + config.sampling.max_t) / 2

    def optimize(self, request: Request) -> Outcome:
        """The cheapest primitive that is within the limits and touches nothing."""
        line, seeds = request.space.line, request.seeds
        first = station(request.start.s - BEHIND, len(line))
        rows = slice(first, station(request.start.s + AHEAD, len(line)) + 1)
        origin = first * STEP  # fiss counts s from the start of the line that it is given
        k = min(round(self._target_time / self._planner.step), len(seeds.s) - 1)
        offset = seeds.track[station(seeds.s[k] - seeds.s[0], len(seeds.track)), 0]
        result = fiss.make_planner(self._config, _vehicle(request)).plan(
            _start(request, origin),
            fiss.ReferenceLine(line[rows, 0].tolist(), line[rows, 1].tolist()),
            _road(request, rows, float(offset)),
            [*self._futures(request), *self._walls(request)],
            float(seeds.speeds[k]),
        )
        if not result.success:
            reasons = result.stats.rejections
            blocker = result.stats.blocking_id if result.stats.blocking_id < len(request.until) else -1
            return Outcome(
                None, rejection=f"no primitive is valid: {max(reasons, key=reasons.get)}", obstacle=blocker
            )
        return Outcome(_trajectory(result.trajectory, request, origin, self._planner.horizon))

    def _futures(self, request: Request) -> list[fiss.Obstacle]:
        futures, obstacles = request.space.futures, []
        for row in np.flatnonzero(request.until > 0):
            poses = futures.poses[row, : request.until[row] + 1]
            times = np.arange(len(poses)) * self._planner.step
            length, width = 2 * futures.sizes[row, :2]
            obstacles.append(
                fiss.Obstacle.from_arrays(int(row), length, width, times.tolist(), *poses.T[:3].tolist())
            )
        return obstacles

    def _walls(self, request: Request) -> list[fiss.Obstacle]:
        """Red lights and stop signs, as boxes that the front bumper meets where the axle meets the rule."""
        space, obstacles = request.space, []
        rules = [(t_from, t_to, s) for t_from, t_to, s in space.walls[:, :3] if s > request.start.s]
        here = station(request.start.s, len(space.line))
        rules += [
            (0.0, math.inf, (here + i) * STEP) for i in np.flatnonzero(space.speed_caps[here:] == 0)[:1]
        ]
        for number, (t_from, t_to, s) in enumerate(rules, len(request.until)):
            x, y, yaw, _, _ = frame_at(
                space.line, s + space.body.front + self._config.collision.margin_lon + 0.5
            )
            times = [t_from, min(t_to, t_from + self._planner.horizon)]
            obstacles.append(
                fiss.Obstacle.from_arrays(number, 1.0, WALL_WIDTH, times, [x, x], [y, y], [yaw, yaw])
            )
        return obstacles


def _vehicle(request: Request) -> fiss.VehicleParams:
    body, limits, vehicle = request.space.body, request.limits, fiss.VehicleParams()
    vehicle.length, vehicle.width, vehicle.wheelbase = (
        body.front + body.rear,
        2 * body.half_width,
        body.wheelbase,
    )
    vehicle.rear_axle_to_center = (body.front - body.rear) / 2
    vehicle.max_speed = max(limits.speed, request.start.speed) + 0.1
    vehicle.max_accel, vehicle.max_decel = limits.acceleration, limits.braking
    vehicle.max_lat_accel = limits.lateral_acceleration
    vehicle.max_steer = math.atan(limits.curvature * body.wheelbase)
    return vehicle


def _start(request: Request, origin: float) -> fiss.FrenetState:
    start, line = request.start, request.space.line
    scale = 1 - line[station(start.s, len(line)), CURVATURE] * start.offset
    stretch = math.hypot(scale, start.slope)  # m of path for each metre of s
    rate = start.speed / stretch
    gain = (start.acceleration - rate**2 * start.slope * start.bend / stretch) / stretch
    sideways = start.slope * rate, start.bend * rate**2 + start.slope * gain
    return fiss.FrenetState(start.s - origin, rate, gain, start.offset, *sideways)


def _road(request: Request, rows: slice, offset: float) -> fiss.Corridor:
    """The target lane, in which end states are sampled, and the rest of the road, to drive over."""
    paved, half_width = request.space.paved[rows], request.space.body.half_width
    target = np.full(len(paved), offset)
    right = np.minimum(paved[:, 0], request.start.offset) - half_width - 0.05
    left = np.maximum(paved[:, 1], request.start.offset) + half_width + 0.05
    road = fiss.Corridor((np.arange(len(paved)) * STEP).tolist())
    lanes = [
        (np.maximum(target - LANE_HALF_WIDTH, right), np.minimum(target + LANE_HALF_WIDTH, left)),
        (right, left),
    ]
    for number, edges in enumerate(lanes):
        lane = fiss.LaneBand()
        lane.offset, lane.change_allowed, lane.center = number, number == 0, target.tolist()
        lane.right, lane.left = (edge.tolist() for edge in edges)
        road.add_lane(lane)
    return road


def _trajectory(primitive: fiss.Trajectory, request: Request, origin: float, horizon: float) -> Trajectory:
    """The primitive as a path and quintic pieces, carried on at its last speed to the horizon."""
    times, speeds, gains = np.array(primitive.t), np.maximum(primitive.v, 0.0), np.array(primitive.a)
    if times[-1] < horizon:
        times, speeds, gains = np.r_[times, horizon], np.r_[speeds, speeds[-1]], np.r_[gains, 0.0]
    spans = np.diff(times)
    steps = spans * (speeds[:-1] + speeds[1:]) / 2 + spans**2 * (gains[:-1] - gains[1:]) / 12
    distances = np.r_[0.0, np.cumsum(steps)]
    return through_states(
        _path(primitive, request, origin, distances), times, np.c_[distances, speeds, gains]
    )


def _path(primitive: fiss.Trajectory, request: Request, origin: float, distances: Floats) -> Floats:
    p = primitive
    path = np.c_[distances[: len(p.t)], p.x, p.y, p.yaw, p.kappa, np.array(p.s) + origin, p.d]
    # Samples of a car at rest repeat one place, and their heading means nothing.
    path = path[np.r_[True, np.diff(np.maximum.accumulate(path[:, 0])) > 1e-3]]
    line, start = request.space.line, request.start
    _, _, heading, curvature, _ = frame_at(line, start.s)
    path[0, 3] = heading + math.atan2(start.slope, 1 - curvature * start.offset)
    distance, *_, s, offset = path[-1]
    beyond = []
    for extra in np.arange(1.0, distances[-1] - distance + RUN_OUT):
        x, y, heading, curvature, _ = frame_at(line, s + extra)
        scale = 1 - curvature * offset
        distance += scale
        x, y = x - offset * math.sin(heading), y + offset * math.cos(heading)
        beyond.append((distance, x, y, heading, curvature / scale, s + extra, offset))
    path = np.r_[path, beyond]
    path[:, 3] = np.unwrap(path[:, 3])
    return np.ascontiguousarray(path)
