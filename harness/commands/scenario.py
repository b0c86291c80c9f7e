"""`ssc-agent scenario`."""

from enum import Enum
from typing import Annotated

import typer

from harness.commands import options
from ssc.errors import InputError


class Planner(str, Enum):
    """What turns MPDM's behaviours into trajectories."""

    SSC, WERLING = "ssc", "werling"


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME|FILE|FOLDER]...", help="Default: every shipped scenario."),
    ] = None,
    show_list: Annotated[bool, typer.Option("--list", help="Check and list them, and run nothing.")] = False,
    seeds: Annotated[int, typer.Option(min=1, max=1000, help="Runs of each scenario.")] = 1,
    first_seed: Annotated[int, typer.Option(min=0, max=2**31, help="The others count up from it.")] = 0,
    planner: Annotated[Planner, typer.Option(help="Ours, or the sampling baseline.")] = Planner.SSC,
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
) -> None:
    """Stage scenarios, and check each drive against its expectations."""
    from harness.bundled import find_config
    from harness.jobs import Pool
    from harness.run_folder import fresh_path
    from harness.scenario.files import find_scenarios
    from harness.scenario.suite import run_suite
    from harness.scenario.summary import close_suite, list_scenarios

    files = find_scenarios(names or [])
    if show_list:
        list_scenarios(files)
        return
    if resume and out is None:
        raise InputError("--resume: name the run to complete with --out")
    ports = {"port": port, "traffic_manager_port": traffic_manager_port}
    pool = Pool.from_options(host, workers=workers, ray=ray, maps=maps, timeout=timeout, **ports)
    out = out or fresh_path(files[0].name if len(files) == 1 else "scenarios")
    chosen = range(first_seed, first_seed + seeds)
    results = run_suite(files, chosen, planner.value, find_config(config), pool, out, resume)
    raise typer.Exit(close_suite(results, out))
