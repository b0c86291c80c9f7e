"""The job that plays one OpenSCENARIO file with one seed. ScenarioRunner runs in the job's own process."""

import importlib
import os
import random
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

import carla
import numpy as np

from agent.config import config_from_dict
from bridges.acting.spectator import chase_view
from bridges.pilot import Pilot
from bridges.session import Session, free_port, is_opendrive_path, load_town
from harness.agents.choice import Agent
from harness.agents.seating import seat_of
from harness.driving.drive import load_kernels
from harness.driving.recording import Parts
from harness.jobs import Workplace
from harness.jobs.messages import JobRequest
from harness.leaderboard.compatibility import bridge_python
from harness.leaderboard.rescue import Rescuer
from harness.openscenario.compatibility import bridge_runner
from harness.openscenario.stand_in import Seated, StandIn
from harness.openscenario.trust import forbid_code
from harness.run.results import Record

_TIMEOUT = 120.0  # s that ScenarioRunner waits for the server, and for one tick of ours


def warm(request: JobRequest, say: Callable[[str], None]) -> None:
    """Load what all these jobs share, in the process that they are forked from."""
    load_kernels(say)
    root, agents = request.job.arguments["runner"]
    if root not in sys.path:
        os.environ["SCENARIO_RUNNER_ROOT"] = root
        sys.path += [root, agents]
        bridge_python()
        bridge_runner()
    importlib.import_module("scenario_runner")


def play(arguments: dict[str, Any], workplace: Workplace) -> Record:
    """Play the file in a fresh world, and return its record with ScenarioRunner's verdict."""
    runner, config = sys.modules["scenario_runner"], config_from_dict(arguments["configuration"])
    with ExitStack() as stack:
        session = stack.enter_context(workplace.open_world())
        if workplace.address is None and is_opendrive_path(workplace.town):
            # ScenarioRunner knows a user's map only by the name of a generated world.
            session.world = load_town(session.client, str(workplace.town_file))
        seat = stack.enter_context(
            seat_of(Agent(*arguments["agent"]), workplace.server, arguments["planner"])
        )
        about = {"name": workplace.name, **workplace.meta(session)}
        port = free_port(workplace.traffic_manager_port)

        def take_seat(ego: carla.Vehicle) -> Seated:
            parts = stack.enter_context(closing(Parts(workplace.folder, about, ego)))
            pilot = Pilot(ego, config, make_driver=seat.make_driver, open_recorder=parts)
            return Seated(
                pilot, parts, stack.enter_context(chase_view(session.world, ego.id, workplace.watch))
            )

        if not arguments["trusted"]:
            forbid_code()  # before the stand-in wraps the same constructor
        stand_in = StandIn(runner, take_seat, arguments["game_limit"], workplace.progress)
        sys.argv = _command_line(arguments, workplace, port)
        _seed(runner, arguments["seed"])
        with _tidied(session, port):
            Rescuer(*workplace.server)
            runner.main()
        return stand_in.record(workplace.name, arguments["file"], about)


def _command_line(arguments: dict[str, Any], workplace: Workplace, manager_port: int) -> list[str]:
    host, port = workplace.server
    options = {"openscenario": arguments["file"], "host": host, "port": port, "timeout": _TIMEOUT}
    options |= {"trafficManagerPort": manager_port, "trafficManagerSeed": arguments["seed"]}
    if overrides := arguments["overrides"]:
        options["openscenarioparams"] = ",".join(f"{name}:{value}" for name, value in overrides.items())
    return ["scenario_runner.py", "--sync", "--output", *(f"--{k}={value}" for k, value in options.items())]


def _seed(runner: Any, seed: int) -> None:
    """For the models and places that ScenarioRunner draws, and for a file's own controllers."""
    random.seed(seed)
    np.random.seed(seed)
    runner.CarlaDataProvider.get_random_seed().seed(seed)


@contextmanager
def _tidied(session: Session, manager_port: int) -> Iterator[None]:
    """Undo what ScenarioRunner leaves behind, in this process and in the world."""
    world, handler = session.world, signal.getsignal(signal.SIGTERM)
    weather, found = world.get_weather(), {actor.id for actor in world.get_actors()}
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, handler)
        with suppress(RuntimeError):  # a server that is gone needs nothing back
            session.client.get_trafficmanager(manager_port).shut_down()
            session.adopt([actor.id for actor in world.get_actors() if actor.id not in found])
            world.set_weather(weather)
            world.freeze_all_traffic_lights(False)
