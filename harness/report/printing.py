"""What `ssc-agent report` prints."""

from typing import TYPE_CHECKING, Any

from rich import box
from rich.table import Table

from harness.report.scores import Scores
from harness.run.findings import finding_lines
from harness.run.screen import say, show
from harness.run.totals import total_lines
from harness.scenario.verdicts import Verdict

if TYPE_CHECKING:
    from harness.report.comparison import Comparison

MOST_REGRESSIONS = 20  # of one run; the page has all


def print_run(run: Scores) -> None:
    """Each drive's verdict, the totals and the referee's findings."""
    say(f"{run.name}. Server: {run.server}.")
    if run.rows:
        table = _table("Drive", "Result")
        for row in run.rows:
            table.add_row(row["id"].removeprefix("RouteScenario_").removesuffix("_rep0"), _result(row))
        show(table)
        passed = sum(row["verdict"] == Verdict.PASSED for row in run.rows)
        score = "" if run.rows[0]["scenario"] else f" Mean score {run.means()['score']:.1f}."
        say(f"{passed} of {len(run.rows)} passed.{score}")
    for line in (*run.notes, *total_lines(run.records), *finding_lines(run.records)):
        say(line)


def print_comparison(comparison: "Comparison") -> None:
    """The paired drives, the statistics, what they leave out, and last the regressions."""
    from harness.report.comparison_text import summary_table

    labels = [f"{number}: {run.name}" for number, run in enumerate(comparison.runs, 1)]
    for label, run in zip(labels, comparison.runs, strict=True):
        say(f"{label}. Server: {run.server}.")
    drives, summary = _table("Drive", *labels), _table("", *labels)
    for name, (first, *others) in comparison.drives:
        drives.add_row(name, _result(first), *(_result(row, first) for row in others))
    for name, texts in summary_table(comparison).items():
        summary.add_row(name, *texts)
    show(drives)
    show(summary)
    totals = [f"{n}: {line}" for n, run in enumerate(comparison.runs, 1) for line in total_lines(run.records)]
    for line in (comparison.basis, *totals, *comparison.notes):
        say(line)
    for number, found in enumerate(comparison.regressions[1:], 2):
        say(f"Regressions of {number} against 1: {len(found) or 'none'}.")
        for line in found[:MOST_REGRESSIONS]:
            say(f"  {line}")


def _result(row: dict[str, Any], baseline: dict[str, Any] | None = None) -> str:
    """A scenario has only its verdict: one that failed may well have the full score."""
    verdict = str(row["verdict"] + f": {row['why']}" * bool(row["why"]))
    if row["scenario"]:
        return verdict
    change = f" ({row['score'] - baseline['score']:+.1f})" if baseline else ""
    return f"{row['score']:5.1f}{change} {verdict}"


def _table(*titles: str) -> Table:
    return Table(*titles, box=box.SIMPLE_HEAD, pad_edge=False)
