"""What a run prints."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from harness.leaderboard.scoring import minimum_speed_loss
from harness.run.findings import NOT_JUDGED, finding_lines
from harness.run.results import REFUSED, Record, is_crash
from harness.run.totals import total_lines, totals
from harness.run.verdicts import MINIMUM_SPEED

console = Console(markup=False, highlight=False, emoji=False)
PIPE_WIDTH = 160  # columns when the output is no terminal
_NARROW = 130  # columns under which the closing table leaves out its details
_DETAILS = ("Town", "Penalty", "km", "Comfort %")


def say(*lines: str) -> None:
    """Print lines, unbroken."""
    for line in lines:
        console.print(line, soft_wrap=True)


def new_table(*titles: str) -> Table:
    """In the style of all that we print."""
    return Table(*titles, box=box.SIMPLE_HEAD, pad_edge=False)


def show(table: Table) -> None:
    """Print a table, whose cells wrap where they would be cut off."""
    for column in table.columns:
        column.overflow = "fold"
    width = None if console.is_terminal else PIPE_WIDTH
    Console(markup=False, highlight=False, emoji=False, width=width).print(table)


def close_run(results: dict[str, Any], out: Path, remarks: Sequence[str] = ()) -> int:
    """Print the closing table, write the report and print its path. Returns the run's exit status."""
    from harness.report import write_report

    records, about = results["_checkpoint"]["records"], results["ssc_agent"]
    show(_table(records, narrow=console.is_terminal and console.width < _NARROW))
    rules = about["settings"].get("rules")
    say(f"Server: {about['server'] or 'none'}. Rules: leaderboard {rules or '2.1'}.")
    say(*_speed_loss(records, rules), *closing_lines(records), *remarks)
    if about["scenarios_not_run"] and about.get("command") != "leaderboard":
        say(f"Scenarios not run: {about['scenarios_not_run']}. `ssc-agent leaderboard` runs them.")
    say(f"Report: {write_report(out)}")
    crashes = [record["status"] for record in records if is_crash(record)]
    return 0 if not crashes else 2 if all(REFUSED in status for status in crashes) else 1


def closing_lines(records: Sequence[Record]) -> list[str]:
    """Each contact, the totals and the Traffic Manager's rescues, as far as the records have them."""
    lines = finding_lines(records) + total_lines(records)
    if rescues := [count for record in records if (count := record["meta"].get("traffic_manager_rescues"))]:
        routes = f"{len(rescues)} of {len(records)} routes"
        lines.append(f"Traffic Manager hangs that were freed: {sum(rescues):.0f}, on {routes}.")
    return lines


def _speed_loss(records: list[Record], rules: str | None) -> list[str]:
    """The other rules have no penalty for it."""
    slow = [record for record in records if record["infractions"].get(MINIMUM_SPEED)]
    if not slow or rules not in ("2.0", "2.1"):
        return []
    lost = sum(minimum_speed_loss(record, rules) for record in slow) / len(records)
    score = "score" if len(records) == 1 else f"mean score, on {len(slow)} of {len(records)} routes"
    cause = "the ego was slower than the traffic around it, waits at lights included"
    return [f"Minimum speed cost {lost:.1f} points of the {score}: {cause}."]


def _table(records: list[Record], narrow: bool) -> Table:
    table = new_table("Route", "Town", "Status")
    for title in ("Score", "Done %", "Penalty", "km", "Time s", "Comfort %"):
        table.add_column(title, justify="right", no_wrap=True)
    table.add_column("Infractions")
    for record in records:
        name = record["route_id"].removeprefix("RouteScenario_")
        town = Path(record["meta"].get("town", "")).name
        table.add_row(name, town, record["status"], *_figures([record]), _found(record))
    if len(records) > 1:
        table.add_section()
        table.add_row("Mean", "", "", *_figures(records), style="bold")
    if narrow:
        table.columns[:] = [column for column in table.columns if column.header not in _DETAILS]
    return table


def _found(record: Record) -> str:
    """The rules charge nothing to a car that is hit while it stands, so contacts are counted apart."""
    if not record["meta"].get("duration_game"):
        return NOT_JUDGED
    counts = {kind: len(texts) for kind, texts in record["infractions"].items()}
    charged = sum(count for kind, count in counts.items() if kind.startswith("collisions"))
    counts["uncharged contacts"] = max(len(record["meta"].get("collisions", [])) - charged, 0)
    return ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)


def _figures(records: list[Record]) -> list[str]:
    def mean(group: str, key: str) -> float:
        return float(sum(record[group].get(key, 0.0) for record in records) / len(records))

    comfortable = totals(records).get("ride", {}).get("comfortable")
    return [
        f"{mean('scores', 'score_composed'):.1f}",
        f"{mean('scores', 'score_route'):.1f}",
        f"{mean('scores', 'score_penalty'):.3f}",
        f"{mean('meta', 'route_length') / 1000:.2f}",
        f"{mean('meta', 'duration_game'):.0f}",
        "-" if comfortable is None else f"{100 * comfortable:.0f}",
    ]
