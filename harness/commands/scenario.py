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
    seeds: Annotated[
        int | None, typer.Option(min=1, max=1000, help="Runs of each scenario. Default: 1.")
    ] = None,
    search: Annotated[
        int | None,
        typer.Option(min=1, max=1000, help="Runs to spend on each named scenario, looking for failures."),
    ] = None,
    first_seed: Annotated[
        int, typer.Option(min=0, max=2**31, help="The others count up from it. Also seeds --search.")
    ] = 0,
    planner: Annotated[
        Planner | None, typer.Option(help="Ours, which is the default, or the sampling baseline.")
    ] = None,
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

    if search:
        _check_search(bool(names), seeds, show_list)
    files = find_scenarios(names or [])
    if show_list:
        list_scenarios(files)
        return
    if resume and out is None:
        raise InputError("--resume: name the run to complete with --out")
    ports = {"port": port, "traffic_manager_port": traffic_manager_port}
    pool = Pool.from_options(host, workers=workers, ray=ray, maps=maps, timeout=timeout, **ports)
    out = out or fresh_path(files[0].name if len(files) == 1 else "scenarios")
    setting = (planner.value if planner else None, find_config(config), pool, out, resume)
    if search:
        from harness.scenario.search.runs import run_search

        results = run_search(files, search, first_seed, *setting)
    else:
        results = run_suite(files, range(first_seed, first_seed + (seeds or 1)), *setting)
    raise typer.Exit(close_suite(results, out))


def _check_search(named: bool, seeds: int | None, show_list: bool) -> None:
    if seeds:
        raise InputError("--search: chooses the parameters itself, so leave out --seeds")
    if show_list:
        raise InputError("--search: --list runs nothing, so give one or the other")
    if not named:
        raise InputError("--search: name the scenarios to search; --list shows them")
