"""The job that runs one scenario with one seed."""

from collections.abc import Callable
from typing import Any

import msgspec

from agent.config import Config, config_from_dict
from agent.route import Route
from harness.agents.choice import OURS, OWN_PARTS, Agent
from harness.agents.seating import seat_of
from harness.driving.drive import LiveTick, load_kernels, progress_of
from harness.jobs import Workplace
from harness.jobs.messages import JobRequest
from harness.run.results import Record
from harness.scenario.encroachment import least_encroachment
from harness.scenario.places import blame
from harness.scenario.run import ScenarioRun, run_scenario
from harness.scenario.schema import Scenario
from ssc.scene import Body, Scene
from ssc.semantic_map import SemanticMap


def warm(_: JobRequest, say: Callable[[str], None]) -> None:
    """Load what all these jobs share, in the process that they are forked from."""
    load_kernels(say)


def play(arguments: dict[str, Any], workplace: Workplace) -> Record:
    """Stage the scenario in a fresh world, drive it and return its record."""
    scenario, agent = msgspec.convert(arguments["scenario"], Scenario), Agent(*arguments["agent"])
    scenes: list[Scene] = []
    bodies: list[Body] = []

    def make_driver(config: Config, semantic_map: SemanticMap, route: Route, body: Body) -> Any:
        bodies.append(body)
        return seat.make_driver(config, semantic_map, route, body)

    def watch(tick: LiveTick) -> None:
        scenes.append(tick.scene)
        workplace.progress(*progress_of(tick))

    with (
        workplace.open_world() as session,
        seat_of(agent, workplace.server, arguments["planner"]) as seat,
        blame(arguments["source"]),
    ):
        run = ScenarioRun(
            name=workplace.name,
            scenario=scenario,
            seed=arguments["seed"],
            config=config_from_dict(arguments["configuration"]),
            make_driver=make_driver,
            about=workplace.meta(session),
            board=seat.board,
            watch=workplace.watch,
            reads_map=agent.kind in (OURS, OWN_PARTS),
        )
        record = run_scenario(session, run, workplace.folder, [watch])
    record["scenario"]["parameters"] = arguments["parameters"]
    record["scenario"]["encroachment"] = round(least_encroachment(scenes, bodies[0]), 2)
    return record
