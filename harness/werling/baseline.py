"""The baseline: Werling's sampled Frenet primitives, from the exhaustive `fop` planner of fiss-planner.

It stands in for the corridor and the QP alone. MPDM's seeds give it a local target, an offset and a speed,
and it gets the same obstacles, limits and controller. `fop` lacks Werling's low-speed mode, which
`harness.werling.low_speed` adds with the same weights.
"""

import math

import fiss_planner as fiss
import numpy as np

from harness.werling.low_speed import RUN_OUT, Sampling, Weights, cheapest_primitive
from ssc.arrays import Floats
from ssc.frenet import CURVATURE, STEP, frame_at, project, station
from ssc.optimizer import Outcome, Request
from ssc.qp.trajectory import Trajectory
from ssc.safety.fallback import through_states
from ssc.settings import CorridorSettings, PlannerSettings

BEHIND, AHEAD = 10.0, 180.0  # m of reference line around the car
SAMPLING = {"num_width": 3, "num_speed": 9, "num_t": 7, "min_t": 2.0, "max_t": 5.0}
LANE_HALF_WIDTH = 1.75  # m around the target offset in which end states are sampled
LOW_SPEED = 5.0  # m/s below which l is a function of s
SIDE_STEPS = np.arange(-7, 8) * 0.5  # m from the target offset to the low-speed mode's end offsets
WALL_DEPTH, WALL_WIDTH = 1.0, 14.0  # m along and across the road of a red light's box


class WerlingOptimizer:
    """An `ssc.optimizer.Optimizer`."""

    def __init__(self, planner: PlannerSettings, corridor: CorridorSettings) -> None:
        self._planner = planner
        self._config = config = fiss.make_config("fop", **SAMPLING)
        config.cost.w_time = 0.0  # it rewards long primitives, which lag behind the target
        config.collision.margin_lon, config.collision.margin_lat = corridor.end_margin, corridor.side_margin
        # MPDM has chosen the speed and the gaps already; a second set of headways would only slow it.
        config.safety.enabled = False
        config.cost.follow_time = config.cost.w_headway = config.cost.w_ttc = 0.0
        # Its test of the road's edges turns a car that stops by 90 degrees, and then rejects every stop.
        config.constraints.check_road_bounds = False
        self._target_time = (config.sampling.min_t + config.sampling.max_t) / 2

    def optimize(self, request: Request) -> Outcome:
        """The cheapest primitive that is within the limits and touches nothing."""
        seeds = request.seeds
        k = min(round(self._target_time / self._planner.step), len(seeds.s) - 1)
        offset = float(seeds.track[station(seeds.s[k] - seeds.s[0], len(seeds.track)), 0])
        speed = _target_speed(request, k, self._planner.step)
        if request.start.speed < LOW_SPEED:
            return cheapest_primitive(request, self._sampling(request, offset, speed))
        return self._at_speed(request, offset, _half_width(request, seeds.s[k], offset), speed)

    def _sampling(self, request: Request, offset: float, speed: float) -> Sampling:
        """fop's end speeds, durations, weights and margins, for the low-speed mode."""
        grid, cost, margins = self._config.sampling, self._config.cost, self._config.collision
        body = outline = request.space.body
        if not request.emergency:
            outline = body._replace(
                front=body.front + margins.margin_lon,
                rear=body.rear + margins.margin_lon,
                half_width=body.half_width + margins.margin_lat,
            )
        return Sampling(
            offset,
            speed,
            _across_the_road(request, offset),
            np.unique(np.linspace(0.0, speed, grid.num_speed)),
            np.linspace(grid.min_t, grid.max_t, grid.num_t),
            np.arange(len(request.seeds.s), dtype=np.float64) * self._planner.step,
            Weights(cost.w_jerk, cost.w_accel, cost.w_lateral, cost.w_speed),
            outline,
            _rules(request),
        )

    def _at_speed(self, request: Request, offset: float, half_width: float, speed: float) -> Outcome:
        """fop's choice for a target `speed`, and a lane of `half_width` around the target `offset`."""
        line = request.space.line
        first = station(request.start.s - BEHIND, len(line))
        rows = slice(first, station(request.start.s + AHEAD, len(line)) + 1)
        origin = first * STEP  # fiss counts s from the start of the line that it is given
        result = fiss.make_planner(self._config, _vehicle(request)).plan(
            _start(request, origin),
            fiss.ReferenceLine(line[rows, 0].tolist(), line[rows, 1].tolist()),
            fiss.Corridor.uniform(0.0, (rows.stop - first) * STEP, offset - half_width, offset + half_width),
            [*self._futures(request), *self._walls(request)],
            speed,
        )
        if not result.success:
            reasons = result.stats.rejections
            blocker = result.stats.blocking_id if result.stats.blocking_id < len(request.until) else -1
            rejection = f"no primitive is valid: {max(reasons, key=reasons.get)}"
            return Outcome(None, rejection=rejection, obstacle=blocker)
        return Outcome(_trajectory(result.trajectory, request, origin, self._planner.horizon))

    def _futures(self, request: Request) -> list[fiss.Obstacle]:
        """fiss centres the car's box on the planned point, our rear axle; so obstacles move back to match."""
        space, obstacles = request.space, []
        middle = (space.body.front - space.body.rear) / 2
        for row in np.flatnonzero(request.until > 0):
            x, y, yaw, z = space.futures.poses[row, : request.until[row] + 1].T
            s, _ = project(space.line, x[0], y[0], z[0], request.start.s - BEHIND, request.start.s + AHEAD)
            heading = frame_at(space.line, s)[2]
            times = np.arange(len(x)) * self._planner.step
            track = np.array([times, x - middle * math.cos(heading), y - middle * math.sin(heading), yaw])
            length, width = 2 * space.futures.sizes[row, :2]
            obstacles.append(fiss.Obstacle.from_arrays(int(row), length, width, *track.tolist()))
        return obstacles

    def _walls(self, request: Request) -> list[fiss.Obstacle]:
        """Red lights and stop signs, as boxes that the car's box meets where its axle meets the rule."""
        space, obstacles = request.space, []
        reach = (space.body.front + space.body.rear + WALL_DEPTH) / 2 + self._config.collision.margin_lon
        for number, (t_from, t_to, s) in enumerate(_rules(request), len(request.until)):
            x, y, yaw, _, _ = frame_at(space.line, s + reach)
            times = [t_from, min(t_to, t_from + self._planner.horizon)]
            track = times, [x, x], [y, y], [yaw, yaw]
            obstacles.append(fiss.Obstacle.from_arrays(number, WALL_DEPTH, WALL_WIDTH, *track))
        return obstacles


def _rules(request: Request) -> list[tuple[float, float, float]]:
    """Red lights and stop signs ahead: from when and until when the axle may not pass which s."""
    space = request.space
    rules = [(t_from, t_to, s) for t_from, t_to, s in space.walls[:, :3] if s > request.start.s]
    here = station(request.start.s, len(space.line))
    closed = np.flatnonzero(space.speed_caps[here:] == 0)[:1].tolist()
    return rules + [(0.0, math.inf, (here + i) * STEP) for i in closed]


def _target_speed(request: Request, k: int, step: float) -> float:
    """The speed at seed `k`, or more if a primitive needs it to get as far as that seed; within the limit."""
    start, seeds, caps = request.start, request.seeds, request.space.speed_caps
    time = k * step
    catching_up = 2 * (seeds.s[k] - seeds.s[0]) / time - start.speed - start.acceleration * time / 6
    ahead = caps[station(start.s, len(caps)) : station(seeds.s[k], len(caps)) + 1]
    limit = min(ahead[ahead > 0].min(initial=math.inf), request.limits.speed)
    return float(min(max(seeds.speeds[k], catching_up), limit))


def _vehicle(request: Request) -> fiss.VehicleParams:
    body, limits, vehicle = request.space.body, request.limits, fiss.VehicleParams()
    vehicle.length, vehicle.width = body.front + body.rear, 2 * body.half_width
    vehicle.wheelbase = body.wheelbase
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


def _across_the_road(request: Request, offset: float) -> Floats:
    """The target offset and those beside it on the road: a target behind an obstacle takes a detour."""
    right, left = request.space.paved[station(request.start.s, len(request.space.line))]
    offsets = offset + SIDE_STEPS
    return offsets[(SIDE_STEPS == 0) | ((right <= offsets) & (offsets <= left))]


def _half_width(request: Request, s: float, offset: float) -> float:
    """Of the lane around the target offset in which end states are sampled, narrowed by the road's edges."""
    right, left = request.space.paved[station(s, len(request.space.line))]
    room = request.space.body.half_width + max(min(offset - right, left - offset), 0.0)
    return float(min(room, LANE_HALF_WIDTH))


def _trajectory(primitive: fiss.Trajectory, request: Request, origin: float, horizon: float) -> Trajectory:
    """The primitive as a path and quintic pieces, carried on at its last speed to the horizon."""
    times, speeds, gains = np.array(primitive.t), np.maximum(primitive.v, 0.0), np.array(primitive.a)
    if times[-1] < horizon:
        times, speeds, gains = np.r_[times, horizon], np.r_[speeds, speeds[-1]], np.r_[gains, 0.0]
    spans = np.diff(times)
    steps = spans * (speeds[:-1] + speeds[1:]) / 2 + spans**2 * (gains[:-1] - gains[1:]) / 12
    distances = np.r_[0.0, np.cumsum(steps)]
    path = _path(primitive, request, origin, distances)
    return through_states(path, times, np.c_[distances, speeds, gains])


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
