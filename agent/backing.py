"""Backs away from what is too near to steer round, out of the oncoming lane, or to regain a run-up.

The planner only drives forward, so this is a fall-back outside the corridor: a few metres, slowly, into
space that nobody is in or about to enter.
"""

import math
from collections.abc import Callable

import numpy as np

from agent.control.maps import clamp, wheel_angle
from agent.decision import Command
from ssc.frenet import CURVATURE, STEP, station
from ssc.mpdm.situation import BORROW
from ssc.mpdm.traffic import FAST
from ssc.occupancy import ROW, S_FROM, SLICE
from ssc.planner import Plan, Task
from ssc.prediction.tracks import STILL_FOR
from ssc.road import Beside
from ssc.scene import Body, Ego, Kind

_TOO_NEAR = 3.0  # m to the obstacle's box, along the line
_RUN_UP = 6.5  # m: from nearer, pulling out into oncoming traffic takes a slow, sharp turn
_SHORT = 2.5  # m of a run-up that may be missing
_LEAST = 1.0  # m worth backing
_AWAY, _RETREAT = (5.0, 1.2), (9.0, 3.2)  # m and m/s: from an obstacle, and out of the oncoming lane
_SETTLING = 0.45  # rad/m at which the offset dies away
_CLEARANCE = 0.8  # m kept behind the car
_AT_REST = 0.1  # m/s
_FORESIGHT = 2.0  # s
_LONGEST = 10.0  # s that one attempt may take
_REVERSE = -1


class Backing:
    """Counts how long the car has been boxed in, and then takes over."""

    def __init__(self, wait: float, step: float, body: Body) -> None:
        """`wait` is the time boxed in before backing, and `step` that between predicted poses, in s."""
        self._wait, self._poses, self._body = wait, round(_FORESIGHT / step) + 1, body
        self._racing = FAST * step  # m from one pose to the next
        self._boxed_in = 0.0  # s
        self._left, self._speed = 0.0, 0.0  # m still to back, and m/s
        self._time_left = 0.0  # s; positive while backing

    def update(
        self, ego: Ego, task: Task, plan: Plan, allowed: Callable[[], float], dt: float
    ) -> Command | None:
        """The command while backing, else None. `allowed` gives the metres of it that the rules allow."""
        if self._time_left <= 0:
            manoeuvre = self._due(ego, task, plan, dt)
            if manoeuvre is None or min(self._room(ego, plan), allowed()) < _LEAST:
                return None
            self._boxed_in, (self._left, self._speed), self._time_left = 0.0, manoeuvre, _LONGEST
        self._left = min(self._left + ego.speed * dt, self._room(ego, plan), allowed())
        self._time_left -= dt
        steer = clamp(wheel_angle(_curvature(task), self._body) / self._body.max_steer, -1.0, 1.0)
        if self._left > 0.2 + 0.1 * -ego.speed + ego.speed**2 / 8 and self._time_left > 1.0:
            surplus = -ego.speed - self._speed
            return Command(
                clamp(0.3 - 0.4 * surplus, 0.0, 1.0), steer, clamp(surplus - 0.3, 0.0, 1.0), _REVERSE
            )
        self._left, self._time_left = 0.0, 0.0 if abs(ego.speed) < _AT_REST else 1.0
        return Command(0.0, steer, 1.0, _REVERSE)

    def _due(self, ego: Ego, task: Task, plan: Plan, dt: float) -> tuple[float, float] | None:
        """The distance and the speed to back at, if it is time to."""
        waiting = self._wait > 0 and abs(ego.speed) < _AT_REST and plan.trajectory.motion(_FORESIGHT)[0] < 0.5
        self._boxed_in = self._boxed_in + dt if waiting and _is_boxed_in(task, plan) else 0.0
        if waiting and _is_stranded(task, plan, self._body):
            return _RETREAT
        if self._wait > 0 and abs(ego.speed) < _AT_REST and plan.lacks_run_up > _SHORT:
            return plan.lacks_run_up + _LEAST, _RETREAT[1]
        return _AWAY if self._boxed_in > self._wait else None

    def _room(self, ego: Ego, plan: Plan) -> float:
        """How far the car can back before it nears anyone, where they are or are about to be."""
        poses, sizes = plan.prediction.futures
        poses, length, width = poses[:, : self._poses], sizes[:, :1], sizes[:, 1:2]
        dx, dy, turn = poses[..., 0] - ego.x, poses[..., 1] - ego.y, poses[..., 2] - ego.yaw
        cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
        ahead, aside = dx * cos + dy * sin, dy * cos - dx * sin
        along = length * np.abs(np.cos(turn)) + width * np.abs(np.sin(turn))
        across = length * np.abs(np.sin(turn)) + width * np.abs(np.cos(turn))
        # Racing traffic that passes the car's flank is what it backs away from.
        racing = np.hypot(*(poses[:, 1, :2] - poses[:, 0, :2]).T) > self._racing
        level = np.where(racing, 0.0, self._body.wheelbase)[:, None]
        behind = (ahead < level) & (np.abs(aside) - across < self._body.half_width + 0.3)
        return float((-ahead - along)[behind].min(initial=math.inf)) - self._body.rear - _CLEARANCE


def _is_boxed_in(task: Task, plan: Plan) -> bool:
    row, prediction = plan.chosen.cause, plan.prediction
    if row < 0 or task.goals.red_at < math.inf:
        return False
    actor = prediction.rows.item(row)
    if prediction.tracks.item(actor, STILL_FOR) == 0 or prediction.actors.kinds.item(actor) == Kind.WALKER:
        return False
    boxes = plan.space.boxes
    own = boxes[(boxes[:, SLICE] == 0) & (boxes[:, ROW] == row), S_FROM]
    here, junctions = int(task.start.s / STEP), task.ground.road.junctions
    passing = (
        any(option.policy == BORROW for option in plan.options) and not junctions[here : here + 24].any()
    )
    return bool(own.min(initial=math.inf) < task.start.s + (_RUN_UP if passing else _TOO_NEAR))


def _is_stranded(task: Task, plan: Plan, body: Body) -> bool:
    """Whether the car has given up a pass, and stands with its nose in the way of oncoming traffic."""
    road, start = task.ground.road, task.start
    here = station(start.s, len(road.line))
    nose = start.offset + max(body.front * start.slope, 0.0) + body.half_width
    in_the_way = road.beside[here, 1] == Beside.ONCOMING and nose > road.half_widths[here] + 0.3
    return bool(in_the_way and start.slope > 0 and any(option.policy == BORROW for option in plan.options))


def _curvature(task: Task) -> float:
    """The curvature that backs the car towards the line, without swinging its nose farther out."""
    line, start = task.ground.road.line, task.start
    bend = _SETTLING * (2 * start.slope - _SETTLING * start.offset)
    bend = max(bend, -0.03) if start.offset > 0 else min(bend, 0.03)
    return float(line[station(start.s, len(line)), CURVATURE]) + clamp(bend, -0.25, 0.25)
