"""What the scenario command prints and leaves behind."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.table import Table

from harness.openscenario.files import Story
from harness.run.results import REFUSED, Record
from harness.run.screen import closing_lines, new_table, say, show
from harness.scenario import verdicts
from harness.scenario.junit import write_junit
from harness.scenario.schema import Scenario
from harness.scenario.search.failure_files import failure_path
from harness.scenario.verdicts import DriveVerdict

MOST_NUMBERS = 12  # of seeds or runs on one line
Groups = dict[str, list[Record]]


def list_scenarios(scenarios: Mapping[str, Scenario | Story]) -> None:
    """Print the name, town and title of each."""
    table = new_table("Scenario", "Town", "Title")
    for name, scenario in scenarios.items():
        table.add_row(name, Path(scenario.town).stem, scenario.title)
    show(table)


def close_suite(results: dict[str, Any], out: Path) -> int:
    """Print a table and the failures by kind, and write the JUnit file and the report.

    Returns the exit status.
    """
    from harness.report import write_report

    records, about = results["_checkpoint"]["records"], results["ssc_agent"]
    searched, families = "search" in about, _by_family(records)
    # A search goes to the ends of the ranges, where a script may not play. That is no fault of the driver.
    untested = _with_outcome(records, DriveVerdict.UNTESTED) if searched else []
    excused = {r["route_id"] for r in untested if verdicts.LOST not in verdicts.kinds(r)}
    unjudged = _with_outcome(records, DriveVerdict.NOT_JUDGED)
    skipped = excused | {record["route_id"] for record in unjudged}
    write_junit(out / "junit.xml", records, skipped)
    if searched:
        show(_search_table(families))
    else:
        show(_run_table(records) if len(families) == len(records) else _family_table(families))
    unpassed = [record for record in records if verdicts.reasons(record)]
    apart = {record["route_id"] for record in (*untested, *unjudged)}
    _list_by_kind("Failures by kind", [r for r in unpassed if r["route_id"] not in apart], about, out)
    _list_by_kind("Runs that tested nothing", untested, about, out)
    say(*_unjudged_lines(families))
    tally = f"{len(records) - len(unpassed)} of {len(records)} passed"
    tally += f", {len(untested)} untested" * bool(untested) + f", {len(unjudged)} not judged" * bool(unjudged)
    say(f"{tally}. Server: {about['server'] or 'none'}.")
    say(*closing_lines(records))
    say(f"Report: {write_report(out)}")
    if not searched:
        return 2 if any(REFUSED in record["status"] for record in records) else int(bool(unpassed))
    idle = [name for name, runs in families.items() if all(run["route_id"] in excused for run in runs)]
    for name in idle:
        say(f"{name}: no run tested the driver: {verdicts.reasons(families[name][0])[0]}")
    return 2 if idle else int(len(unpassed) > len(excused))


def _with_outcome(records: Sequence[Record], outcome: DriveVerdict) -> list[Record]:
    return [record for record in records if verdicts.outcome(record) is outcome]


def _unjudged_lines(families: Groups) -> Iterator[str]:
    """Each cause once for a family, be its runs failures or not."""
    for name, runs in families.items():
        for line, count in Counter(line for run in runs for line in verdicts.unjudged(run)).items():
            yield f"{name}, {count} of {len(runs)} runs: {line}" if len(runs) > 1 else f"{name}: {line}"


def _by_family(records: Sequence[Record]) -> Groups:
    families = defaultdict(list)
    for record in records:
        families[verdicts.family(record)].append(record)
    return families


def _run_table(records: Sequence[Record]) -> Table:
    table = new_table("Run", "Result", "Time s", "Fall-backs", "Why")
    for record in records:
        meta, why = record["meta"], verdicts.reasons(record)
        figures = f"{meta['duration_game']:.1f}", str(meta.get("fallback_ticks", ""))
        outcome = verdicts.outcome(record)
        result = {DriveVerdict.PASSED: "pass", DriveVerdict.FAILED: "FAIL"}.get(outcome, outcome.value)
        table.add_row(record["route_id"], result, *figures, "\n".join(why), style=_colour([record]))
    return table


def _family_table(families: Groups) -> Table:
    table = new_table("Scenario", "Passed", "Least margin", "Why not")
    for name, runs in families.items():
        counts = Counter(kind for run in runs for kind in verdicts.kinds(run))
        found = ", ".join(f"{count} {kind}" for kind, count in counts.most_common())
        passed = f"{sum(not verdicts.reasons(run) for run in runs)} of {len(runs)}"
        table.add_row(name, passed, _nearest(runs)[0], found, style=_colour(runs))
    return table


def _search_table(families: Groups) -> Table:
    counted = (outcome.value.capitalize() for outcome in DriveVerdict)
    table = new_table("Scenario", *counted, "First failure", "Least margin", "At")
    for name, runs in families.items():
        outcomes = [verdicts.outcome(run) for run in runs]
        first = f"run {outcomes.index(DriveVerdict.FAILED) + 1}" if DriveVerdict.FAILED in outcomes else ""
        counts = (str(outcomes.count(outcome)) for outcome in DriveVerdict)
        table.add_row(name, *counts, first, *_nearest(runs), style="red" if first else "")
    return table


def _colour(runs: Sequence[Record]) -> str:
    return "red" if any(map(verdicts.failures, runs)) else "yellow" * any(map(verdicts.unjudged, runs))


def _nearest(runs: Sequence[Record]) -> tuple[str, str]:
    """The least margin, and the parameters of its run."""
    tested = [(margin, i) for i, run in enumerate(runs) if (margin := verdicts.margin(run)) is not None]
    if not tested:
        return "", ""
    margin, i = min(tested)
    return f"{margin:.2f}", ", ".join(f"{k} {v:g}" for k, v in verdicts.parameters(runs[i]).items())


def _list_by_kind(title: str, records: Sequence[Record], about: dict[str, Any], out: Path) -> None:
    """The commonest kind first. A run that failed in several ways is under each."""
    by_kind = defaultdict(list)
    for record in records:
        for kind in verdicts.kinds(record):
            by_kind[kind].append(record)
    by_kind.pop(verdicts.UNJUDGED, None)  # those are listed with their causes
    if by_kind:
        say(f"{title}:")
    for kind, runs in sorted(by_kind.items(), key=lambda item: -len(item[1])):
        say(f"\n{kind}: {len(runs)} run{'s' * (len(runs) > 1)}")
        families = _by_family(runs)
        for name, own in families.items():
            numbers = [_number(run) for run in own]
            word = ("run" if "search" in about else "seed") + "s" * (len(own) > 1)
            more = f" and {len(own) - MOST_NUMBERS} more" * (len(own) > MOST_NUMBERS)
            say(f"  {name:{max(map(len, families))}}  {word} {', '.join(numbers[:MOST_NUMBERS])}{more}")
        if line := _repeat_line(runs[0], about, out):
            say(f"  Repeat one: {line}")
    if by_kind:
        say("")


def _number(record: Record) -> str:
    """The seed, or the place in a search."""
    return str(record["route_id"].rpartition("_")[2].removeprefix("seed").removeprefix("search"))


def _repeat_line(record: Record, about: dict[str, Any], out: Path) -> str:
    """Nothing for an untested run of a search, which has neither a seed nor a file."""
    name, options = verdicts.family(record), about.get("options", {})
    if "search" not in about:
        words = [about.get("families", {}).get(name, {}).get("source", name), "--first-seed", _number(record)]
        words += [word for option in options.items() for word in option]
        words += [f"--set={name}={value}" for name, value in about.get("overrides", {}).items()]
    elif verdicts.outcome(record) is DriveVerdict.FAILED:
        kept = [flag for flag in ("--host", "--agent", "--agent-config") if flag in options]
        words = [str(failure_path(out, record)), *(word for flag in kept for word in (flag, options[flag]))]
    else:
        return ""
    return shlex.join(["ssc-agent", "scenario", *words])
