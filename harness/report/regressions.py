"""What counts as worse than the baseline, for a gate that must not pass by a missing drive."""

from typing import Any

from harness.report.estimates import CONFIDENCE, Estimate
from harness.run.verdicts import MINIMUM_SPEED
from harness.scenario.verdicts import DriveVerdict

SCORE_MARGIN = 5.0  # points. Minimum speed, and the share of a route that was done, waver by a few.


def drive_regression(before: dict[str, Any], after: dict[str, Any] | None) -> str:
    """How a drive's row is worse than the baseline's, or nothing."""
    if after is None:
        return "not driven, or not under the same conditions"
    was, now = before["verdict"], after["verdict"]
    if was != now and (was == DriveVerdict.PASSED or now == DriveVerdict.FAILED):
        return f"{was}, and now {now}" + f" ({after['why']})" * bool(after["why"])
    if after["crashed"] and not before["crashed"]:
        return after["why"]
    if before["at_fault"] is not None and (after["at_fault"] or 0) > before["at_fault"]:
        return f"collisions of the ego's fault rose from {before['at_fault']} to {after['at_fault']}"
    for kind, texts in after["infractions"].items():
        if kind != MINIMUM_SPEED and len(texts) > (count := len(before["infractions"].get(kind, []))):
            return f"{kind.replace('_', ' ')} rose from {count} to {len(texts)}"
    if after["score"] < before["score"] - SCORE_MARGIN:
        return f"the score fell from {before['score']:.1f} to {after['score']:.1f}"
    return ""


def mean_regression(change: Estimate) -> str:
    """Small losses count if they are too consistent for chance."""
    if change.value < 0 and change.p is not None and change.p < 1 - CONFIDENCE:
        return f"the mean score fell by {-change.value:.2f} (p = {change.p:.2g})"
    return ""
