"""Puts the agent that a job names into the ego's seat."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from agent.driver import Driver
from bridges.hosts.raw_rpc import METADATA, is_answered, request
from bridges.session import Address, ServerError
from harness.agents.choice import AUTOPILOT, LEADERBOARD, OURS, Agent
from harness.agents.guarded_driver import GuardedDriver
from harness.agents.leaderboard_seat import LeaderboardSeat
from harness.agents.seats import AutopilotSeat, Seat, load_file
from harness.driving.loop import DriverFactory

_SERVER_PATIENCE = 10.0  # s


@contextmanager
def seat_of(agent: Agent, address: Address, planner: str = "ssc") -> Iterator[Seat]:
    """`planner` is that of our own driver."""
    if agent.kind == LEADERBOARD:
        seat: Seat = LeaderboardSeat(agent, address)
    elif agent.kind == AUTOPILOT:
        seat = AutopilotSeat()
    else:
        make_driver = driver_for(planner) if agent.kind == OURS else load_file(agent.file).make_driver
        seat = Seat(partial(GuardedDriver, agent.name, make_driver))
    with closing(seat):
        yield seat
        # An agent that asks the server something also hangs or fails if that does.
        if agent.kind != OURS and not is_answered(*address, request("version", METADATA), _SERVER_PATIENCE):
            raise ServerError("the server stopped answering")


def driver_for(planner: str) -> DriverFactory:
    """What makes our driver with the planner of that name."""
    if planner == "ssc":
        return Driver
    from harness.werling.baseline import WerlingOptimizer  # which needs an extra

    return partial(Driver, optimizer=WerlingOptimizer)
