"""The job that drives one route of a route file."""

import math
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from agent.config import config_from_dict
from bridges.acting.traffic import spawn_ego, spawn_traffic
from bridges.acting.walkers import Crowd
from bridges.map_reader import keep_map
from bridges.maps.opendrive import opendrive_text
from bridges.maps.routes import map_and_route
from harness.agents.choice import Agent
from harness.agents.seating import seat_of
from harness.agents.seats import Trip
from harness.criteria import Judge, Plan
from harness.driving.drive import LiveTick, Task, drive, load_kernels, progress_of
from harness.jobs import Workplace
from harness.jobs.messages import JobRequest
from harness.run.likeness import digest
from harness.run.results import Record
from harness.scenario.places import blame
from ssc.arrays import Floats


def warm(request: JobRequest, say: Callable[[str], None]) -> None:
    """Load what all these jobs share, in the process that they are forked from."""
    load_kernels(say)
    if request.town_file:
        _keep_town(request.town_file, Path(request.town_file).stat().st_mtime_ns)


@lru_cache(maxsize=1)
def _keep_town(file: str, _version: int) -> None:
    keep_map(opendrive_text(file), file)


def drive_route(arguments: dict[str, Any], workplace: Workplace) -> Record:
    """Set the route up in a fresh world, drive it and return its record."""
    config, wanted = config_from_dict(arguments["configuration"]), arguments["traffic"]
    with (
        workplace.open_world(navigation=bool(arguments.get("walkers"))) as session,
        Crowd(session) as crowd,
        seat_of(Agent(*arguments["agent"]), workplace.server) as seat,
    ):
        with blame(arguments["source"]):
            semantic_map, route = map_and_route(session.world, np.array(arguments["keypoints"]))
        plan = Plan.from_route(route)
        workplace.hide_far_signals(plan.points)
        ego = spawn_ego(session, plan.points[0], plan.start_yaw)
        seat.board(Trip(session, ego, route, arguments["seed"]))
        traffic = spawn_traffic(session, wanted, arguments["seed"], np.array(plan.points))
        if traffic < wanted:
            workplace.say(f"warning: the map has room for {traffic} of the {wanted} vehicles")
        about = {
            **workplace.meta(session),
            **_identity(np.array(arguments["keypoints"])),
            "traffic": traffic,
            "walkers": _add_walkers(crowd, arguments, plan, workplace),
            "scenarios_not_run": arguments["scenarios"],
        }

        def report(tick: LiveTick) -> None:
            workplace.progress(*progress_of(tick))
            if tick.scene.time >= (limit := arguments.get("game_limit", math.inf)):
                tick.judge.failure = f"Stopped after {limit:g} s"

        task = Task(workplace.name, config, semantic_map, route, seat.make_driver, about)
        judge = Judge(session.world, ego, plan, arguments["rules"])
        return drive(session, ego, judge, task, workplace.folder, [report], workplace.watch)


def _identity(keypoints: Floats) -> dict[str, Any]:
    """What comparisons know a route by. Leaderboard 1.0 takes the lines between its points for its length."""
    return {
        "route_digest": digest(keypoints.tobytes()),
        "keypoint_length": round(float(np.linalg.norm(np.diff(keypoints, axis=0), axis=1).sum()), 3),
    }


def _add_walkers(crowd: Crowd, arguments: dict[str, Any], plan: Plan, workplace: Workplace) -> int:
    wanted = arguments.get("walkers", 0)
    placed = crowd.spawn(wanted, arguments["seed"], np.array(plan.points))
    if wanted and not placed:
        workplace.say(
            "warning: no walkers: the map has no pavements, or the server has no navigation mesh for it"
        )
    elif placed < wanted:
        workplace.say(f"warning: the pavements have room for {placed} of the {wanted} walkers")
    return placed
