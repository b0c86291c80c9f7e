"""`ssc-agent merge`."""

from pathlib import Path
from typing import Annotated

import typer

from harness.commands.options import Out


def command(
    runs: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Runs of the same settings.")],
    out: Out = None,
) -> None:
    """Join runs of different routes, such as those of a SLURM array, into one with one report."""
    from harness.run.fresh import fresh_path
    from harness.run.merge import absent_routes, merge_runs
    from harness.run.screen import close_run, say

    out = out or fresh_path("merged")
    results = merge_runs(runs, out)
    done, total = results["_checkpoint"]["progress"]
    if done < total:
        say(f"Only {done} of {total} routes are done, so the result file has no means.")
    absent = absent_routes(results)
    remarks = [f"Routes of the route file that are in no part: {absent}."] if absent else []
    raise typer.Exit(close_run(results, out, remarks) or int(done < total))
