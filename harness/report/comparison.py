"""Compares runs with the first, over the drives that all of them have."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from harness.report.briefs import Brief, differences, read_briefs, untold
from harness.report.estimates import CONFIDENCE, Estimate, pass_rate, pass_rate_change, score_change
from harness.report.pairing import Match, pair, why_unpaired
from harness.report.regressions import drive_regression, mean_regression
from harness.report.scores import Scores
from harness.scenario.verdicts import DriveVerdict
from ssc.arrays import Floats
from ssc.errors import InputError

Row = dict[str, Any]
MOST_NAMED = 5  # drives in one note


class Summary(NamedTuple):
    """One run over the paired drives. The baseline has no changes, and scenarios have no score."""

    verdicts: dict[str, int]
    pass_rate: Estimate
    pass_rate_change: Estimate | None
    score: float | None
    score_change: Estimate | None


class Comparison(NamedTuple):
    """Lists have an entry for each run, the baseline first."""

    runs: list[Scores]  # narrowed to the paired drives
    drives: list[tuple[str, list[Row]]]  # the name and rows of each that is paired
    left_out: list[tuple[str, int, Row]]  # the name, run and row of each other drive
    basis: str  # what the statistics count
    summaries: list[Summary]
    notes: list[str]  # on what was left out, lost or taken on trust
    regressions: list[list[str]]


def compare_runs(runs: Sequence[Scores]) -> Comparison:
    """Raises `InputError` if no drive is in all of them."""
    briefs = [read_briefs(run) for run in runs]
    own = {place: Match(place, "") for place in range(len(briefs[0]))}
    matches = [own, *(pair(briefs[0], others) for others in briefs[1:])]
    groups = [[each[place].place for each in matches] for place in own if all(place in m for m in matches)]
    # A baseline that does not tell its seed fits runs that do not fit each other.
    groups = [group for group in groups if not _conflict([c[i] for c, i in zip(briefs, group, strict=True)])]
    if not groups:
        raise InputError(_refusal(runs, briefs, matches))
    kept = [list(column) for column in zip(*groups, strict=True)]
    narrowed = [run.narrowed(places) for run, places in zip(runs, kept, strict=True)]
    paired = [briefs[0][place] for place in kept[0]]
    units, basis = _units(paired)
    summaries = [_summary(run.rows, narrowed[0].rows, units) for run in narrowed]
    others = [sorted(set(range(len(run.rows))) - set(places)) for run, places in zip(runs, kept, strict=True)]
    return Comparison(
        runs=narrowed,
        drives=[
            (
                " = ".join(dict.fromkeys(each[i].label for each, i in zip(briefs, group, strict=True))),
                [run.rows[place] for run in narrowed],
            )
            for place, group in enumerate(groups)
        ],
        left_out=[(briefs[n][i].label, n, runs[n].rows[i]) for n, some in enumerate(others) for i in some],
        basis=basis,
        summaries=summaries,
        notes=[
            f"{n + 1}: {note}"
            for n, run in enumerate(runs)
            for note in (
                *_left_out_notes(run, n, others[n], briefs),
                *_trust_notes(briefs[n], [matches[n][place] for place in kept[0]]),
                *_run_notes(narrowed[n], runs[0]),
            )
        ],
        regressions=[
            _regressions(runs[0], briefs[0], *each) for each in zip(runs, matches, summaries, strict=True)
        ],
    )


def _conflict(briefs: Sequence[Brief]) -> str:
    return ", ".join(next(filter(None, (differences(*two) for two in combinations(briefs, 2))), []))


def _refusal(runs: Sequence[Scores], briefs: list[list[Brief]], matches: list[dict[int, Match]]) -> str:
    if empty := next((run for run in runs if not run.rows), None):
        return f"{empty.path}: cannot be compared: it has no records"
    for run, others, found in zip(runs, briefs, matches, strict=True):
        if not found:
            first = briefs[0][0]
            cause = why_unpaired(first, others) or ", ".join(differences(first, others[0]))
            if re.search(r"rules \((2\.1 and 2\.0|2\.0[^)]* and 2\.1)", cause):
                cause += "; --rescore scores 2.1 as 2.0 does"
            cause = f"they differ in their {cause}" if cause else "they have no route or scenario in common"
            return f"{run.path}: cannot be paired with {runs[0].path}: {cause}"
    cause = _conflict([each[0] for each in briefs])
    return "no drive is in all of these runs" + f": they differ in their {cause}" * bool(cause)


def _units(paired: Sequence[Brief]) -> tuple[list[list[int]], str]:
    """The drives of each independent unit, and a sentence on them. Those of one route go alike."""
    word = "scenario" if paired[0].is_scenario else "route"
    # A file may list one route twice, and a lost drive has no digest.
    digests = {one.name: (one.town, one.digest) for one in paired if one.digest}
    routes = [digests.get(one.name, one.name) for one in paired]
    is_alone = len(set(routes)) == 1
    units: dict[object, list[int]] = defaultdict(list)
    for place, one in enumerate(paired):
        # On an empty road, every seed gives the same drive.
        is_empty = one.conditions.get("traffic") == one.conditions.get("walkers") == 0
        draw = None if is_empty else (one.conditions.get("seed"), one.conditions.get("parameters"))
        units[draw if is_alone else routes[place]].append(place)
    drives, level = _count(len(paired), "paired drive"), f"Intervals are {CONFIDENCE:.0%}"
    if len(units) == 1:
        basis = f"{drives} of one {word}, with nothing varied: too few for an interval or a test."
    elif is_alone:
        basis = f"{drives} of one {word}. {level} over its {len(units)} seeds, and hold for it alone."
    else:
        basis = f"{drives} of {len(units)} {word}s. {level}, and each {word} counts once."
    return list(units.values()), basis


def _summary(rows: list[Row], baseline: list[Row], units: list[list[int]]) -> Summary:
    def means(some: list[Row], value: Callable[[Row], float]) -> Floats:
        return np.array([fmean(value(some[place]) for place in unit) for unit in units])

    passes, passes_before = (
        means(some, lambda row: row["verdict"] == DriveVerdict.PASSED) for some in (rows, baseline)
    )
    scores, scores_before = (means(some, lambda row: row["score"]) for some in (rows, baseline))
    is_scored, is_baseline = not rows[0]["scenario"], rows is baseline
    return Summary(
        verdicts=_verdicts(rows),
        pass_rate=pass_rate(passes),
        pass_rate_change=None if is_baseline else pass_rate_change(passes - passes_before),
        score=float(scores.mean()) if is_scored else None,
        score_change=score_change(scores - scores_before) if is_scored and not is_baseline else None,
    )


def _verdicts(rows: Sequence[Row]) -> dict[str, int]:
    counts = Counter(row["verdict"] for row in rows)
    return {outcome.value: counts[outcome.value] for outcome in DriveVerdict if counts[outcome.value]}


def _regressions(
    baseline: Scores, briefs: list[Brief], run: Scores, matches: dict[int, Match], summary: Summary
) -> list[str]:
    """Over all of the baseline's drives, also those that a third run lacks."""
    found = []
    for place, (brief, row) in enumerate(zip(briefs, baseline.rows, strict=True)):
        if cause := drive_regression(row, run.rows[matches[place].place] if place in matches else None):
            found.append(f"{brief.label}: {cause}")
    mean = mean_regression(summary.score_change) if summary.score_change else ""
    return [mean, *found] if mean else found


def _left_out_notes(run: Scores, number: int, places: list[int], briefs: list[list[Brief]]) -> list[str]:
    """How the others went, since leaving out a run's worst drives would flatter it."""
    if not places:
        return []
    rows, some = [run.rows[place] for place in places], [briefs[number][place] for place in places]
    went = [f"{count} {verdict}" for verdict, count in _verdicts(rows).items()]
    if not rows[0]["scenario"]:
        went.append(f"mean score {fmean(row['score'] for row in rows):.1f}")
    rivals = [one for n, each in enumerate(briefs) if n != number for one in each]
    causes = (
        f"{one.label} differs from its namesake in its {why}"
        for one in some[:MOST_NAMED]
        if (why := why_unpaired(one, rivals))
    )
    return [
        f"Left out, as not in every run: {len(places)} of {len(run.rows)} drives ({', '.join(went)}): "
        f"{'; '.join([_named([one.label for one in some]), *list(causes)[:1]])}."
    ]


def _trust_notes(briefs: list[Brief], matches: list[Match]) -> list[str]:
    evidences = Counter(match.evidence for match in matches if match.evidence)
    notes = [f"{_count(count, 'drive')} paired only by {evidence}." for evidence, count in evidences.items()]
    if unknown := list(dict.fromkeys(name for match in matches for name in untold(briefs[match.place]))):
        notes.append(f"Not checked, since the file does not tell: {', '.join(unknown)}.")
    return notes


def _run_notes(run: Scores, baseline: Scores) -> list[str]:
    notes = [f"Unfinished: {text}." for name, text in run.facts if name == "unfinished"]
    if crashed := [row["id"].removeprefix("RouteScenario_") for row in run.rows if row["crashed"]]:
        notes.append(f"Crashed or refused, and counted as scored, with no pass: {_named(crashed)}.")
    if run.server != baseline.server and run.about.get("server") and baseline.about.get("server"):
        notes.append("Its server is not the baseline's, which is part of any difference.")
    return [*notes, *run.notes]


def _named(labels: Sequence[str]) -> str:
    return ", ".join(labels[:MOST_NAMED]) + f" and {len(labels) - MOST_NAMED} more" * (
        len(labels) > MOST_NAMED
    )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
