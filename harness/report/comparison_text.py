"""A comparison's figures in words, for the screen and the page alike."""

from harness.report.comparison import Comparison, Summary
from harness.report.estimates import Estimate


def summary_table(comparison: Comparison) -> dict[str, list[str]]:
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
