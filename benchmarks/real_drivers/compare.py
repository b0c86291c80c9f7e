"""Sets two runs of the benchmark side by side, on the seats that both drove.

python -m benchmarks.real_drivers.compare BEFORE AFTER
"""

import argparse
from pathlib import Path

from benchmarks.real_drivers.results import Drive, Results, read_results
from benchmarks.real_drivers.summary import table
from benchmarks.rows import markdown
from ssc.errors import InputError


def comparison(before: Results, after: Results) -> str:
    """Both columns of figures, and the seats whose contacts or crashes differ."""
    old, new = ({drive.seat: drive for drive in results.drives} for results in (before, after))
    seats = [seat for seat in old if seat in new]
    if not seats:
        raise InputError("the two runs have no seat in common")
    lines = [
        markdown(table({"before": [old[seat] for seat in seats], "after": [new[seat] for seat in seats]}))
    ]
    lines += ["", f"Seats in only one of the runs: {len(old.keys() ^ new.keys())}", ""]
    outcomes = {seat: (_outcome(old[seat]), _outcome(new[seat])) for seat in seats}
    lines += [f"- {seat}: {was} -> {now}" for seat, (was, now) in outcomes.items() if was != now]
    return "\n".join(lines).rstrip()


def _outcome(drive: Drive) -> str:
    events = [
        f"{contact.side} with {contact.actor} (fault: {contact.fault})" for contact in drive.ours.contacts
    ]
    return "; ".join(events + ["crashed"] * bool(drive.error)) or "no contact"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs=2, type=Path, metavar="RUN", help="a run's folder or its results.json")
    try:
        print(comparison(*map(read_results, parser.parse_args().runs)))
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
