"""Turns a trajectory and the measured state into a command."""

import math

import numpy as np

from agent.control.settings import ControlSettings
from agent.decision import Command
from ssc.scene import Body, Ego
from ssc.trajectory import Trajectory, pose_at


class Controller:
    """Stanley steering and PID speed control."""

    def __init__(self, settings: ControlSettings, body: Body) -> None:
        self._settings, self._body = settings, body
        self._integral = 0.0

    def update(self, ego: Ego, trajectory: Trajectory, dt: float) -> tuple[Command, float]:
        """The command for the next `dt` seconds, and the rear axle's offset to the left of the path."""
        steer, error = self._steer(ego, trajectory, dt)
        throttle, brake = self._pedals(ego, trajectory, dt)
        return Command(throttle, steer, brake), error

    def _steer(self, ego: Ego, trajectory: Trajectory, dt: float) -> tuple[float, float]:
        settings, body, speed = self._settings, self._body, max(ego.speed, 0.0)
        x, y, yaw, *_ = pose_at(trajectory.path, 0.0)
        error = (ego.y - y) * math.cos(yaw) - (ego.x - x) * math.sin(yaw)
        heading = math.remainder(ego.yaw - yaw, math.tau)
        bend = pose_at(trajectory.path, speed * (settings.steer_lag + dt / 2))[3]
        front = error + body.wheelbase * math.sin(heading)
        share = min(1.0, settings.heading_rate * body.wheelbase / max(speed, 0.1))
        pull = math.atan(settings.stanley_gain * front / (speed + settings.stanley_softening))
        angle = min(max(math.atan(bend * body.wheelbase) - share * (heading + pull), -1.2), 1.2)
        curvature = math.tan(angle) / body.wheelbase
        inner = math.atan2(body.wheelbase * curvature, 1 - abs(curvature) * body.track / 2)
        reach = body.max_steer * float(np.interp(speed, settings.steer_speeds, settings.steer_map))
        return min(max(inner / reach, -1.0), 1.0), error

    def _pedals(self, ego: Ego, trajectory: Trajectory, dt: float) -> tuple[float, float]:
        settings = self._settings
        if trajectory.motion(0.4)[1] < 0.01 and ego.speed < 0.3:
            self._integral = 0.0
            return 0.0, settings.hold_brake
        error = trajectory.motion(0.0)[1] - ego.speed
        wanted = trajectory.motion(settings.pedal_lag)[2] + settings.speed_gain * error + self._integral
        wanted += 9.81 * math.sin(ego.pitch)
        row = [
            np.interp(ego.speed, settings.pedal_speeds, c) for c in zip(*settings.throttle_map, strict=True)
        ]
        if row[0] - settings.brake_deceleration < wanted < row[-1]:
            self._integral = min(max(self._integral + settings.speed_integral_gain * error * dt, -3.0), 3.0)
        if wanted < row[0]:
            return 0.0, min(float(row[0] - wanted) / settings.brake_deceleration, 1.0)
        return float(np.interp(wanted, row, settings.throttle_levels)), 0.0
