"""Takes over where the planner, which only drives forward, cannot help: after a contact, and to back up.

Backing is a fall-back outside the corridor: a few metres, into space that nobody is in or about to enter.
"""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from agent.control.maps import clamp, wheel_angle
from agent.decision import Command
from ssc.behavior import Behavior
from ssc.corridor.occupancy import Futures
from ssc.frenet import CURVATURE, station
from ssc.planner import Plan, Task
from ssc.scene import Body, Ego
from ssc.state import Start

_LEAST = 1.0  # m worth backing
_GAIN = 12.0  # m of cost that a start farther back has to save
_TROUBLE = 200.0  # m of risk and of standing in others' way from which the car backs at once, and briskly
_AT_LIGHT = 20.0  # m before a red light within which there is nothing to gain
_LOOK_EVERY = 0.25  # s
_SETTLING = 0.45  # rad/m at which the offset dies away
_CLEARANCE = 0.8  # m kept behind the car
_AT_REST, _CREEPING = 0.1, 2.0  # m/s
_FORESIGHT = 2.0  # s
_LONGEST = 10.0  # s that one attempt may take
_STALL = 2.0  # s of throttle without motion, after which the car is against something
_REVERSE = -1


class Move(NamedTuple):
    """A stretch to back."""

    distance: float  # m
    speed: float  # m/s
    swing: float = 0.03  # 1/m: the most steering that swings the nose farther out
    clears_junction: bool = False  # at a red light, so back over its line


_AWAY, _RETREAT, _LET_GO = Move(5.0, 1.2), Move(9.0, 3.2, 0.2), Move(2.0, 1.0)


class State(Enum):
    """Who drives."""

    PLANNING = auto()
    BACKING = auto()
    STOPPING = auto()


class Recovery:
    """Backs when a start farther back has a better plan, and lets go of what the car has run up against."""

    def __init__(self, wait: float, step: float, body: Body, best_from: Callable[[Task], Behavior]) -> None:
        """`wait` is the time stuck before backing, and `step` that between predicted poses, in s."""
        self._wait, self._poses, self._body = wait, round(_FORESIGHT / step) + 1, body
        self._best_from = best_from
        self._state, self._move = State.PLANNING, _AWAY
        self._for = 0.0  # s in this state, or since the last look back
        self._stuck_for = self._pushing_for = self._trouble_for = 0.0  # s

    def update(
        self, ego: Ego, task: Task, plan: Plan, allowed: Callable[[], float], overrun: float, dt: float
    ) -> Command | None:
        """The command while it has taken over, else None.

        `allowed` gives the metres that the rules let it back, and `overrun` is `Stop.overrun`.
        """
        self._for += dt
        if self._state is State.PLANNING:
            move = self._due(ego, task, plan, allowed, overrun, dt) if self._wait > 0 else None
            if move is None:
                return None
            self._state, self._move, self._for = State.BACKING, move, 0.0
            self._stuck_for = self._pushing_for = 0.0
        line, start = task.ground.road.line, task.start
        curvature = line.item(station(start.s, len(line)), CURVATURE) + _bend(start, self._move)
        steer = clamp(wheel_angle(curvature, self._body) / self._body.max_steer, -1.0, 1.0)
        left = min(self._move.distance + ego.speed * dt, self._room(ego, plan.prediction.futures))
        left = left if self._move.clears_junction else min(left, allowed())
        self._move = self._move._replace(distance=left)
        if (
            self._state is State.BACKING
            and left > 0.2 - 0.1 * ego.speed + ego.speed**2 / 8
            and self._for < _LONGEST
        ):
            surplus = -ego.speed - self._move.speed
            return Command(
                clamp(0.3 - 0.4 * surplus, 0.0, 1.0), steer, clamp(surplus - 0.3, 0.0, 1.0), _REVERSE
            )
        self._state = State.PLANNING if abs(ego.speed) < _AT_REST else State.STOPPING
        return Command(0.0, steer, 1.0, _REVERSE)

    def _due(
        self, ego: Ego, task: Task, plan: Plan, allowed: Callable[[], float], overrun: float, dt: float
    ) -> Move | None:
        if abs(ego.speed) > _AT_REST:
            self._stuck_for *= ego.speed < _CREEPING
            self._pushing_for = self._trouble_for = 0.0
            return None
        self._stuck_for += dt
        self._pushing_for = self._pushing_for + dt if plan.trajectory.motion(dt)[1] > 3 * _AT_REST else 0.0
        self._trouble_for = self._trouble_for + dt if _is_in_trouble(task, plan, self._body) else 0.0
        in_trouble = self._trouble_for > _LOOK_EVERY
        waits = plan.trajectory.motion(_FORESIGHT)[0] < 0.5 and (in_trouble or self._stuck_for > self._wait)
        if self._for < _LOOK_EVERY or not (waits or self._pushing_for > _STALL):
            return None
        self._for, room = 0.0, self._room(ego, plan.prediction.futures)
        if waits and overrun > 0:
            return Move(overrun + _LEAST, _AWAY.speed, clears_junction=True) if room > overrun else None
        move = _LET_GO if not waits else _RETREAT if in_trouble else _AWAY
        move = move._replace(distance=min(move.distance, room, allowed()))
        if move.distance < _LEAST or (
            waits and task.goals.red_at < task.start.s + _AT_LIGHT and not in_trouble
        ):
            return None
        if not waits:
            return move
        back = self._best_from(task._replace(start=_farther_back(task.start, move)))
        saved = plan.chosen.cost - back.cost
        gained = back.seeds.s[-1] - plan.chosen.request.seeds.s[-1]
        return move if saved > _GAIN and (in_trouble or gained > _LEAST) else None

    def _room(self, ego: Ego, futures: Futures) -> float:
        """How far the car can back before it nears anyone, where they are or are about to be."""
        poses, length, width = futures.poses[:, : self._poses], futures.sizes[:, :1], futures.sizes[:, 1:2]
        dx, dy, turn = poses[..., 0] - ego.x, poses[..., 1] - ego.y, poses[..., 2] - ego.yaw
        cos, sin = math.cos(ego.yaw), math.sin(ego.yaw)
        ahead, aside = dx * cos + dy * sin, dy * cos - dx * sin
        along = length * np.abs(np.cos(turn)) + width * np.abs(np.sin(turn))
        across = length * np.abs(np.sin(turn)) + width * np.abs(np.cos(turn))
        behind = (ahead < 0) & (np.abs(aside) - across < self._body.half_width + 0.3)
        return float((-ahead - along)[behind].min(initial=math.inf)) - self._body.rear - _CLEARANCE


def _is_in_trouble(task: Task, plan: Plan, body: Body) -> bool:
    """Whether the car stands in danger or in others' way, out of its lane or in a junction."""
    start, junctions, costs = task.start, task.ground.road.junctions, plan.chosen.costs
    is_out = max(abs(start.offset), abs(start.offset + body.front * start.slope)) > 0.5
    exposed = is_out or junctions.item(station(start.s + body.front, len(junctions)))
    return exposed and costs.get("risk", 0.0) + costs.get("courtesy", 0.0) > _TROUBLE


def _bend(start: Start, move: Move) -> float:
    """The d2l/ds2 that backs the car towards the line."""
    bend = _SETTLING * (2 * start.slope - _SETTLING * start.offset)
    return clamp(bend, -move.swing, 0.25) if start.offset > 0 else clamp(bend, -0.25, move.swing)


def _farther_back(start: Start, move: Move) -> Start:
    """Where a move leaves the car."""
    step = move.distance / 10
    for _ in range(10):
        slope = start.slope - step * _bend(start, move)
        start = Start(start.s - step, start.offset - step * (start.slope + slope) / 2, slope=slope)
    return start
