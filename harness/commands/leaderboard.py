"""`ssc-agent leaderboard`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from harness.commands.options import Hosts, Maps, Out, Port, Ray, Resume, TrafficManagerPort, Workers
from ssc.errors import InputError

CONTEXT_SETTINGS = {"allow_extra_args": True, "ignore_unknown_options": True}


def command(
    context: typer.Context,
    routes: Annotated[Path, Option(metavar="ROUTES.xml", help="A route file for the evaluator.")],
    routes_subset: Annotated[str, Option(metavar="IDS", help="Route ids and ranges, such as 0,3-5.")] = "",
    repetitions: Annotated[int, Option(min=1, max=1000, help="Runs of each route.")] = 1,
    agent: Annotated[Path | None, Option("--agent", "-a", metavar="FILE", help="Another agent.")] = None,
    config: Annotated[
        str | None,
        Option(
            "--config", "--agent-config", metavar="FILE", help="The agent's. Default for ours: leaderboard."
        ),
    ] = None,
    out: Out = None,
    checkpoint: Annotated[Path | None, Option(metavar="FILE", help="Copy results.json here too.")] = None,
    resume: Resume = False,
    workers: Workers = 1,
    ray: Ray = None,
    host: Hosts = None,
    port: Port = 2000,
    traffic_manager_port: TrafficManagerPort = 0,
    maps: Maps = None,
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
    from harness.leaderboard.sweep import Entry, run_leaderboard
    from harness.run.fresh import fresh_path
    from harness.run.run_folder import RESULTS
    from harness.run.screen import close_run

    if resume and out is None:
        raise InputError("--resume: name the run to complete with --out")
    if checkpoint and checkpoint.exists() and not resume:
        raise InputError(f"--checkpoint {checkpoint}: it exists; remove it or name another")
    process = (evaluator, python, stall_limit, game_limit, shortcuts)
    entry = Entry(routes, routes_subset, repetitions, agent, config, tuple(context.args), *process)
    servers = {"workers": workers, "ray": ray, "maps": maps, "traffic_manager_port": traffic_manager_port}
    out = out or fresh_path(routes.stem)
    results = run_leaderboard(entry, Pool.from_options(host, port, **servers), out, resume)
    if checkpoint:
        checkpoint.write_bytes((out / RESULTS).read_bytes())
    raise typer.Exit(close_run(results, out, _remarks(results)))


def _remarks(results: dict[str, Any]) -> list[str]:
    from harness.leaderboard.checkouts import BENCH2DRIVE
    from harness.leaderboard.sweep import skip_causes
    from harness.run.verdicts import is_success, ran_scenario

    records = results["_checkpoint"]["records"]
    causes = skip_causes(records)
    lines = [f"Scenarios skipped by the evaluator: {causes.total()}."]
    lines += [f"  {count} {kind}: {cause}" for (kind, cause), count in causes.most_common()]
    if results["ssc_agent"]["settings"]["rules"] == BENCH2DRIVE:
        ran = [record for record in records if ran_scenario(record)]
        lines.append(
            f"Successes: {sum(map(is_success, records))} of {len(records)}. "
            f"Routes whose scenario ran: {len(ran)}; successes among those: {sum(map(is_success, ran))}."
        )
    return lines
