"""An agent in the ego's seat. Each kind comes down to a factory of drivers for `drive`."""

import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from agent.route import Route
from bridges.acting.actuator import to_command
from bridges.frames import to_location
from bridges.session import Session
from harness.agents.calls import IMPORT, AgentError, call
from harness.agents.undisclosed import Undisclosed
from harness.jobs.messages import SetupError
from ssc.scene import Scene

_PATH_SPACING = 5  # points of a route between those that the Traffic Manager is given


class Trip(NamedTuple):
    """What an agent is told as it gets in."""

    session: Session
    ego: Any
    route: Route
    seed: int


class Seat:
    """One of our drivers, made by `make_driver`."""

    def __init__(self, make_driver: Any) -> None:
        self.make_driver = make_driver

    def board(self, trip: Trip) -> None:
        """Get ready while the ego stands. This may tick the world."""

    def close(self) -> None:
        """Get out."""


class AutopilotSeat(Seat):
    """Has the Traffic Manager drive the route."""

    def __init__(self) -> None:
        super().__init__(self._take_over)

    def board(self, trip: Trip) -> None:
        self._trip, self._manager = trip, trip.session.traffic_manager(trip.seed)

    def step(self, scene: Scene) -> Undisclosed:
        return Undisclosed(to_command(self._trip.ego.get_control()))

    def _take_over(self, *_: object) -> "AutopilotSeat":
        ego, points = self._trip.ego, self._trip.route.points
        ego.set_autopilot(True, self._manager.get_port())
        path = [*points[_PATH_SPACING::_PATH_SPACING], points[-1]]
        self._manager.set_path(ego, [to_location(*point) for point in path])
        return self


def load_file(file: str) -> ModuleType:
    """Run a user's file, which may import those beside it."""
    path = Path(file)
    sys.path.insert(0, str(path.parent))
    specification = importlib.util.spec_from_file_location(f"_agent_{path.stem}", path)
    if specification is None or specification.loader is None:
        raise SetupError(f"--agent {path}: its name must end in .py")
    module = sys.modules[specification.name] = importlib.util.module_from_spec(specification)
    try:
        call(path.name, IMPORT, specification.loader.exec_module, module)
    except Exception as error:
        raise unfit(file, "imported", error) from None
    return module


def unfit(file: str, action: str, error: Exception) -> SetupError:
    """The error that stops a run whose agent cannot start. The stack goes to the log."""
    traceback.print_exception(error)
    cause = str(error) if isinstance(error, AgentError) else f"{type(error).__name__}: {error}"
    return SetupError(f"--agent {file}: cannot be {action}: {cause}")
