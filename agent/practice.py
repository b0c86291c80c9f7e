"""A few made-up scenes that take the driver through all of its compiled code."""

import numpy as np

from agent.route import Route
from agent.swing import swings_into
from ssc.frenet import fit_line
from ssc.prediction.futures import Futures
from ssc.safety.check import first_contact
from ssc.safety.fallback import full_stop, straightening_path
from ssc.scene import Actors, Body, Ego, Kind, Scene
from ssc.semantic_map import Lane, SemanticMap
from ssc.state import Start


def straight_road(length: int, lanes: int, speed_limit: float) -> tuple[SemanticMap, Route]:
    """Lanes 3.5 m wide along the x axis, the first at y = 0, and a route along the middle one."""
    count = length + 1
    semantic_map = SemanticMap(
        "straight",
        tuple(
            Lane(
                np.c_[np.arange(count, dtype=float), np.full(count, 3.5 * lane), np.zeros(count)],
                np.full(count, 3.5),
                np.full(count, speed_limit),
                np.tile([lane > 0, lane < lanes - 1], (count, 1)),
                np.zeros((count, 2)),
                right=lane - 1,
                left=lane + 1 if lane < lanes - 1 else -1,
            )
            for lane in range(lanes)
        ),
    )
    return semantic_map, Route(semantic_map.lanes[lanes // 2].points, np.full(count, lanes // 2))


def practice_drive() -> tuple[SemanticMap, Route, list[Scene]]:
    """A free start, a stop behind a car, and a car that is suddenly under the bumper."""
    scenes = []
    for tick, gap in enumerate((60.0, 25.0, 3.0)):
        car = Actors(
            np.array([1]),
            np.array([int(Kind.VEHICLE)]),
            np.array([[gap, 3.5, 0.0, 0.0]]),
            np.zeros((1, 2)),
            np.ones((1, 3)),
        )
        scenes.append(
            Scene(0.05 * tick, Ego(0.4 * tick, 3.5, 0.0, 0.0, 8.0), car, np.zeros((0, 2), np.int64))
        )
    return *straight_road(150, 2, 10.0), scenes


def practise_rare_calls() -> None:
    """Call the kernels that only backing and the last resorts reach from Python."""
    line, body = fit_line([(0, 0), (60, 0)]), Body()
    stop = full_stop(straightening_path(line, Start(5.0, speed=5.0), 10.0, body.front), 5.0, 5.0, 2.0)
    nobody = Futures(np.zeros((0, 2, 4)), np.zeros((0, 4)))
    first_contact(stop, nobody, np.zeros(0, np.int64), 0.2, body, line)
    swings_into(Ego(0.0, 0.0, 0.0, 0.0, -1.0), 0.0, Actors.none(), body)
