"""Puts an agent into the ego's seat. Each kind comes down to a factory of drivers for `drive`."""

import importlib.util
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from agent.route import Route
from bridges.acting.actuator import to_command
from bridges.frames import to_location
from bridges.hosts.raw_rpc import METADATA, is_answered, request
from bridges.session import Address, ServerError, Session
from harness.agents.calls import IMPORT, AgentError, call
from harness.agents.choice import AUTOPILOT, OWN_PARTS, Agent
from harness.agents.guarded_driver import GuardedDriver
from harness.agents.undisclosed import Undisclosed
from harness.jobs.messages import SetupError
from ssc.scene import Scene

_PATH_SPACING = 5  # points of a route between those that the Traffic Manager is given
_OUR_NAME = "our driver"
_SERVER_PATIENCE = 10.0  # s


class Trip(NamedTuple):
    """What an agent is told as it gets in."""

    session: Session
    ego: Any
    route: Route
    keypoints: Sequence[Sequence[float]]  # x, y, z in CARLA's frame
    seed: int


class Seat:
    """One of our drivers, made by `make_driver`."""

    def __init__(self, make_driver: Any) -> None:
        self.make_driver = make_driver

    def board(self, trip: Trip) -> None:
        """Get ready while the ego stands. This may tick the world."""

    def close(self) -> None:
        """Get out."""


class _Autopilot(Seat):
    def __init__(self) -> None:
        super().__init__(self._take_over)

    def board(self, trip: Trip) -> None:
        self._trip, self._manager = trip, trip.session.traffic_manager(trip.seed)

    def step(self, scene: Scene) -> Undisclosed:
        return Undisclosed(to_command(self._trip.ego.get_control()))

    def _take_over(self, *_: object) -> "_Autopilot":
        ego, points = self._trip.ego, self._trip.route.points
        ego.set_autopilot(True, self._manager.get_port())
        path = [*points[_PATH_SPACING::_PATH_SPACING], points[-1]]
        self._manager.set_path(ego, [to_location(*point) for point in path])
        return self


@contextmanager
def seat_of(agent: Sequence[str] | None, ours: Any, address: Address) -> Iterator[Seat]:
    """`agent` holds the fields of an `Agent`. Without one, `ours` makes the driver."""
    chosen = Agent(*agent) if agent else None
    if chosen is None or chosen.kind == OWN_PARTS:
        name, make_driver = (chosen.name, load_file(chosen.file).make_driver) if chosen else (_OUR_NAME, ours)
        seat = Seat(partial(GuardedDriver, name, make_driver))
    elif chosen.kind == AUTOPILOT:
        seat = _Autopilot()
    else:
        from harness.agents.leaderboard_seat import LeaderboardSeat

        seat = LeaderboardSeat(chosen, address)
    with closing(seat):
        yield seat
        # An agent that asks the server something also hangs or fails if that does.
        if chosen and not is_answered(*address, request("version", METADATA), _SERVER_PATIENCE):
            raise ServerError("the server stopped answering")


def about_agent(agent: Sequence[str] | None) -> dict[str, str]:
    """What a log says of who drove: nothing if it was our driver."""
    return {"agent": Agent(*agent).name} if agent else {}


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
