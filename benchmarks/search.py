"""Compares `ssc-agent scenario --search` with random seeds: runs to the first failure, and failures found.

Each repetition gives both the same number of runs on each scenario, and has seeds of its own. A stopped
benchmark resumes.
"""

import os

# Only a process with one thread can tell that its workers will get a network namespace.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import statistics
from itertools import product
from pathlib import Path

from scipy.stats import mannwhitneyu

from harness.jobs import Pool
from harness.run.results import Record
from harness.scenario.files import ScenarioFile, find_scenarios, read_scenario
from harness.scenario.search.failure_files import to_toml
from harness.scenario.search.proposals import rounds
from harness.scenario.search.runs import run_search
from harness.scenario.suite import run_suite
from harness.scenario.verdicts import Outcome, outcome
from ssc.inputs.text import read_toml

# The families that fail on just one of the seeds 0 to 9. Common failures need no search.
RARELY_FAILED = [
    *("accident-next-lane", "boxed-in", "cyclist-crosses", "cyclists-oncoming-lane"),
    *("emergency-in-traffic", "lane-change-dense", "parked-then-queue"),
]


def with_ranges(file: ScenarioFile, ranges: list[list[str]], out: Path) -> ScenarioFile:
    """A shipped scenario, with some ranges replaced."""
    table = read_toml(file.path)
    table["parameters"] |= {key: [float(least), float(most)] for key, least, most in ranges}
    out.mkdir(parents=True, exist_ok=True)
    (out / file.path.name).write_text(to_toml(table), "utf-8")
    return read_scenario(out / file.path.name)


def failing_runs(records: list[Record]) -> list[int]:
    """Their places in the order of running, from 1."""
    return [number for number, record in enumerate(records, 1) if outcome(record) is Outcome.FAILED]


def print_table(found: dict[str, list[list[int]]], runs: int, first_only: bool) -> None:
    """A repetition with no failure counts as `runs` + 1 in the mean, which is thus a lower bound."""
    firsts = {way: [min(each, default=runs + 1) for each in lists] for way, lists in found.items()}
    counts = {way: list(map(len, lists)) for way, lists in found.items()}
    tables = [("First failure", firsts, "less"), ("Failures", counts, "greater")]
    for title, figures, better in tables[:1] if first_only else tables:
        for way, values in figures.items():
            each = ", ".join("none" if value > runs else str(value) for value in values)
            middles = f"mean {statistics.fmean(values):.1f} | median {statistics.median(values):g}"
            print(f"| {title} | {way} | {each} | {middles} |")
        test = mannwhitneyu(figures["search"], figures["seeds"], alternative=better)
        print(f"One-sided Mann-Whitney p = {test.pvalue:.3f}")


def repeat(file: ScenarioFile, way: str, repetition: int, options: argparse.Namespace) -> list[Record]:
    """The runs of one repetition, by "search" or by random "seeds"."""
    setting, out = (None, None, Pool(options.workers)), options.out / file.path.stem
    seed, own = options.first_seed + repetition * options.runs, options.search_seed + repetition
    # Each size resumes the one before it.
    for size in [numbers.stop for numbers in rounds(options.runs)] if options.first else [options.runs]:
        if way == "search":
            results = run_search([file], size, own, *setting, out / f"search{own}", True)
        else:
            results = run_suite([file], range(seed, seed + size), *setting, out / f"seeds{seed}", True)
        records = results["_checkpoint"]["records"]
        if failing_runs(records):
            break
    return records


def main() -> None:
    """Run the repetitions and print every one's figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=RARELY_FAILED, help="names of shipped ones")
    parser.add_argument("--range", nargs=3, action="append", default=[], metavar=("NAME", "LEAST", "MOST"))
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--first", action="store_true", help="end a repetition at its first failure")
    parser.add_argument("--repetitions", type=int, default=6)
    parser.add_argument("--first-seed", type=int, default=1000, help="of the random runs")
    parser.add_argument("--search-seed", type=int, default=5000, help="of the first search")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("runs/search"))
    options = parser.parse_args()
    files = [with_ranges(file, options.range, options.out) for file in find_scenarios(options.scenarios)]
    found: dict[str, list[list[int]]] = {"search": [], "seeds": []}
    untested = dict.fromkeys(found, 0)
    for repetition, file, way in product(range(options.repetitions), files, found):
        records = repeat(file, way, repetition, options)
        found[way].append(failing_runs(records))
        untested[way] += sum(outcome(record) is Outcome.UNTESTED for record in records)
    print_table(found, options.runs, options.first)
    print(f"Runs that tested nothing, and count as no failure: {untested}")


if __name__ == "__main__":
    main()
