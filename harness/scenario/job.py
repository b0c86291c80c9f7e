"""The job that runs one scenario with one seed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec

from agent.config import Config, config_from_dict
from agent.driver import Driver
from agent.route import Route
from harness.agents.choice import OWN_PARTS, Agent
from harness.agents.seats import about_agent, seat_of
from harness.driving.drive import Tick, load_kernels, progress_of
from harness.driving.loop import DriverFactory
from harness.jobs import Workplace
from harness.jobs.messages import Request
from harness.run.results import Record
from harness.scenario.encroachment import least_encroachment
from harness.scenario.places import blame
from harness.scenario.run import Run, run_scenario
from harness.scenario.schema import Scenario
from ssc.scene import Body, Scene
from ssc.semantic_map import SemanticMap


def warm(_: Request, say: Callable[[str], None]) -> None:
    """Load what all these jobs share, in the process that they are forked from."""
    load_kernels(say)


def play(arguments: dict[str, Any], workplace: Workplace) -> Record:
    """Stage the scenario in a fresh world, drive it and return its record."""
    scenario, config = (
        msgspec.convert(arguments["scenario"], Scenario),
        config_from_dict(arguments["configuration"]),
    )
    load_kernels(workplace.say)
    scenes: list[Scene] = []
    bodies: list[Body] = []

    def make_driver(config: Config, semantic_map: SemanticMap, route: Route, body: Body) -> Any:
        bodies.append(body)
        return seat.make_driver(config, semantic_map, route, body)

    def watch(tick: Tick) -> None:
        scenes.append(tick.scene)
        workplace.progress(*progress_of(tick))

    with (
        workplace.open_world() as session,
        seat_of(arguments.get("agent"), driver_for(arguments["planner"]), workplace.server) as seat,
        blame(arguments["source"]),
    ):
        about = {key: arguments[key] for key in ("seed", "planner")} | about_agent(arguments.get("agent"))
        about |= {"town": workplace.town, "server": workplace.server_label(session)}
        run = Run(
            workplace.name,
            scenario,
            arguments["seed"],
            config,
            make_driver,
            about,
            seat.board,
            workplace.watch,
            reads_map=not arguments.get("agent") or Agent(*arguments["agent"]).kind == OWN_PARTS,
        )
        record = run_scenario(session, run, workplace.folder, [watch])
    record["scenario"]["parameters"] = arguments["parameters"]
    record["scenario"]["encroachment"] = round(least_encroachment(scenes, bodies[0]), 2)
    return record


def driver_for(planner: str) -> DriverFactory:
    """What makes the driver with the planner of that name."""
    if planner == "ssc":
        return Driver
    from harness.werling.baseline import WerlingOptimizer

    return partial(Driver, optimizer=WerlingOptimizer)
