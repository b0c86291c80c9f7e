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
from agent.swing import swings_into
from ssc.behavior import Behavior, Task
from ssc.frenet import CURVATURE, station
from ssc.mpdm.tuning import TUNING
from ssc.planner import Choice
from ssc.prediction.futures import Futures
from ssc.road import LEFT_SIDE, Beside
from ssc.scene import Actors, Body, Ego
from ssc.state import Start

_LEAST = 1.0  # m worth backing
_GAIN = 12.0  # m of cost that a start farther back has to save
_IMPACT = 15.0  # m/s2 without the brake: CARLA's gearbox jolts by up to 13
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


class Cycle(NamedTuple):
    """What the driver knows in one step."""

    ego: Ego
    task: Task
    choice: Choice
    allowed: Callable[[], float]  # gives the metres that the rules let it back
    overrun: float  # as in `Stop`
    threatened: bool  # the plan meets somebody who does not give way
    braked: bool  # in the last step
    actors: Actors


class State(Enum):
    """Who drives."""

    PLANNING = auto()
    BACKING = auto()
    STOPPING = auto()  # after backing
    HIT = auto()


class Recovery:
    """Backs when a start farther back has a better plan, and lets go of what the car has run up against."""

    def __init__(self, wait: float, step: float, body: Body, best_from: Callable[[Task], Behavior]) -> None:
        """`wait` is the time stuck before backing, and `step` that between predicted poses, in s."""
        self._wait, self._poses, self._body = wait, round(_FORESIGHT / step) + 1, body
        self._best_from = best_from
        self._state, self._move = State.PLANNING, _AWAY
        self._for = 0.0  # s in this state, or since the last look back
        self._stuck_for = self._pushing_for = self._trouble_for = 0.0  # s

    def update(self, cycle: Cycle, dt: float) -> Command | None:
        """The command while it has taken over, else None."""
        self._for += dt
        if self._state is State.PLANNING and cycle.ego.acceleration < -_IMPACT and not cycle.braked:
            self._state = State.HIT
        if self._state is State.HIT:
            if abs(cycle.ego.speed) < _AT_REST:
                self._begin(_LET_GO if self._wait > 0 else _LET_GO._replace(distance=0.0))
            return Command(brake=1.0)
        if self._state is State.PLANNING:
            move = self._due(cycle, dt) if self._wait > 0 else None
            if move is None:
                return None
            self._begin(move)
        return self._backing(cycle, dt)

    def _begin(self, move: Move) -> None:
        self._state, self._move, self._for = State.BACKING, move, 0.0
        self._stuck_for = self._pushing_for = 0.0

    def _backing(self, cycle: Cycle, dt: float) -> Command:
        ego, line, start = cycle.ego, cycle.task.ground.road.line, cycle.task.start
        curvature = line.item(station(start.s, len(line)), CURVATURE) + _bend(start, self._move)
        steer = clamp(wheel_angle(curvature, self._body) / self._body.max_steer, -1.0, 1.0)
        steer = 0.0 if swings_into(ego, steer, cycle.actors, self._body) else steer
        left = min(self._move.distance + ego.speed * dt, self._room(ego, cycle.choice.prediction.futures))
        left = left if self._move.clears_junction else min(left, cycle.allowed())
        self._move, stopping = self._move._replace(distance=left), 0.2 - 0.1 * ego.speed + ego.speed**2 / 8
        if self._state is State.BACKING and left > stopping and self._for < _LONGEST:
            surplus = -ego.speed - self._move.speed
            throttle, brake = clamp(0.3 - 0.4 * surplus, 0.0, 1.0), clamp(surplus - 0.3, 0.0, 1.0)
            return Command(throttle, steer, brake, _REVERSE)
        self._state = State.PLANNING if abs(ego.speed) < _AT_REST else State.STOPPING
        return Command(0.0, steer, 1.0, _REVERSE)

    def _due(self, cycle: Cycle, dt: float) -> Move | None:
        ego, task, choice, allowed, overrun, *_ = cycle
        if abs(ego.speed) > _AT_REST:
            self._stuck_for *= ego.speed < _CREEPING
            self._pushing_for = self._trouble_for = 0.0
            return None
        self._stuck_for += dt
        self._pushing_for = self._pushing_for + dt if choice.trajectory.motion(dt)[1] > 3 * _AT_REST else 0.0
        self._trouble_for = self._trouble_for + dt if _is_in_trouble(cycle, self._body) else 0.0
        in_trouble = self._trouble_for > _LOOK_EVERY
        waits = choice.trajectory.motion(_FORESIGHT)[0] < 0.5 and (in_trouble or self._stuck_for > self._wait)
        if self._for < _LOOK_EVERY or not (waits or self._pushing_for > _STALL):
            return None
        self._for, room = 0.0, self._room(ego, choice.prediction.futures)
        if waits and overrun > 0:
            return Move(overrun + _LEAST, _AWAY.speed, clears_junction=True) if room > overrun else None
        move = _LET_GO if not waits else _RETREAT if in_trouble else _AWAY
        move = move._replace(distance=min(move.distance, room, allowed()))
        is_due = move.distance >= _LEAST and (not waits or self._gains(task, choice, move, in_trouble))
        return move if is_due else None

    def _gains(self, task: Task, choice: Choice, move: Move, in_trouble: bool) -> bool:
        """Whether a start farther back is worth the move."""
        # A gap that can be seen from here would be gone by the time that the car has backed.
        gets_on = any(each.request.seeds.s[-1] > task.start.s + _AWAY.distance for each in choice.options)
        if not in_trouble and (gets_on or task.goals.red_at < task.start.s + _AT_LIGHT):
            return False
        back = self._best_from(task._replace(start=_farther_back(task.start, move)))
        gained = back.seeds.s[-1] - choice.chosen.request.seeds.s[-1]
        return choice.chosen.behavior.cost - back.cost > _GAIN and (in_trouble or gained > _LEAST)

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


def _is_in_trouble(cycle: Cycle, body: Body) -> bool:
    """Whether the car stands in the oncoming lane, or in danger out of its lane or in a junction."""
    start, road = cycle.task.start, cycle.task.ground.road
    nose, j = start.offset + body.front * start.slope, station(start.s + body.front, len(road.line))
    over = max(start.offset, nose) + body.half_width - road.half_widths.item(j)
    exposed = max(abs(start.offset), abs(nose)) > 0.5 or road.junctions.item(j)
    oncoming = over > TUNING.lane_spare and road.beside[j, LEFT_SIDE] == Beside.ONCOMING
    return oncoming or (exposed and cycle.threatened)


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
