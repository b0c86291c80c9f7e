"""Puts an evaluator's Traffic Manager under a `DeadlockWatch`."""

import importlib
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from bridges.hosts.deadlock import DeadlockWatch
from harness.leaderboard.patching import around


class Rescuer:
    """Guards every call of this process that ticks, from the moment that it asks for a Traffic Manager."""

    def __init__(self, host: str, port: int) -> None:
        self._watch: DeadlockWatch | None = None
        carla = importlib.import_module("carla")

        @around(carla.Client, "get_trafficmanager")
        def get_watched(get_manager: Any, *arguments: Any) -> Any:
            manager = get_manager(*arguments)
            self._watch = self._watch or DeadlockWatch(manager.get_port(), (host, port))
            return manager

        around(carla.World, "tick")(self._guarded)
        around(carla.World, "apply_settings")(self._guarded)
        around(carla.Client, "apply_batch_sync")(self._guarded)

    @property
    def rescues(self) -> int:
        """How often the manager has been freed so far."""
        return self._watch.rescues if self._watch else 0

    def _guarded(self, call: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        with self._watch or nullcontext():
            return call(*arguments, **keywords)
