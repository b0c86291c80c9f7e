"""Fails if a program that was written against the release would no longer work.

The promise covers each name in a released module's `__all__`, with its members and parameters, the command
line and the configuration keys. Values of constants and defaults may change.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from names import broken_names
from options import Listing, broken_options

RELEASE = "0f2e354"
BROKEN, CANNOT_CHECK = 1, 2


def unpack(root: Path, commit: str, folder: Path) -> None:
    """Put the commit's files into `folder`, and leave the repository as it is."""
    done = subprocess.run(["git", "-C", root, "archive", commit], capture_output=True)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        raise LookupError(
            f"{root} lacks the released commit {commit}. The check needs a git clone with its history: "
            f"in a shallow one, run `git fetch --unshallow`.\ngit: {said}"
        )
    subprocess.run(["tar", "-xC", folder], input=done.stdout, check=True)


def breaks(root: Path, commit: str) -> list[str]:
    """A line for each way in which the files under `root` break the promise of `commit`."""
    with tempfile.TemporaryDirectory() as folder:
        unpack(root, commit, release := Path(folder))
        with Listing(release) as old, Listing(root) as new:  # these run while the names are compared
            return [*broken_names(release, root), *broken_options(old.result(), new.result())]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python .ci/surface", description=__doc__)
    parser.add_argument("--root", type=Path, default=Path(__file__).resolve().parents[2], help="the checkout")
    parser.add_argument("--release", default=RELEASE, help="the commit to compare it with")
    arguments = parser.parse_args()
    try:
        found = breaks(arguments.root.resolve(), arguments.release)
    except (LookupError, OSError) as error:
        print(f"The public surface cannot be checked: {error}", file=sys.stderr)
        return CANNOT_CHECK
    if found:
        print(f"These break programs written against {arguments.release}:", *found, sep="\n  ")
        return BROKEN
    print(f"The public surface of {arguments.release} is kept.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
