"""`ssc-agent check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from harness.commands.options import Maps


def command(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Routes, maps, configurations, and scenarios or their folders."),
    ],
    draw: Annotated[
        Path | None,
        Option(metavar="DIR", help="Draw each map here, with its stop lines, limits and routes."),
    ] = None,
    maps: Maps = None,
    trust: Annotated[bool, Option("--trust", help="Accept what `scenario --trust` accepts.")] = False,
) -> None:
    """Say what a run would refuse, repair or warn of, without driving."""
    from harness.inputs.check import Checker
    from harness.run.screen import say

    checker = Checker(maps, say, trust)
    for file in files:
        checker.read(file)
    checker.survey(draw)
    say(f"Refusals: {checker.refusals}. Warnings: {checker.warnings}.")
    raise Exit(2 if checker.refusals else 0)
