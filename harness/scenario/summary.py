"""What the scenario command prints and leaves behind."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from harness.results import REFUSED, Record
from harness.scenario.files import ScenarioFile
from harness.scenario.junit import write_junit
from harness.screen import PIPE_WIDTH, console, say

__all__ = ["close_suite", "list_scenarios"]


def list_scenarios(files: Sequence[ScenarioFile]) -> None:
    """Print each scenario's name, town and title."""
    table = Table("Scenario", "Town", "Title", box=box.SIMPLE_HEAD, pad_edge=False)
    for file in files:
        scenario = file.draw(0)
        table.add_row(file.name, Path(scenario.town).stem, scenario.title)
    _show(table)


def close_suite(results: dict[str, Any], out: Path) -> int:
    """Print the pass or fail table, and write the JUnit file and the report. Returns the exit status."""
    from harness.report import write_report

    records = results["_checkpoint"]["records"]
    failures = {record["route_id"]: _failures(record) for record in records}
    write_junit(out / "junit.xml", records, failures)
    table = Table("Run", "Result", "Time s", "Fall-backs", "Why", box=box.SIMPLE_HEAD, pad_edge=False)
    for record in records:
        meta, why = record["meta"], failures[record["route_id"]]
        figures = f"{meta['duration_game']:.1f}", str(meta.get("fallback_ticks", ""))
        table.add_row(
            record["route_id"],
            "FAIL" if why else "pass",
            *figures,
            "\n".join(why),
            style="red" if why else "",
        )
    _show(table)
    failed = sum(map(bool, failures.values()))
    server = results["ssc_agent"]["server"] or "none"
    say(f"{len(records) - failed} of {len(records)} passed. Server: {server}.")
    say(f"Report: {write_report(out)}")
    return 2 if any(REFUSED in record["status"] for record in records) else int(failed > 0)


def _failures(record: Record) -> list[str]:
    """A run that was refused or lost has no verdict, only an error."""
    return list(record["scenario"]["failures"]) if "scenario" in record else [record["meta"]["error"]]


def _show(table: Table) -> None:
    Console(markup=False, highlight=False, width=None if console.is_terminal else PIPE_WIDTH).print(table)
