"""`ssc-agent evaluate`."""

from typing import Annotated, Literal

from typer import Argument, Exit, Option

from harness.commands import options


def command(
    routes: Annotated[str, Argument(metavar="ROUTES.xml", help="A route file of leaderboard 1.0 or 2.x.")],
    routes_subset: options.RoutesSubset = "",
    repetitions: Annotated[int, Option(min=1, max=1000, help="Each takes the next seed.")] = 1,
    traffic: Annotated[int, Option(min=0, max=2000, help="Cars under the Traffic Manager.")] = 0,
    walkers: Annotated[int, Option(min=0, help="Pedestrians on the pavements and crossings.")] = 0,
    seed: Annotated[int, Option(min=0, max=2**31, help="Places and moves the cars and walkers.")] = 0,
    rules: Annotated[Literal["1.0", "2.0", "2.1"], Option(help="Whose criteria and scoring to use.")] = "2.1",
    town: Annotated[str | None, Option(help="A town or .xodr file in place of the routes' own.")] = None,
    config: options.ConfigName = None,
    out: options.Out = None,
    resume: options.Resume = False,
    workers: options.Workers = 1,
    ray: options.Ray = None,
    host: options.Hosts = None,
    port: options.Port = 2000,
    traffic_manager_port: options.TrafficManagerPort = 0,
    timeout: options.Timeout = 60.0,
    maps: options.Maps = None,
    agent: options.AgentName = None,
    agent_config: options.AgentConfig = None,
    watch: options.Watch = False,
    game_limit: Annotated[
        float | None,
        Option(min=0.1, help="End a route, scored as far as it got, after so many simulated seconds."),
    ] = None,
) -> None:
    """Drive the routes of a leaderboard route file, and score them."""
    from harness.agents.choice import find_agent
    from harness.bundled import find_config, find_routes
    from harness.jobs import Pool
    from harness.routes.evaluation import Evaluation, evaluate
    from harness.routes.selection import Selection
    from harness.run.fresh import run_path
    from harness.run.screen import close_run

    file, driver = find_routes(routes), find_agent(agent, agent_config)
    out = run_path(out, resume, file.stem)
    evaluation = Evaluation(find_config(config), traffic, walkers, seed, rules, driver, game_limit)
    ports = {"port": port, "traffic_manager_port": traffic_manager_port}
    pool = Pool.from_options(host, workers=workers, ray=ray, maps=maps, timeout=timeout, watch=watch, **ports)
    results = evaluate(Selection(file, routes_subset, repetitions, town), evaluation, pool, out, resume)
    raise Exit(close_run(results, out))
