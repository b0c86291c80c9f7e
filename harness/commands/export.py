"""`ssc-agent export`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Exit, Option

from harness.commands.options import ConfigName, Maps, Out, RecordedEgo


def command(
    runs: Annotated[
        list[Path], Argument(metavar="RUN...", help="Runs' folders, run.mcap files, or CARLA recorder files.")
    ],
    layout: Annotated[
        Literal["plant2", "garage"], Option("--format", help="PlanT 2.0's layout, or carla_garage's.")
    ] = "plant2",
    out: Out = None,
    workers: Annotated[int, Option(min=1, max=1024, help="Drives to export at once.")] = 1,
    config: ConfigName = None,
    maps: Maps = None,
    town: Annotated[str | None, Option(help="The drives' map, if not the one that they name.")] = None,
    ego: RecordedEgo = None,
    loader_reads_plans: Annotated[
        bool, Option("--loader-reads-plans", help="Your loader takes its waypoints from plans/.")
    ] = False,
    _resume: Annotated[
        bool, Option("--resume", help="Needless: drives that are in --out are always skipped.")
    ] = False,
) -> None:
    """Write drives as training data.

    Another agent's drive is labelled with what our driver would do from each of its states. With --config,
    every drive is labelled in that way, by that configuration. Both need --loader-reads-plans.
    """
    from agent.config import load_config
    from bridges.maps.towns import find_town, town_folders
    from harness.bundled import find_config
    from harness.export.layouts import LAYOUTS
    from harness.export.route_folder import Recipe
    from harness.export.sources import Whereabouts, find_drives
    from harness.export.sweep import export
    from harness.run.fresh import fresh_path

    drives, labelling = find_drives(runs), load_config(find_config(config)) if config else None
    town_folders(maps)  # refuses one that is no folder
    where = Whereabouts(maps, town and str(find_town(town, maps)), ego)
    recipe = Recipe(out or fresh_path("export"), LAYOUTS[layout], labelling, where, loader_reads_plans)
    if export(drives, recipe, workers):
        raise Exit(2)
