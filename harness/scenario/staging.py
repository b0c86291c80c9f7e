"""Sets a scenario up to the moment at which the drive begins. A run and `check` both come through here."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from agent.route import Route
from bridges.acting.stage import Stage
from bridges.maps.routes import map_and_route
from bridges.session import Session, open_session
from harness.agents.seats import Trip
from harness.scenario.director import Director
from harness.scenario.doubts import doubts
from harness.scenario.geometry import Line
from harness.scenario.idle_checks import StageLayout, idle_expectations
from harness.scenario.places import blame, first_stop_line, locate, require_models, with_limits
from harness.scenario.schema import Autopilot, Scenario
from ssc.semantic_map import SemanticMap

_log = logging.getLogger(__name__)


class Staged(NamedTuple):
    """A scenario that is ready to be driven."""

    semantic_map: SemanticMap
    route: Route
    ego: Any
    director: Director
    layout: StageLayout
    idle: dict[str, str]  # as `idle_expectations` gives them


@contextmanager
def staged(
    session: Session, scenario: Scenario, seed: int, board: Callable[[Trip], None] | None
) -> Iterator[Staged]:
    """Raises `InputError` for what cannot be staged, and logs a warning for what is hardly meant.

    `board` puts the driver into the ego. Without it no script is begun, and so no Traffic Manager is started.
    """
    stage = Stage(session)
    require_models(scenario, stage.blueprints)
    with blame("route"):
        semantic_map, route = map_and_route(session.world, scenario.keypoints)
    line = Line.through(route.points)
    semantic_map = with_limits(semantic_map, line, scenario.limits)
    if board and any(isinstance(step, Autopilot) for actor in scenario.actors for step in actor.do):
        session.traffic_manager(seed)  # starting it later would take a tick, and reset the lights
    with blame("ego.at"):
        start = locate(scenario.ego.at, stage, line)
        ego, puppet = stage.spawn_ego(start)
    if board:
        board(Trip(session, ego, route, seed))
    if scenario.ego.speed:
        puppet.launch(start, scenario.ego.speed)
    director = Director(scenario, seed, stage, line, puppet)
    ego_s = scenario.ego.at.s if scenario.ego.at.s is not None else line.locate(np.array([start]))[0][0]
    stop_line = first_stop_line(semantic_map, route, line)
    layout = StageLayout(line, float(ego_s), puppet.half_size[0], director.places(), stop_line)
    try:
        director.begin(with_scripts=bool(board))
        idle = idle_expectations(scenario, layout)
        for doubt in doubts(scenario, layout, stage, semantic_map, route):
            _log.warning("%s", doubt)
        for name, cause in idle.items():
            _log.warning("expect.%s will not be judged: %s", name, cause)
        yield Staged(semantic_map, route, ego, director, layout, idle)
    finally:
        stage.free_lights()


def rehearse(client: Any, scenario: Scenario) -> Staged:
    """Stage a scenario in the client's world, with nobody at the wheel, and clear it away again."""
    with open_session(client) as session, staged(session, scenario, 0, None) as ready:
        return ready
