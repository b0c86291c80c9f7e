"""What `ssc-agent report` prints of one run."""

from typing import Any

from harness.report.scores import Scores
from harness.run.findings import finding_lines
from harness.run.screen import new_table, say, show
from harness.run.totals import total_lines
from harness.scenario.verdicts import DriveVerdict


def print_run(run: Scores) -> None:
    """Each drive's verdict, the totals and the referee's findings."""
    say(f"{run.name}. Server: {run.server}.")
    if run.rows:
        table = new_table("Drive", "Result")
        for row in run.rows:
            table.add_row(row["id"].removeprefix("RouteScenario_").removesuffix("_rep0"), result_text(row))
        show(table)
        passed = sum(row["verdict"] == DriveVerdict.PASSED for row in run.rows)
        score = "" if run.rows[0]["scenario"] else f" Mean score {run.means()['score']:.1f}."
        say(f"{passed} of {len(run.rows)} passed.{score}")
    say(*run.notes, *total_lines(run.records), *finding_lines(run.records))


def result_text(row: dict[str, Any], baseline: dict[str, Any] | None = None) -> str:
    """A scenario has only its verdict: one that failed may well have the full score."""
    verdict = str(row["verdict"] + f": {row['why']}" * bool(row["why"]))
    if row["scenario"]:
        return verdict
    change = f" ({row['score'] - baseline['score']:+.1f})" if baseline else ""
    return f"{row['score']:5.1f}{change} {verdict}"
