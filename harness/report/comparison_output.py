"""A comparison on the screen and as a page."""

from pathlib import Path

from harness.report.comparison import Comparison, Summary
from harness.report.estimates import Estimate
from harness.report.pages import REPORT, link, write_page
from harness.report.printing import result_text
from harness.run.results import RESULTS
from harness.run.screen import new_table, say, show
from harness.run.totals import total_lines
from ssc.errors import InputError

MOST_REGRESSIONS = 20  # of one run on the screen; the page has all


def print_comparison(comparison: Comparison) -> None:
    """The paired drives, the statistics, what they leave out, and last the regressions."""
    labels = [f"{number}: {run.name}" for number, run in enumerate(comparison.runs, 1)]
    say(*(f"{label}. Server: {run.server}." for label, run in zip(labels, comparison.runs, strict=True)))
    drives, summary = new_table("Drive", *labels), new_table("", *labels)
    for name, (first, *others) in comparison.drives:
        drives.add_row(name, result_text(first), *(result_text(row, first) for row in others))
    for name, texts in _summary_table(comparison).items():
        summary.add_row(name, *texts)
    show(drives)
    show(summary)
    totals = [f"{n}: {line}" for n, run in enumerate(comparison.runs, 1) for line in total_lines(run.records)]
    say(comparison.basis, *totals, *comparison.notes)
    for number, found in enumerate(comparison.regressions[1:], 2):
        say(f"Regressions of {number} against 1: {len(found) or 'none'}.")
        say(*(f"  {line}" for line in found[:MOST_REGRESSIONS]))


def write_comparison(comparison: Comparison, out: Path) -> Path:
    """Write its page, which links to the runs' reports where they have one."""
    page = out / REPORT
    columns = []
    for run, summary, regressions in zip(
        comparison.runs, comparison.summaries, comparison.regressions, strict=True
    ):
        report = run.path.parent / REPORT
        if run.path.name == RESULTS and report.resolve() == page.resolve():
            raise InputError(f"--out {out}: the comparison would replace that run's own report")
        columns.append(
            {
                **run.plain(),
                "score": summary.score,
                "passed": summary.verdicts.get("passed", 0),
                "regressions": regressions,
                "link": link(report, page) if run.path.name == RESULTS and report.exists() else None,
            }
        )
    content = {
        "runs": columns,
        "drives": comparison.drives,
        "leftOut": comparison.left_out,
        "summary": list(_summary_table(comparison).items()),
        "basis": comparison.basis,
        "notes": comparison.notes,
    }
    return write_page(page, "Comparison", content, [])


def _summary_table(comparison: Comparison) -> dict[str, list[str]]:
    """For each measure, its text in each run."""
    columns = [_summary_texts(summary) for summary in comparison.summaries]
    return {name: [column.get(name, "") for column in columns] for name in columns[-1]}


def _summary_texts(summary: Summary) -> dict[str, str]:
    texts = {
        "Verdicts": ", ".join(f"{count} {verdict}" for verdict, count in summary.verdicts.items()),
        "Pass rate, %": _worded(summary.pass_rate, ".1f", 100),
    }
    if summary.pass_rate_change:
        texts["Change in pass rate"] = _worded(summary.pass_rate_change, "+.1f", 100)
    if summary.score is not None:
        texts["Mean score"] = f"{summary.score:.1f}"
    if summary.score_change:
        texts["Change in score"] = _worded(summary.score_change, "+.1f")
    return texts


def _worded(estimate: Estimate, style: str, scale: float = 1.0) -> str:
    text = format(scale * estimate.value, style)
    if estimate.interval:
        text += " ({} to {})".format(*(format(scale * end, style) for end in estimate.interval))
    return text if estimate.p is None else f"{text}, p = {estimate.p:.2g} ({estimate.test})"
