"""Stands between the loop and a driver that `make_driver` has built, ours included."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

from agent.decision import Command, Decision, Forecast
from harness.agents.answers import require_finite, wrong_type
from harness.agents.calls import FIRST_STEP, SET_UP, STEP, AgentError, call
from harness.agents.undisclosed import Undisclosed
from ssc.qp.trajectory import Trajectory
from ssc.scene import Scene

# What the log and the trace rely on. Were they to fail, it would look like a fault of ours.
_FIELDS = {"command": Command, "behavior": str, "fallback": str, "lateral_error": Real}
_PLAN_FIELDS = _FIELDS | {"trajectory": Trajectory, "forecast": Forecast, "stage_ms": dict}


class GuardedDriver:
    """Raises `AgentError` if the driver hangs, exits, or returns no decision that can be driven."""

    def __init__(self, agent: str, make_driver: Callable[..., Any], *setup: Any) -> None:
        self._agent, self._kind = agent, FIRST_STEP
        self._driver = call(agent, SET_UP, make_driver, *setup)
        if not hasattr(self._driver, "step"):
            raise AgentError(f"{agent}: its make_driver returned {self._driver!r:.60}, which has no step")

    def step(self, scene: Scene) -> Decision | Undisclosed:
        """The driver's decision."""
        agent = self._agent
        decision: Decision | Undisclosed = call(agent, self._kind, self._driver.step, scene)
        self._kind = STEP
        if not isinstance(decision, (Decision, Undisclosed)):
            raise wrong_type(agent, "what its step returned", decision, "a Decision")
        for field, kind in (_PLAN_FIELDS if isinstance(decision, Decision) else _FIELDS).items():
            value = getattr(decision, field)
            if not (kind is Real and type(value) is float) and not isinstance(value, kind):  # `Real` is slow
                raise wrong_type(agent, f"its decision's {field}", value, kind.__name__)
        require_finite(agent, decision.command)
        if not math.isfinite(decision.command.gear):
            raise AgentError(f"{agent}: its step gave the gear {decision.command.gear}")
        return decision
