"""Measures figures, keeps them in figures.json, and writes docs/benchmarks.md and the README's table.

    PEERS=CHECKOUTS DATA=PUBLIC_FILES python -m benchmarks.figures [NAME...]

With no name it measures all. The same command goes on where it stopped, and skips what was measured on this
commit. Name the held-out figures only to close a piece of work.
"""

import argparse
import sys

from benchmarks.figures import store
from benchmarks.figures.catalogue import FIGURES
from benchmarks.figures.measuring import measure, measured_commit, require_inputs
from benchmarks.figures.pages import write_pages
from benchmarks.rows import markdown
from harness.bundled import ROOT
from ssc.errors import InputError


def renew(names: list[str]) -> int:
    """One figure that cannot be measured does not hold up the others, but makes the exit status 1."""
    commit, status = measured_commit(ROOT), 0
    done = {name for name, measured in store.load().items() if measured.commit == commit}
    names = [name for name in names if name not in done]
    for name in names:
        require_inputs(FIGURES[name])
    for name in names:
        print(f"\n{name}", flush=True)
        try:
            measured = measure(FIGURES[name], commit, ROOT, ROOT / "runs" / "figures" / commit / name)
        except InputError as error:
            print(f"not measured: {error}", flush=True)
            status = 1
            continue
        store.keep(name, measured)
        write_pages()
        print(markdown(measured.rows), flush=True)
    return status


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.figures", description=__doc__)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(FIGURES)}")
    parser.add_argument("--pages", action="store_true", help="measure nothing, and only write the pages")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in FIGURES]:
        parser.error(f"no such figure: {', '.join(unknown)}")
    if options.pages:
        write_pages()
        return 0
    try:
        return renew(options.names or list(FIGURES))
    except InputError as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        parser.exit(130, "Stopped. The same command goes on from here.\n")


if __name__ == "__main__":
    sys.exit(main())
