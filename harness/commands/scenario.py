"""`ssc-agent scenario`."""

from typing import Annotated, Literal

from typer import Argument, Exit, Option

from harness.commands import options
from ssc.errors import InputError


def command(
    names: Annotated[
        list[str] | None,
        Argument(
            metavar="[NAME|FILE|FOLDER]...",
            help="Ours, or OpenSCENARIO's .xosc. Default: every shipped scenario.",
        ),
    ] = None,
    show_list: Annotated[bool, Option("--list", help="Check and list them, and run nothing.")] = False,
    seeds: Annotated[int | None, Option(min=1, max=1000, help="Runs of each scenario. Default: 1.")] = None,
    search: Annotated[
        int | None,
        Option(min=1, max=1000, help="Runs to spend on each named scenario, looking for failures."),
    ] = None,
    first_seed: Annotated[
        int, Option(min=0, max=2**31, help="The others count up from it. Also seeds --search.")
    ] = 0,
    planner: Annotated[
        Literal["ssc", "werling"] | None, Option(help="Ours, which is the default, or the sampling baseline.")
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
    agent: options.AgentName = None,
    agent_config: options.AgentConfig = None,
    overrides: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="A parameter of an .xosc file.")
    ] = None,
    game_limit: Annotated[
        float | None, Option(min=1, help="Simulated seconds for an .xosc file. Default: 600.")
    ] = None,
    watch: options.Watch = False,
    trust: Annotated[
        bool, Option("--trust", help="Let .xosc files run commands and import their own modules.")
    ] = False,
) -> None:
    """Stage scenarios, and check each drive against its expectations."""
    from harness.agents.choice import find_agent
    from harness.bundled import find_config
    from harness.jobs import Pool
    from harness.openscenario.family import StoryFamily, StoryOptions
    from harness.openscenario.files import find_stories, read_overrides
    from harness.run.fresh import run_path
    from harness.scenario.family import ScenarioFamily
    from harness.scenario.files import find_scenarios
    from harness.scenario.suite import Entrant, run_suite
    from harness.scenario.summary import close_suite, list_scenarios

    if search:
        _check_search(bool(names), seeds, show_list)
    stories = find_stories(names or [])
    _check_format(bool(stories), search, bool(overrides or game_limit))
    files = [] if stories else find_scenarios(names or [])
    if show_list:
        list_scenarios({each.path.stem: each for each in stories} or {f.name: f.draw(0) for f in files})
        return
    paths = [story.path for story in stories] + [file.path for file in files]
    out = run_path(out, resume, paths[0].stem if len(paths) == 1 else "scenarios")
    if agent and planner:
        raise InputError("--planner: is for our own driver, so leave out --agent")
    ports = {"port": port, "traffic_manager_port": traffic_manager_port}
    pool = Pool.from_options(host, workers=workers, ray=ray, maps=maps, timeout=timeout, watch=watch, **ports)
    entrant = Entrant(find_agent(agent, agent_config), planner, find_config(config))
    ours = [ScenarioFamily(file, entrant, pool) for file in files]
    if search:
        from harness.scenario.search.runs import run_search

        results = run_search(ours, search, first_seed, pool, out, resume)
    else:
        wanted = StoryOptions(read_overrides(overrides or [], stories), game_limit, trust)
        families = [*ours, *(StoryFamily(story, wanted, entrant, pool) for story in stories)]
        results = run_suite(families, range(first_seed, first_seed + (seeds or 1)), pool, out, resume)
    raise Exit(close_suite(results, out))


def _check_format(openscenario: bool, search: int | None, for_openscenario: bool) -> None:
    if openscenario and search:
        raise InputError("--search: an .xosc file has no ranges to search; try values with --set")
    if for_openscenario and not openscenario:
        raise InputError("--set and --game-limit are for .xosc files; ours have [parameters] and a duration")


def _check_search(named: bool, seeds: int | None, show_list: bool) -> None:
    if seeds:
        raise InputError("--search: chooses the parameters itself, so leave out --seeds")
    if show_list:
        raise InputError("--search: --list runs nothing, so give one or the other")
    if not named:
        raise InputError("--search: name the scenarios to search; --list shows them")
