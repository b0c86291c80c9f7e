"""Spends a search's runs, round by round, on all of its scenarios at once."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness.jobs import Job, Pool
from harness.run.results import REFUSED, Record, route_record
from harness.run.run_folder import RunFolder
from harness.run.sweep import open_sweep, run_batch
from harness.scenario import verdicts
from harness.scenario.family import ScenarioFamily
from harness.scenario.files import ScenarioFile
from harness.scenario.search.failure_files import save_failure
from harness.scenario.search.proposals import Trial, propose, rounds
from harness.scenario.suite import describe_suite
from ssc.arrays import Floats
from ssc.errors import InputError

NOISE_SEED = 0  # the command's default, so that a saved failure needs no flag and only parameters differ
DIGITS = 4  # to which a range is resolved


def run_search(
    searched: Sequence[ScenarioFamily], runs: int, seed: int, pool: Pool, out: Path, resume: bool = False
) -> dict[str, Any]:
    """Spend `runs` on each family, save the failures, and return the results.

    The records are the search's only state, so a resumed one goes on as if it had never stopped.
    """
    for file in (family.file for family in searched):
        if not _varied(file):
            raise InputError(f"{file.path}: --search has nothing to vary; give a range in [parameters]")
    families, about = {family.name: family for family in searched}, describe_suite(searched, pool)
    about["settings"]["search seed"] = str(seed)
    planned = [Job(_name(each.file, number), each.town, {}) for each in searched for number in range(runs)]

    def keep(record: Record) -> str:
        if verdicts.outcome(record) is verdicts.DriveVerdict.FAILED:
            save_failure(families[verdicts.family(record)], record, pool, out)
        return _progress_line(record)

    with open_sweep(planned, {**about, "search": runs}, pool, out, resume) as run:
        for record in run.records.values():
            keep(record)  # the last search may have ended between a record and its file
        for numbers in rounds(runs):
            jobs = [job for family in families.values() for job in _next_jobs(family, numbers, seed, run)]
            run_batch(ScenarioFamily.function, jobs, pool, run, keep)
        return run.results


def _varied(file: ScenarioFile) -> dict[str, tuple[float, float]]:
    """The ranges that hold more than one value."""
    return {key: (least, most) for key, (least, most) in file.ranges.items() if least < most}


def _name(file: ScenarioFile, number: int) -> str:
    return f"{file.name}_{_label(number)}"


def _label(number: int) -> str:
    return f"search{number + 1}"


def _next_jobs(family: ScenarioFamily, numbers: range, seed: int, run: RunFolder) -> list[Job]:
    """The jobs of a round that are still to do. A point at which the file is invalid is recorded at once."""
    file, jobs = family.file, []
    if all(_name(file, number) in run.records for number in numbers):
        return []
    trials = [_trial(file, run.records[_name(file, number)]) for number in range(numbers.start)]
    for number, point in zip(numbers, propose(trials, len(_varied(file)), len(numbers), seed), strict=True):
        values = _values(file, point)
        try:
            jobs.append(family.job(_label(number), NOISE_SEED, values))
        except InputError as error:
            record = route_record(_name(file, number), REFUSED)
            record["meta"].update(error=str(error), parameters=values)
            run.add(record)
    return jobs


def _trial(file: ScenarioFile, record: Record) -> Trial:
    values = verdicts.parameters(record)
    point = [(values[key] - least) / (most - least) for key, (least, most) in _varied(file).items()]
    return Trial(np.array(point), verdicts.margin(record), verdicts.slacks(record))


def _values(file: ScenarioFile, point: Floats) -> dict[str, float]:
    """Rounded, so that a saved failure is easy to read."""
    values = {key: least for key, (least, _) in file.ranges.items()}
    for share, (key, (least, most)) in zip(point.tolist(), _varied(file).items(), strict=True):
        decimals = DIGITS - math.ceil(math.log10(most - least))
        values[key] = min(max(round(least + share * (most - least), decimals), least), most)
    return values


def _progress_line(record: Record) -> str:
    result, found = verdicts.outcome(record), ", ".join(verdicts.kinds(record))
    words = {
        verdicts.DriveVerdict.PASSED: f"passed, margin {verdicts.margin(record) or 0:.2f}",
        verdicts.DriveVerdict.FAILED: f"FAILED: {found}",
        verdicts.DriveVerdict.UNTESTED: f"untested: {found}",
        verdicts.DriveVerdict.NOT_JUDGED: verdicts.UNJUDGED,
    }
    return f"{record['route_id']}: {words[result]}"
