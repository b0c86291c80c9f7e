"""`ssc-agent report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ssc.errors import InputError


def command(
    sources: Annotated[
        list[Path],
        Argument(
            metavar="DIR...", help="Runs' folders, or leaderboard result files. The first is the baseline."
        ),
    ],
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Where to write. Default: a single run's folder, else a new one under runs/."
        ),
    ] = None,
    fail_on_regression: Annotated[
        bool,
        Option(
            "--fail-on-regression", help="Exit with 1 if a run is worse than the first, or lacks a drive."
        ),
    ] = False,
    rescore: Annotated[
        bool, Option("--rescore", help="Compare runs of leaderboard 2.1 by the scores that 2.0 gives them.")
    ] = False,
) -> None:
    """Write the report of one run, or compare several on the drives that they share."""
    from harness.report import write_report
    from harness.report.printing import print_run
    from harness.report.scores import read_scores, scored_by_2_0
    from harness.run.fresh import fresh_path
    from harness.run.screen import say

    if (fail_on_regression or rescore) and len(sources) == 1:
        raise InputError("--fail-on-regression and --rescore are for comparisons: name a baseline first")
    runs = [read_scores(source) for source in sources]
    if len(runs) == 1:
        print_run(runs[0])
        page = write_report(sources[0], out or (sources[0] if sources[0].is_dir() else fresh_path("report")))
        say(f"Report: {page}")
        return
    from harness.report.comparison import compare_runs  # scipy's statistics are slow to import
    from harness.report.comparison_output import print_comparison, write_comparison

    comparison = compare_runs([scored_by_2_0(run) for run in runs] if rescore else runs)
    print_comparison(comparison)
    say(f"Report: {write_comparison(comparison, out or fresh_path('comparison'))}")
    if fail_on_regression and any(comparison.regressions):
        raise Exit(1)
