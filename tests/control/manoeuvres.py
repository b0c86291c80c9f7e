"""Scripted plans that are handed to the controller tick by tick, as the planner hands over its own."""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from agent.control import Controller
from bridges.session import STEP
from ssc.trajectory import Trajectory

SPACING = 0.25  # m between the rows of a path
HORIZON = 120  # ticks
SPEED_SLACK = 0.6  # m/s by which a plan may differ from the measured speed


class Manoeuvre(NamedTuple):
    speeds: list  # (seconds, speed at their end): each change is a smooth step, with 1.5 times the mean rate
    bends: tuple = ((0, 0),)  # (distance, curvature), joined by straight lines


MANOEUVRES = {
    "town": Manoeuvre(
        [(4, 8), (2, 8), (2, 4), (5, 4), (2, 8), (2, 8), (4, 0), (2, 0)],
        ((44, 0), (48, 0.16), (54, 0.16), (58, 0), (62, -0.045), (96, -0.045), (100, 0)),
    ),
    "steady": Manoeuvre([(2, 4), (8, 4), (2, 0), (2, 0), (1.5, 1), (1.5, 0), (2, 0)]),
    "hairpin": Manoeuvre(
        [(2, 2.5), (10, 2.5), (2, 0), (1, 0)],
        ((0, 0.25), (2, 0.25), (4, -0.25), (6, -0.25), (8, 0), (12, 0), (14, 1 / 3), (21, 1 / 3), (23, 0)),
    ),
    "fast": Manoeuvre(
        [(12.5, 25), (8, 25), (12.5, 0), (2, 0)],
        ((180, 0), (200, 0.004), (240, -0.004), (260, 0), (280, 0), (295, -0.004), (325, 0.004), (340, 0)),
    ),
    "avenue": Manoeuvre([(7, 14), (4, 14), (7, 0), (2, 0)], ((50, 0), (58, 0.012), (74, -0.012), (82, 0))),
}


def speed_profile(speeds):
    """Speed and acceleration at each tick."""
    rows, start = [], 0.0
    for seconds, end in speeds:
        u = np.arange(round(seconds / STEP)) * STEP / seconds
        rows.append(
            np.c_[start + (end - start) * u * u * (3 - 2 * u), (end - start) * 6 * u * (1 - u) / seconds]
        )
        start = end
    return np.vstack([*rows, np.tile([start, 0.0], (HORIZON, 1))]).T


def lay_path(bends, ego, length=700.0):
    distance = np.arange(0, length, SPACING)
    curvature = np.interp(distance, *zip(*bends, strict=True))
    yaw = ego.yaw + cumulative_trapezoid(curvature, distance, initial=0)
    x, y = (cumulative_trapezoid(f(yaw), distance, initial=0) for f in (np.cos, np.sin))
    return np.c_[distance, ego.x + x, ego.y + y, yaw, curvature, distance, 0 * distance]


def plan(path, speeds, accelerations):
    """A trajectory through speeds and accelerations that are one tick apart."""
    distance = cumulative_trapezoid(speeds, dx=STEP, initial=0)
    distance -= (accelerations - accelerations[0]) * STEP**2 / 12
    rate, bend = speeds * STEP / 5, accelerations * STEP**2 / 20
    leaving = np.c_[distance, distance + rate, distance + 2 * rate + bend]
    arriving = np.c_[distance - 2 * rate + bend, distance - rate, distance]
    return Trajectory(path, np.arange(len(speeds)) * STEP, np.c_[leaving[:-1], arriving[1:]])


def path_ahead(path, ego, near):
    """The 30 m of path from abreast of the car, and where along the path that is."""
    first = max(int(near / SPACING) - 8, 0)
    row = path[first + np.argmin(np.hypot(*(path[first : first + 24, 1:3] - (ego.x, ego.y)).T))]
    along = row[0] + (ego.x - row[1]) * math.cos(row[3]) + (ego.y - row[2]) * math.sin(row[3])
    distance = max(along, 0.0) + np.arange(0, 30.1, 0.5)
    ahead = np.column_stack([np.interp(distance, path[:, 0], column) for column in path.T])
    ahead[:, 0] -= ahead[0, 0]
    return ahead, along


def follow(car, manoeuvre, settings, disturb=None):
    """Drive a manoeuvre and return its trace. `disturb(time, command)` may replace the command."""
    controller = Controller(settings, car.body)
    speeds, accelerations = speed_profile(manoeuvre.speeds)
    path, along, rows = lay_path(manoeuvre.bends, car.ego), 0.0, []
    script = Script(speeds, accelerations)
    while not script.is_over:
        ego, time = car.ego, len(rows) * STEP
        ahead, along = path_ahead(path, ego, along)
        planned, changes = script.ahead(ego.speed)
        command, error = controller.update(ego, plan(ahead, planned, changes), STEP, car.gear)
        speed = car.step(disturb(time, command) if disturb else command).speed
        motion = ego.speed, script.speed, (speed - ego.speed) / STEP, changes[0]
        rows.append((time, *motion, ego.yaw, script.to_go, error, *command, car.gear))
        script.advance((ego.speed + speed) / 2)
    names = "time,speed,planned_speed,acceleration,planned_acceleration,yaw,to_go,lateral_error"
    return np.rec.fromrecords(rows, names=f"{names},throttle,steer,brake,gear,engaged")


class Script:
    """Plays a speed profile by the clock, but a stop by the distance to its point, as the planner does."""

    def __init__(self, speeds, accelerations):
        self._speeds, self._accelerations, self._ticks = speeds, accelerations, np.arange(len(speeds))
        self._distances = cumulative_trapezoid(speeds, dx=STEP, initial=0)
        self._tick, self._rest = 0.0, None
        self.to_go = math.inf  # m to the point of the stop that is under way or was made last

    @property
    def is_over(self):
        return self._tick >= len(self._speeds) - HORIZON

    @property
    def speed(self):
        return np.interp(self._tick, self._ticks, self._speeds)

    def ahead(self, speed):
        """Speeds and accelerations a tick apart, from within the slack of the car's speed."""
        ticks = np.minimum(self._tick + np.arange(HORIZON), self._rest or math.inf)
        speeds, changes = (
            np.interp(ticks, self._ticks, each) for each in (self._speeds, self._accelerations)
        )
        shift = np.clip(speeds[0], speed - SPEED_SLACK, speed + SPEED_SLACK) - speeds[0]
        return (speeds if self._rest else np.maximum(speeds + shift, 0)), changes

    def advance(self, speed):
        self.to_go -= speed * STEP
        if self._rest is None:
            self._tick += 1
            self._look_for_a_stop(int(self._tick))
        elif abs(speed) < 0.01:
            self._tick, self._rest = float(self._rest), None
        else:
            distance = self._distances[self._rest] - self.to_go
            self._tick = np.interp(distance, self._distances[: self._rest + 1], self._ticks[: self._rest + 1])

    def _look_for_a_stop(self, now):
        slowing = np.diff(self._speeds[now:], append=math.inf) < 0
        end = now + int(np.argmin(slowing))
        if end > now and self._speeds[end] == 0:
            self._rest, self.to_go = end, self._distances[end] - self._distances[now]
        elif self._speeds[now] > 0:
            self.to_go = math.inf


def stop_error(trace):
    """Metres beyond the point of the plan's last stop."""
    return -float(trace.to_go[-1])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
