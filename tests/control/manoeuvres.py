"""Scripted plans that are handed to the controller tick by tick, as the planner hands over its own."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from agent.control import Controller, ControlSettings
from agent.decision import Command
from bridges.acting.proving_ground import ProvingCar
from bridges.session import STEP
from ssc.arrays import Floats
from ssc.qp.trajectory import Trajectory
from ssc.scene import Ego

SPACING = 0.25  # m between the rows of a path
HORIZON = 120  # ticks
SPEED_SLACK = 0.6  # m/s by which a plan may differ from the measured speed
Pairs = Sequence[tuple[float, float]]


class Manoeuvre(NamedTuple):
    """Speeds over time, and bends over distance."""

    speeds: Pairs  # (seconds, speed at their end): each change is a smooth step, with 1.5 times the mean rate
    bends: Pairs = ((0, 0),)  # (distance, curvature), joined by straight lines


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
    # At 2.9 m/s2 across.
    "bends": Manoeuvre(
        [(12.5, 25), (8, 25)],
        ((170, 0), (195, 0.0046), (220, 0.0046), (255, -0.0046), (305, -0.0046), (330, 0)),
    ),
    # At the emergency limit of 10 m/s2, reached in 0.4 s.
    "swerve": Manoeuvre([(10, 20), (5, 20)], ((120, 0), (128, 0.025), (144, -0.025), (152, 0))),
}


def smooth_plan(seed: int) -> Manoeuvre:
    """Twice from rest to one speed, to another, and to rest, all within the bounds of a comfortable ride.

    Speeds are up to 14 m/s, and for every third seed up to 25 m/s. The peaks are 1 to 2 m/s2 of pull, 1 to
    2.8 m/s2 of braking and at most 2.5 m/s3 of jerk.
    """
    random, speeds, speed = np.random.default_rng(seed), [], 0.0
    for stage in range(6):
        goal = 0.0 if stage % 3 == 2 else random.uniform(3, 14 if seed % 3 else 25)
        peak, change = random.uniform(1, 2 if goal > speed else 2.8), abs(goal - speed)
        seconds = max(1.5 * change / peak, math.sqrt(6 * change / 2.5))
        speeds += [(round(seconds, 1), goal), (round(random.uniform(1, 3), 1), goal)]
        speed = goal
    return Manoeuvre(speeds)


def speed_profile(speeds: Pairs) -> Floats:
    """(2, n): speed and acceleration at each tick, and for a horizon more."""
    rows, start = [], 0.0
    for seconds, end in speeds:
        u = np.arange(round(seconds / STEP)) * STEP / seconds
        rows.append(
            np.c_[start + (end - start) * u * u * (3 - 2 * u), (end - start) * 6 * u * (1 - u) / seconds]
        )
        start = end
    return np.vstack([*rows, np.tile([start, 0.0], (HORIZON, 1))]).T


def lay_path(bends: Pairs, ego: Ego, length: float = 2500.0) -> Floats:
    """A `Trajectory.path` from where the car is."""
    distance = np.arange(0, length, SPACING)
    curvature = np.interp(distance, *np.transpose(bends))
    yaw = ego.yaw + cumulative_trapezoid(curvature, distance, initial=0)
    x, y = (cumulative_trapezoid(f(yaw), distance, initial=0) for f in (np.cos, np.sin))
    return np.column_stack([distance, ego.x + x, ego.y + y, yaw, curvature, distance, 0 * distance])


def plan(path: Floats, speeds: Floats, accelerations: Floats) -> Trajectory:
    """A trajectory through speeds and accelerations that are one tick apart."""
    distance = cumulative_trapezoid(speeds, dx=STEP, initial=0)
    distance -= (accelerations - accelerations[0]) * STEP**2 / 12
    rate, bend = speeds * STEP / 5, accelerations * STEP**2 / 20
    leaving = np.c_[distance, distance + rate, distance + 2 * rate + bend]
    arriving = np.c_[distance - 2 * rate + bend, distance - rate, distance]
    return Trajectory(path, STEP * np.arange(len(speeds), dtype=float), np.c_[leaving[:-1], arriving[1:]])


def path_ahead(path: Floats, ego: Ego, near: float) -> tuple[Floats, float]:
    """The 30 m of path from abreast of the car, and where along the path that is."""
    first = max(int(near / SPACING) - 8, 0)
    rows = path[first : first + 150]
    row = rows[np.argmin(np.hypot(*(rows[:24, 1:3] - (ego.x, ego.y)).T))]
    along = row[0] + (ego.x - row[1]) * math.cos(row[3]) + (ego.y - row[2]) * math.sin(row[3])
    distance = max(along, 0.0) + np.arange(0, 30.1, 0.5)
    ahead = np.column_stack([np.interp(distance, rows[:, 0], column) for column in rows.T])
    ahead[:, 0] -= ahead[0, 0]
    return ahead, along


class Script:
    """Plays a speed profile by the clock, but a stop by the distance to its point, as the planner does."""

    def __init__(self, speeds: Pairs) -> None:
        self._speeds, self._accelerations = speed_profile(speeds)
        self._ticks = np.arange(len(self._speeds))
        self._distances = cumulative_trapezoid(self._speeds, dx=STEP, initial=0)
        self._tick = 0.0
        self._rest = 0  # the tick at which the stop that is under way ends; 0 if none is
        self.to_go = math.inf  # m to that stop's point, until the car moves off again

    @property
    def is_over(self) -> bool:
        """Whether all of it has been played."""
        return self._tick >= len(self._speeds) - HORIZON

    @property
    def speed(self) -> float:
        """What the car's should be now."""
        return float(np.interp(self._tick, self._ticks, self._speeds))

    def ahead(self, speed: float) -> tuple[Floats, Floats]:
        """Speeds and accelerations a tick apart. Outside a stop they begin within the slack of `speed`."""
        ticks = np.minimum(self._tick + np.arange(HORIZON), self._rest or math.inf)
        speeds, changes = (
            np.interp(ticks, self._ticks, each) for each in (self._speeds, self._accelerations)
        )
        shift = np.clip(speeds[0], speed - SPEED_SLACK, speed + SPEED_SLACK) - speeds[0]
        return (speeds if self._rest else np.maximum(speeds + shift, 0)), changes

    def advance(self, speed: float) -> None:
        """Move on by a tick that the car covered at that mean speed."""
        self.to_go -= speed * STEP
        if not self._rest:
            self._tick += 1
            self._look_for_a_stop(int(self._tick))
        elif abs(speed) < 0.01:
            self._tick, self._rest = float(self._rest), 0
        else:
            upto = slice(self._rest + 1)
            distance = self._distances[self._rest] - self.to_go
            self._tick = float(np.interp(distance, self._distances[upto], self._ticks[upto]))

    def _look_for_a_stop(self, now: int) -> None:
        end = now + int(np.argmin(np.diff(self._speeds[now:], append=math.inf) < 0))
        if end > now and self._speeds[end] == 0:
            self._rest, self.to_go = end, self._distances[end] - self._distances[now]
        elif self._speeds[now] > 0:
            self.to_go = math.inf


def follow(
    car: ProvingCar,
    manoeuvre: Manoeuvre,
    settings: ControlSettings,
    disturb: Callable[[float, Command], Command] | None = None,
) -> Any:
    """Drive a manoeuvre and return a record for each tick. `disturb(time, command)` may replace a command."""
    controller, script = Controller(settings, car.body), Script(manoeuvre.speeds)
    path, along = lay_path(manoeuvre.bends, car.ego), 0.0
    rows: list[tuple[float, ...]] = []
    while not script.is_over:
        ego, time = car.ego, len(rows) * STEP
        ahead, along = path_ahead(path, ego, along)
        command, error = controller.update(ego, plan(ahead, *script.ahead(ego.speed)), STEP, car.gear)
        speed = car.step(disturb(time, command) if disturb else command).speed
        motion = ego.speed, script.speed, (speed - ego.speed) / STEP, ego.yaw
        rows.append((time, *motion, script.to_go, error, *command))
        script.advance((ego.speed + speed) / 2)
    names = "time,speed,planned_speed,acceleration,yaw,to_go,lateral_error,throttle,steer,brake,gear"
    return np.rec.fromrecords(rows, names=names)


def stop_errors(trace: Any) -> Floats:
    """Metres by which the car ends beyond the point of each stop."""
    stopping = np.isfinite(trace.to_go)
    return np.asarray(-trace.to_go[stopping & ~np.r_[stopping[1:], False]])


def speed_error(trace: Any) -> float:
    """RMS in m/s, without the stops: there the car falls behind its plan on purpose, to roll out."""
    return rms((trace.speed - trace.planned_speed)[np.isinf(trace.to_go)])


def rms(values: Floats) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(np.square(values))))
