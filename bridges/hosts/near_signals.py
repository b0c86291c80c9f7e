"""Has our headless server leave far lights and signs out of its snapshots.

A large town has thousands. The client decodes each at every tick, and the Traffic Manager and the official
criteria then walk them all. They go on working for the vehicles that meet them.
"""

from collections.abc import Sequence

from bridges.hosts.raw_rpc import METADATA, is_answered, request

REACH = 500.0  # m from the route: scenarios are built within this of the ego, and nothing looks farther
CELL = 20.0  # m; a point to each such square stands for the route
TIMEOUT = 60.0  # s


def show_signals_near(host: str, port: int, route: Sequence[Sequence[float]]) -> None:
    """`route` is dense, with x and y in CARLA's frame. It holds from the next tick until the next world."""
    points = sorted({(CELL * round(point[0] / CELL), CELL * round(point[1] / CELL)) for point in route})
    is_answered(host, port, request("show_signals_near", METADATA, points, REACH + CELL), TIMEOUT)
