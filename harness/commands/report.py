"""`ssc-agent report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from harness.report.scores import Scores


def command(
    sources: Annotated[
        list[Path], Argument(metavar="DIR...", help="Runs' folders, or leaderboard result files.")
    ],
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Where to write. Default: a single run's folder, else a new one under runs/."
        ),
    ] = None,
) -> None:
    """Write the report of one run, or compare several route by route."""
    from harness.report import write_comparison, write_report
    from harness.report.scores import on_common_routes, read_scores
    from harness.run.run_folder import fresh_path
    from harness.run.screen import say

    runs = on_common_routes([read_scores(source) for source in sources])
    _print_table(runs)
    if len(runs) > 1:
        page = write_comparison(runs, out or fresh_path("comparison"))
    else:
        page = write_report(sources[0], out or (sources[0] if sources[0].is_dir() else fresh_path("report")))
    say(f"Report: {page}")


def _print_table(runs: "list[Scores]") -> None:
    from rich import box
    from rich.table import Table

    from harness.report.scores import compare
    from harness.run.screen import say, show
    from harness.run.totals import total_lines

    def cells(scores: list[float | None]) -> list[str]:
        first = scores[0]
        return [
            "-"
            if score is None
            else f"{score:.1f}" + (f" ({score - first:+.1f})" if i and first is not None else "")
            for i, score in enumerate(scores)
        ]

    table = Table("Route", box=box.SIMPLE_HEAD, pad_edge=False)
    for number, run in enumerate(runs, 1):
        say(f"{number}: {run.name}. Server: {run.server}.")
        table.add_column(f"Score {number}", justify="right")
    routes = compare(runs)
    for name, rows in routes.items():
        table.add_row(name, *cells([row["score"] if row else None for row in rows]))
    shared = [[row["score"] for row in rows if row] for rows in routes.values() if all(rows)]
    if shared:
        table.add_section()
        label = "Mean" if len(shared) == len(routes) else f"Mean of the {len(shared)} in common"
        table.add_row(label, *cells([sum(column) / len(shared) for column in zip(*shared, strict=True)]))
    if routes:
        show(table)
    for number, run in enumerate(runs, 1):
        for line in (*run.notes, *total_lines(run.records)):
            say(f"{number}: {line}")
