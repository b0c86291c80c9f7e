"""The state that a cycle plans from: the last trajectory's, unless the car has strayed from it."""

import math

from ssc.arrays import Floats
from ssc.frenet import wrap
from ssc.qp.trajectory import Trajectory, pose_at
from ssc.scene import Ego
from ssc.settings import PlannerSettings
from ssc.state import Start, frenet_state

_YAW_RESET = 0.3  # rad
_SWERVE = 2.3  # m/s2: a harder turn is a disturbance, not a plan to carry on with
_ARRIVED = 0.45  # m: a car at rest does not start again for less
_AT_REST = 0.03  # m/s


def start_state(
    line: Floats, s: float, ego: Ego, last: Trajectory | None, dt: float, settings: PlannerSettings
) -> Start:
    """The start near `s` on a line, `dt` seconds after the `last` trajectory began.

    The position along the path is always the measured one, so that errors in speed never add up.
    """
    measured = max(ego.speed, 0.0)
    pose, curvature, speed, acceleration = (ego.x, ego.y, ego.z, ego.yaw), 0.0, measured, 0.0
    if measured > 2:
        most = min(_SWERVE / measured**2, 0.3)
        curvature = min(max(ego.yaw_rate / measured, -most), most)
    if last is not None:
        distance, planned, acceleration = last.motion(dt)
        for _ in range(2):
            x, y, yaw, bend, _, _ = pose_at(last.path, distance)
            distance += (ego.x - x) * math.cos(yaw) + (ego.y - y) * math.sin(yaw)
        x, y, yaw, bend, _, _ = pose_at(last.path, distance)
        if (
            math.hypot(ego.x - x, ego.y - y) < settings.position_reset
            and abs(wrap(ego.yaw - yaw)) < _YAW_RESET
        ):
            pose, curvature = (x, y, ego.z, yaw), bend
        speed = min(max(planned, measured - settings.speed_slack, 0.0), measured + settings.speed_slack)
        arrived = measured < _AT_REST and last.points[-1, -1] < _ARRIVED
        if arrived or (speed < _AT_REST and acceleration <= 1e-3):
            speed, acceleration = 0.0, 0.0
    s, offset, slope, bend = frenet_state(line, pose, curvature, s - 3, s + 3)
    return Start(s, offset, speed, acceleration, slope, bend)
