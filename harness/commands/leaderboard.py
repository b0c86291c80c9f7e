"""`ssc-agent leaderboard`."""

from pathlib import Path
from typing import Annotated

from typer import Context, Exit, Option

from harness.commands import options
from ssc.errors import InputError

CONTEXT_SETTINGS = {"allow_extra_args": True, "ignore_unknown_options": True}


def command(
    context: Context,
    routes: Annotated[Path, Option(metavar="ROUTES.xml", help="A route file for the evaluator.")],
    routes_subset: options.RoutesSubset = "",
    repetitions: Annotated[int, Option(min=1, max=1000, help="Runs of each route.")] = 1,
    agent: Annotated[Path | None, Option("--agent", "-a", metavar="FILE", help="Another agent.")] = None,
    config: Annotated[
        str | None,
        Option(
            "--config", "--agent-config", metavar="FILE", help="The agent's. Default for ours: leaderboard."
        ),
    ] = None,
    out: options.Out = None,
    checkpoint: Annotated[Path | None, Option(metavar="FILE", help="Copy results.json here too.")] = None,
    resume: options.Resume = False,
    workers: options.Workers = 1,
    ray: options.Ray = None,
    host: options.Hosts = None,
    port: options.Port = 2000,
    traffic_manager_port: options.TrafficManagerPort = 0,
    maps: options.Maps = None,
    stall_limit: Annotated[float, Option(min=1, help="Seconds without a tick that count as a hang.")] = 120.0,
    game_limit: Annotated[
        float | None,
        Option(min=0, help="End a route, scored as far as it got, after so many simulated seconds."),
    ] = None,
    evaluator: Annotated[Path | None, Option(metavar="FILE", help="A fork's own evaluator file.")] = None,
    python: Annotated[str | None, Option(metavar="PROGRAM", help="Another agent's Python.")] = None,
    shortcuts: Annotated[bool, Option(help="Cache the evaluator's slowest look-ups.")] = True,
) -> None:
    """Run the official evaluator from $LEADERBOARD_ROOT, $SCENARIO_RUNNER_ROOT and $CARLA_ROOT.

    Other options, such as --track, --timeout and --traffic-manager-seed, are passed on to it.
    """
    from harness.jobs import Pool
    from harness.leaderboard.checkouts import find_checkouts
    from harness.leaderboard.evaluator import Evaluator
    from harness.leaderboard.sweep import evaluated_agent, find_python, remarks, run_leaderboard
    from harness.routes.selection import Selection
    from harness.run.fresh import run_path
    from harness.run.results import RESULTS
    from harness.run.screen import close_run

    out = run_path(out, resume, routes.stem)
    if checkpoint and checkpoint.exists() and not resume:
        raise InputError(f"--checkpoint {checkpoint}: it exists; remove it or name another")
    ports = {"port": port, "traffic_manager_port": traffic_manager_port}
    pool = Pool.from_options(host, workers=workers, ray=ray, maps=maps, **ports)
    checkouts, chosen = find_checkouts(evaluator), Selection(routes, routes_subset, repetitions)
    official = Evaluator(checkouts, context.args, find_python(python), stall_limit, game_limit, shortcuts)
    results = run_leaderboard(chosen, evaluated_agent(agent, config), official, pool, out, resume)
    if checkpoint:
        checkpoint.write_bytes((out / RESULTS).read_bytes())
    raise Exit(close_run(results, out, remarks(results)))
