"""The planner as a library. It needs no simulator."""

from importlib import import_module
from typing import Any

# Each name's module is imported on first use: numba takes a second to load, and the command line's help
# needs none of it.
_MODULES = {
    "Body": "scene",
    "CorridorSettings": "settings",
    "InputError": "errors",
    "LaneChange": "elements",
    "Limits": "settings",
    "Obstacle": "library",
    "Outcome": "optimizer",
    "PlannerSettings": "settings",
    "RedLight": "elements",
    "SolidLine": "elements",
    "SpeedLimit": "elements",
    "Start": "state",
    "StopSign": "elements",
    "Trajectory": "qp.trajectory",
    "plan": "library",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'ssc' has no attribute {name!r}")
    return getattr(import_module(f"ssc.{_MODULES[name]}"), name)
