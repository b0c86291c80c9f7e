"""The drives that a command asks for, out of a route file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harness.routes.route_file import RouteEntry, read_routes, select_routes


class Selection:
    """`subset` holds ids and ranges, or nothing for all routes. `town` replaces those of the file."""

    def __init__(self, file: Path, subset: str = "", repetitions: int = 1, town: str | None = None) -> None:
        self.file, self.town, self._repetitions = file, town, repetitions
        self.in_file = read_routes(file, town)
        self.chosen = select_routes(self.in_file, subset, str(file)) if subset else self.in_file

    def drives(self) -> Iterator[tuple[str, RouteEntry, int]]:
        """The name, route and repetition of each."""
        for route in self.chosen:
            for repetition in range(self._repetitions):
                yield f"RouteScenario_{route.id}_rep{repetition}", route, repetition

    def facts(self) -> dict[str, Any]:
        """For `describe_run`."""
        return {"route_file": self.file.name, "routes_in_file": len(self.in_file)}
