"""Keeps the import paths of release 0.1.0 working for the modules that have moved since."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "harness.baseline": "harness.werling.baseline",
    "harness.birdseye": "harness.views.birdseye",
    "harness.canvas": "harness.views.canvas",
    "harness.drive": "harness.driving.drive",
    "harness.evaluation": "harness.routes.evaluation",
    "harness.merge": "harness.run.merge",
    "harness.namespace": "harness.system.namespace",
    "harness.picture": "harness.views.picture",
    "harness.processes": "harness.system.processes",
    "harness.results": "harness.run.results",
    "harness.route_file": "harness.routes.route_file",
    "harness.route_job": "harness.routes.route_job",
    "harness.run_folder": "harness.run.run_folder",
    "harness.screen": "harness.run.screen",
    "harness.server": "harness.system.server",
    "harness.shapes": "harness.views.shapes",
    "harness.sweep": "harness.run.sweep",
    "harness.trace": "harness.driving.trace",
}


class MovedModules:
    """An import hook that gives the very same module under its old name, so patches and pickles agree."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
