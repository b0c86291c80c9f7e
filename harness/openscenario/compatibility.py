"""Gets ScenarioRunner's `master` past two obstacles. Its files stay as they are."""

import importlib
from typing import Any


def bridge_runner() -> None:
    """Call it once, with ScenarioRunner on the path."""
    _accept_bare_dates()
    _accept_untimed_routes()


def _accept_bare_dates() -> None:
    """Its catalogs have dates without a time, which only the xmlschema of 2020, its own pin, lets pass."""

    def validate(schema: Any, source: Any) -> None:
        for error in schema.iter_errors(source):
            if not str(error.reason).startswith("attribute date="):
                raise error

    importlib.import_module("xmlschema").XMLSchema.validate = validate


def _accept_untimed_routes() -> None:
    """It takes the length of a route's times, which only trajectories have, and so fails on every route."""
    atomics = importlib.import_module("srunner.scenariomanager.scenarioatomics.atomic_behaviors")
    build = atomics.ChangeActorWaypoints.__init__

    def timed(action: Any, actor: Any, waypoints: Any, times: Any = None, *others: Any, **named: Any) -> None:
        build(action, actor, waypoints, [None] * len(waypoints) if times is None else times, *others, **named)
        action._times = times

    atomics.ChangeActorWaypoints.__init__ = timed
