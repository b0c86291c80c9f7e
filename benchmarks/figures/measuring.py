"""Runs a figure's command in a folder of its own, which a later call finds again."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.figures.catalogue import Figure
from benchmarks.figures.store import FILE, Measured
from ssc.errors import InputError

MEASURED = [".", ":!docs", ":!tests", ":!*.md", f":!*/{FILE.name}"]  # what a figure can depend on


def measured_commit(root: Path) -> str:
    """The last commit that can have changed a figure. Uncommitted work has no name, so it is refused."""

    def git(*words: str) -> str:
        return subprocess.check_output(["git", *words, "--", *MEASURED], cwd=root, text=True).strip()

    if changed := git("status", "--porcelain"):
        raise InputError(f"commit your changes first:\n{changed}")
    return git("log", "-1", "--format=%H")[:7]


def require_inputs(figure: Figure) -> None:
    """Raise unless each checkout and file that the command names is there."""
    for variable, rest in re.findall(r"\$(PEERS|DATA)(\S*)", figure.command):
        if variable not in os.environ:
            raise InputError(f"{variable} is not set; see docs/benchmarks.md")
        if not Path(os.environ[variable] + rest).exists():
            raise InputError(f"${variable}{rest} does not exist; see docs/benchmarks.md")


def measure(figure: Figure, commit: str, root: Path, out: Path) -> Measured:
    """Begin or go on. The command's own words go to a file, as they name held-out routes."""
    out.mkdir(parents=True, exist_ok=True)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    folders = {name: os.path.abspath(os.environ[name]) for name in ("PEERS", "DATA") if name in os.environ}
    environment = os.environ | folders | {"OUT": str(out), "PATH": path, "PYTHONPATH": str(root)}
    # Quoted, a folder's name may hold anything.
    line = re.sub(r"\$(OUT|PEERS|DATA)", r'"$\1"', figure.command)
    began = time.monotonic()
    with (out / "output.txt").open("a") as said, (out / "seconds.txt").open("a") as spent:
        try:
            subprocess.run(line, shell=True, cwd=root, env=environment, stdout=said, stderr=said)
        finally:
            print(time.monotonic() - began, file=spent)
    # The exit status says nothing: a run with failures is a figure like any other, if it is whole.
    try:
        rows = figure.read(out)
    except InputError as error:
        raise InputError(f"{error}; see {out / 'output.txt'}") from None
    minutes = sum(map(float, (out / "seconds.txt").read_text().split())) / 60
    if figure.held_out:
        shutil.rmtree(out)
    return Measured(figure.command, commit, round(minutes, 1), rows)
