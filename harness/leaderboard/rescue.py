"""Puts an evaluator's Traffic Manager under a `DeadlockWatch`."""

import importlib
from collections.abc import Callable
from typing import Any

from bridges.hosts.deadlock import DeadlockWatch


class Rescuer:
    """Guards every call of this process that ticks, from the moment that it asks for a Traffic Manager."""

    def __init__(self, host: str, port: int) -> None:
        self._watch: DeadlockWatch | None = None
        carla = importlib.import_module("carla")
        get_manager = carla.Client.get_trafficmanager

        def get_watched(client: Any, *arguments: Any) -> Any:
            manager = get_manager(client, *arguments)
            self._watch = self._watch or DeadlockWatch(manager.get_port(), (host, port))
            return manager

        carla.Client.get_trafficmanager = get_watched
        for owner, name in (
            (carla.World, "tick"),
            (carla.World, "apply_settings"),
            (carla.Client, "apply_batch_sync"),
        ):
            setattr(owner, name, self._guarded(getattr(owner, name)))

    @property
    def rescues(self) -> int:
        """How often the manager has been freed so far."""
        return self._watch.rescues if self._watch else 0

    def _guarded(self, call: Callable[..., Any]) -> Callable[..., Any]:
        def guarded(*arguments: Any, **keywords: Any) -> Any:
            if self._watch is None:
                return call(*arguments, **keywords)
            with self._watch.guard():
                return call(*arguments, **keywords)

        return guarded
