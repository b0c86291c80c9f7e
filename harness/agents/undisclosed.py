"""The step of an agent that shows only its control."""

import math
from typing import Any, NamedTuple

from agent.decision import Command, Decision
from harness.log import RunLog
from ssc.scene import Scene


class Undisclosed(NamedTuple):
    """Stands where a `Decision` would."""

    command: Command
    control: Any = None  # as the agent gave it; None if it applies its own
    behavior: str = ""
    fallback: str = ""
    lateral_error: float = math.nan
    relaxations: tuple[str, ...] = ()


def log_step(log: RunLog, scene: Scene, decision: Decision | Undisclosed, applied: Command) -> None:
    """Add either kind of step to a log."""
    if isinstance(decision, Undisclosed):
        log.tick(scene, None, applied)
    else:
        log.tick(scene, decision, None if applied is decision.command else applied)
