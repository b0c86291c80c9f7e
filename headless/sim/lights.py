"""Traffic lights. Those of one controller switch together, and the controllers of a group take turns."""

from dataclasses import dataclass, field

import numpy as np

from headless.physics.body import GREEN, RED, YELLOW
from headless.physics.zones import run_clocks

STAGES = (GREEN, YELLOW, RED)
TIMES = (10.0, 3.0, 2.0)  # s, by stage
LONE_TIMES = (10.0, 3.0, 10.0)  # for a light without a controller
ROUNDING = 1e-6  # s by which the steps may add up to too much


@dataclass
class LightController:
    rows: list[int]
    times: list[float]


@dataclass
class Group:
    index: int
    controllers: list[LightController]
    turn: int = 0
    stage: int = 0
    rows: list[int] = field(init=False)

    def __post_init__(self) -> None:
        self.rows = [row for controller in self.controllers for row in controller.rows]


class Lights:
    """Switches the lights among `states`, the rows that describe a map's signals to clients."""

    def __init__(self, states: np.ndarray, groups: list[list[list[int]]], lone: list[int]) -> None:
        self._states = states
        controllers = [[LightController(rows, list(TIMES)) for rows in group] for group in groups]
        controllers += [[LightController([row], list(LONE_TIMES))] for row in lone]
        self._groups = [Group(index, members) for index, members in enumerate(controllers)]
        self.group_of = {row: group for group in self._groups for row in group.rows}
        self._elapsed = np.zeros(len(self._groups))  # in the current stage
        self._due = np.zeros(len(self._groups))
        self._clock_of = np.full(len(states), -1)  # a light's group, while its controller has the turn
        self._frozen = False
        for group in self._groups:
            states["pole"][group.rows] = range(len(group.rows))
            for controller in group.controllers:
                states["times"][controller.rows] = controller.times
        self.reset_all()

    def advance(self, dt: float) -> None:
        if self._frozen or not self._run_clocks(dt):
            return
        for index in np.flatnonzero(self._elapsed > self._due):
            group = self._groups[index]
            if group.stage + 1 < len(STAGES):
                self._enter(group, group.turn, group.stage + 1)
            else:
                self._enter(group, (group.turn + 1) % len(group.controllers), 0)
        self._run_clocks(0.0)  # to show the new times

    def force(self, row: int, color: int) -> None:
        """Set one light, until its controller next changes."""
        self._states["color"][row] = color

    def set_time(self, row: int, color: int, seconds: float) -> None:
        group = self.group_of[row]
        controller = next(controller for controller in group.controllers if row in controller.rows)
        controller.times[STAGES.index(color)] = seconds
        self._states["times"][controller.rows] = controller.times
        self._due[group.index] = group.controllers[group.turn].times[group.stage] + ROUNDING

    def freeze(self, frozen: bool) -> None:
        self._frozen = self._states["frozen"] = frozen

    def reset(self, group: Group) -> None:
        self._states["color"][group.rows] = RED
        self._states["elapsed"][group.rows] = 0.0
        self._enter(group, 0, 0)

    def reset_all(self) -> None:
        for group in self._groups:
            self.reset(group)

    def _run_clocks(self, dt: float) -> bool:
        return bool(run_clocks(self._elapsed, self._due, dt, self._clock_of, self._states))

    def _enter(self, group: Group, turn: int, stage: int) -> None:
        self._clock_of[group.controllers[group.turn].rows] = -1
        group.turn, group.stage = turn, stage
        controller = group.controllers[turn]
        self._clock_of[controller.rows] = group.index
        self._states["color"][controller.rows] = STAGES[stage]
        self._elapsed[group.index], self._due[group.index] = 0.0, controller.times[stage] + ROUNDING
