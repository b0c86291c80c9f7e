"""Turns a trajectory and the measured state into a command."""

import math

import numpy as np

from agent.control.gearbox import Gearbox
from agent.control.pedals import Pedals
from agent.control.settings import ControlSettings
from agent.control.shifts import Shifts
from agent.control.steering import Steering
from agent.decision import Command
from ssc.arrays import plain
from ssc.qp.trajectory import Trajectory
from ssc.scene import Body, Ego


class Controller:
    """Tracks one trajectory after another. It remembers its commands, so call it once in every tick."""

    def __init__(self, settings: ControlSettings, body: Body) -> None:
        self._steering = Steering(settings, body)
        self._gearbox = Gearbox(settings, body)
        self._shifts = Shifts(settings, body)
        self._pedals = Pedals(settings)
        self._gear = 0  # as last asked for

    def update(
        self, ego: Ego, trajectory: Trajectory, dt: float, engaged: int | None = None
    ) -> tuple[Command, float]:
        """The command for the next `dt` seconds, and the rear axle's offset to the left of the path.

        `engaged` is `Scene.gear`. Without it the car is taken to be in the gear that is asked of it.
        """
        gear, path = self._gearbox.update(ego.speed), plain(trajectory.path)
        if not (math.isfinite(sum(ego)) and np.isfinite(path).all() and np.isfinite(trajectory.points).all()):
            return Command(brake=1.0, gear=gear), 0.0  # before it can get into what has been learned
        steer, lateral_error = self._steering.update(ego, path, dt)
        obeys, self._gear = engaged is None or engaged == self._gear != 0, gear
        shift = self._shifts.update(gear if obeys else engaged or 0, ego.speed)
        throttle, brake = self._pedals.update(ego, trajectory, self._shifts.ratio, dt, shift)
        return Command(throttle, steer, brake, gear), lateral_error
