"""Brings the tests' list of the shipped scenarios' failures up to date.

ssc-agent scenario --seeds 10 --out runs/families
python -m benchmarks.known_failures runs/families

Only the seeds that were run change. A family keeps its cause; a new one gets the ways in which it failed,
to be replaced by what a look at the drive shows.
"""

import argparse
import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from harness.run.results import RESULTS, Record, read_results
from harness.scenario import verdicts
from harness.scenario.files import SHIPPED
from ssc.errors import InputError
from ssc.inputs.text import read_toml

LIST = Path(__file__).parents[1] / "tests" / "scenario" / "known_failures.toml"
SEEDS = range(10)
HEADER = """\
# The seeds from 0 to 9 on which the agent fails a shipped scenario, how, and why.
# `python -m benchmarks.known_failures RUN` renews the seeds, and keeps the causes.
"""


class Failure(NamedTuple):
    """How the agent fails one family."""

    cause: str
    kinds: dict[int, list[str]]  # of failure, by seed


NONE = Failure("", {})


def read(path: Path = LIST) -> dict[str, Failure]:
    """The known failures, by family."""
    return {
        name: Failure(entry.pop("cause"), {int(seed): kinds for seed, kinds in entry.items()})
        for name, entry in read_toml(path).items()
    }


def write(known: dict[str, Failure], path: Path = LIST) -> None:
    """A line for each seed, so that a change shows well in a diff."""
    lines = []
    for name, (cause, kinds) in sorted(known.items()):
        lines.append(f"\n[{name}]\ncause = {json.dumps(cause)}\n")
        lines += [f"{seed} = {json.dumps(how)}\n" for seed, how in kinds.items()]
    path.write_text(HEADER + "".join(lines), encoding="utf-8")


def renewed(known: dict[str, Failure], records: Iterable[Record]) -> dict[str, Failure]:
    """The list after some runs. Those of other scenarios and seeds are passed over."""
    known = dict(known)
    runs = {f"{path.stem}_seed{seed}": (path.stem, seed) for path in SHIPPED.glob("*.toml") for seed in SEEDS}
    for record in records:
        if record["route_id"] not in runs:
            continue
        (name, seed), kinds = runs[record["route_id"]], verdicts.kinds(record)
        if {verdicts.UNSTAGED, verdicts.LOST} & set(kinds):
            raise InputError(f"{record['route_id']}: {kinds[0]}, which says nothing of the agent")
        cause, before = known.get(name, NONE)
        after = {each: how for each, how in sorted((before | {seed: kinds}).items()) if how}
        known[name] = Failure(cause or ", ".join(kinds), after)
    return {name: failure for name, failure in known.items() if failure.kinds}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("run", type=Path, help=f"the output folder of `ssc-agent scenario`, or its {RESULTS}")
    run = parser.parse_args().run
    try:
        before = read()
        after = renewed(
            before, read_results(run / RESULTS if run.is_dir() else run)["_checkpoint"]["records"]
        )
    except InputError as error:
        parser.error(str(error))
    write(after)
    for name in sorted(before.keys() | after.keys()):
        old, new = (each.get(name, NONE) for each in (before, after))
        if old != new:
            print(f"{name}: {old.kinds} -> {new.kinds} {new.cause}")


if __name__ == "__main__":
    main()
