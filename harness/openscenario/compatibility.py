"""Gets ScenarioRunner's `master` past a few obstacles. Its files stay as they are."""

import importlib
import io
from typing import Any

from bridges.maps.opendrive import load_opendrive
from bridges.maps.repairs import as_meant
from harness.leaderboard.patching import around


def bridge_runner() -> None:
    """Call it once, with ScenarioRunner on the path."""
    _accept_bare_dates()
    _accept_untimed_routes()
    _read_maps_repaired()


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

    @around(atomics.ChangeActorWaypoints, "__init__")
    def timed(
        build: Any, action: Any, actor: Any, waypoints: Any, times: Any = None, *rest: Any, **named: Any
    ) -> None:
        build(action, actor, waypoints, [None] * len(waypoints) if times is None else times, *rest, **named)
        action._times = times


def _read_maps_repaired() -> None:
    """It loads the story's map file as it stands if the server has another text, such as the repaired."""
    module: Any = importlib.import_module("srunner.scenarioconfigs.openscenario_configuration")
    module.open = lambda file, *_, **__: io.StringIO(as_meant(load_opendrive(file), file))
