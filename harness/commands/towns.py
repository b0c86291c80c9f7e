"""`ssc-agent towns`."""

from typing import Annotated

import typer

from harness.commands.options import Maps


def command(
    fetch: Annotated[bool, typer.Option("--fetch", help="Download CARLA's towns into the cache.")] = False,
    maps: Maps = None,
) -> None:
    """List each town with the file that a run would use."""
    from bridges.maps.towns import TOWNS, fetch_towns, local_towns

    if fetch:
        fetch_towns()
    found = local_towns(maps)
    names = sorted({*TOWNS, *found})
    for name in names:
        print(f"{name:<{max(map(len, names))}}  {found.get(name, 'downloaded on first use, or by --fetch')}")
