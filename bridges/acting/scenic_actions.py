"""The Python half of `scenic_ego.scenic`. Only this module needs Scenic."""

from typing import Any

import carla
from scenic.core.simulators import Action

from bridges.frames import to_location
from bridges.pilot import Pilot
from ssc.errors import InputError


class ApplyControl(Action):
    """A whole control. Scenic's own actions cannot choose a gear."""

    def __init__(self, control: carla.VehicleControl) -> None:
        self._control = control

    def applyTo(self, agent: Any, simulation: Any) -> None:
        """Called by Scenic before it ticks."""
        agent.carlaActor.apply_control(self._control)


def pilot_for(agent: Any, goal: Any, config: Any) -> Pilot:
    """`goal` is None, or anything with a position in Scenic's frame, which is also ours."""
    if getattr(agent, "carlaActor", None) is None:
        raise InputError("SscBehavior needs CARLA: write `model scenic.simulators.carla.model`")
    pilot = Pilot(agent.carlaActor, config)
    if goal is not None:
        pilot.set_destination(to_location(*getattr(goal, "position", goal)))
    return pilot
