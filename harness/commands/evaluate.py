"""`ssc-agent evaluate`."""

from enum import Enum
from typing import Annotated

import typer

from harness.commands.options import (
    AgentConfig,
    AgentName,
    ConfigName,
    Hosts,
    Maps,
    Out,
    Port,
    Ray,
    Resume,
    Timeout,
    TrafficManagerPort,
    Watch,
    Workers,
)
from ssc.errors import InputError

MAX_TRAFFIC, MAX_REPETITIONS = 2000, 1000


class Edition(str, Enum):
    """A version of the leaderboard."""

    FIRST, SECOND, LATEST = "1.0", "2.0", "2.1"


def command(
    routes: Annotated[
        str, typer.Argument(metavar="ROUTES.xml", help="A route file of leaderboard 1.0 or 2.x.")
    ],
    routes_subset: Annotated[
        str, typer.Option(metavar="IDS", help="Route ids and ranges, such as 0,3-5.")
    ] = "",
    repetitions: Annotated[
        int, typer.Option(min=1, max=MAX_REPETITIONS, help="Each takes the next seed.")
    ] = 1,
    traffic: Annotated[int, typer.Option(min=0, max=MAX_TRAFFIC, help="Cars under the Traffic Manager.")] = 0,
    walkers: Annotated[int, typer.Option(min=0, help="Pedestrians on the pavements and crossings.")] = 0,
    seed: Annotated[int, typer.Option(min=0, max=2**31, help="Places and moves the cars and walkers.")] = 0,
    rules: Annotated[Edition, typer.Option(help="Whose criteria and scoring to use.")] = Edition.LATEST,
    town: Annotated[
        str | None, typer.Option(help="A town or .xodr file in place of the routes' own.")
    ] = None,
    config: ConfigName = None,
    out: Out = None,
    resume: Resume = False,
    workers: Workers = 1,
    ray: Ray = None,
    host: Hosts = None,
    port: Port = 2000,
    traffic_manager_port: TrafficManagerPort = 0,
    timeout: Timeout = 60.0,
    maps: Maps = None,
    agent: AgentName = None,
    agent_config: AgentConfig = None,
    watch: Watch = False,
    game_limit: Annotated[
        float | None,
        typer.Option(min=0.1, help="End a route, scored as far as it got, after so many simulated seconds."),
    ] = None,
) -> None:
    """Drive the routes of a leaderboard route file, and score them."""
    from harness.agents.choice import find_agent
    from harness.bundled import find_config, find_routes
    from harness.jobs import Pool
    from harness.routes.evaluation import Evaluation, evaluate
    from harness.run.fresh import fresh_path
    from harness.run.screen import close_run

    if resume and out is None:
        raise InputError("--resume: name the run to complete with --out")
    path, settings = find_routes(routes), find_config(config)
    evaluation = Evaluation(
        path,
        settings,
        routes_subset,
        repetitions,
        traffic,
        seed,
        rules.value,
        town,
        walkers,
        find_agent(agent, agent_config),
        game_limit,
    )
    pool = Pool.from_options(
        host,
        port,
        workers=workers,
        ray=ray,
        maps=maps,
        traffic_manager_port=traffic_manager_port,
        timeout=timeout,
        watch=watch,
    )
    out = out or fresh_path(path.stem)
    raise typer.Exit(close_run(evaluate(evaluation, pool, out, resume), out))
