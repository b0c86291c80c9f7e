"""`ssc-agent serve`."""

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from harness.commands.options import Maps
from ssc.errors import InputError

CONTEXT_SETTINGS = {"allow_extra_args": True, "ignore_unknown_options": True}


def command(
    context: Context,
    port: Annotated[int, Option(min=0, max=65534, help="The next one is used too; 0 picks a pair.")] = 2000,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    town: Annotated[str, Option(help="A town's name, or an OpenDRIVE file.")] = "Town01",
    maps: Maps = None,
    recordings: Annotated[
        Path | None, Option(metavar="DIR", help="Let clients' start_recorder write files here.")
    ] = None,
) -> None:
    """Run the headless server until Ctrl-C. Other options, such as --throttle-gain, are passed on to it."""
    from bridges.maps.towns import find_town, town_folders
    from harness.inputs.town_files import prepare_town
    from harness.system.processes import module_command

    first = prepare_town(find_town(town, maps))
    copies, notes = _repaired_copies(maps)
    for note in dict.fromkeys([*first.notes, *notes]):
        print(f"warning: {note}", file=sys.stderr, flush=True)
    options = ["--port", port, "--host", host, "--town", first.path, *context.args]
    for folder in [*(copy.parent for copy in copies), *town_folders(maps)]:
        options += ["--maps", folder]
    if recordings:
        options += ["--recordings", recordings]
    line = module_command("headless", *options)
    os.execv(line[0], line)


def _repaired_copies(maps: Path | None) -> tuple[list[Path], list[str]]:
    """Those of the maps that clients load by name, each alone in its folder; and what to tell the user."""
    from bridges.maps.towns import served_files
    from harness.inputs.town_files import prepare_town

    copies, notes = [], []
    for file in served_files(maps):
        try:
            town = prepare_town(file)
        except InputError as error:  # no reason not to serve the others
            notes.append(f"not repaired: {error}")
        else:
            copies += [town.path] if town.path != file.absolute() else []
            notes += town.notes
    return copies, notes
