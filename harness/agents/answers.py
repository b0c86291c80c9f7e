"""Refuses what an agent returns if it is no control. Other agents' environments import this too."""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

from harness.agents.calls import FIRST_STEP, STEP, AgentError, call

_LEVERS = ("throttle", "steer", "brake")


def wrong_type(agent: str, what: str, value: object, wanted: str) -> AgentError:
    """The error for a `value`, which is the agent's `what`."""
    found = "None" if value is None else f"of type {type(value).__name__}"
    return AgentError(f"{agent}: {what} is {found}, not {wanted}")


def require_finite(agent: str, control: Any) -> None:
    """For a `Command` or a `carla.VehicleControl`."""
    if not math.isfinite(control.throttle + control.steer + control.brake):
        values = ", ".join(f"{lever} {getattr(control, lever):g}" for lever in _LEVERS)
        raise AgentError(f"{agent}: its step gave a control that is not finite: {values}")


def checked_steps(agent: str, step: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap the call that asks a leaderboard agent for its control."""
    kind, control_type = FIRST_STEP, import_module("carla").VehicleControl

    def checked(*arguments: Any) -> Any:
        nonlocal kind
        try:
            control = call(agent, kind, step, *arguments)
        except AttributeError as error:
            if "'manual_gear_shift'" in str(error):  # the leaderboard sets it on whatever it is given
                raise AgentError(f"{agent}: its run_step returned no carla.VehicleControl") from error
            raise
        kind = STEP
        if not isinstance(control, control_type):
            raise wrong_type(agent, "what its step returned", control, "a carla.VehicleControl")
        require_finite(agent, control)
        return control

    return checked
