"""Exports many drives on several workers, and says how it goes."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

from harness.export.dataset import open_dataset
from harness.export.lacks import NO_TOWN, TUGGED
from harness.export.route_folder import DATA, Manifest, Recipe, digest_of, export_drive
from harness.export.sources import has_town
from harness.run.screen import console, say
from ssc.errors import InputError

_REDRAW = 0.2  # s
_shares: Any = None  # in a worker: the share done of each drive, which the parent reads


def export(drives: Sequence[Path], recipe: Recipe, workers: int) -> int:
    """Export those that are not there yet. Returns how many were refused, each with a line on the screen."""
    with open_dataset(recipe.out, recipe.layout) as dataset:
        digests = {digest_of(path, recipe): path for path in drives}
        held = dataset.manifest_of
        pending = {key: path for key, path in digests.items() if not _is_done(path, held(key), recipe)}
        if len(pending) < len(drives):
            say(f"Already exported: {len(drives) - len(pending)} of {len(drives)} drives.")
        made: list[Manifest] = []
        with closing(_exported(pending, dataset.folders, recipe, workers)) as endings:
            for count, (path, ending) in enumerate(endings, 1):
                try:
                    folder, manifest = _result(ending, path, recipe)
                except InputError as error:
                    print(f"[{count}/{len(pending)}] Refused: {error}", file=sys.stderr)
                    continue
                dataset.drop_outgrown(manifest)
                made.append(manifest)
                say(f"[{count}/{len(pending)}] {folder.relative_to(recipe.out)}: {manifest.frames} frames")
    _sum_up(made, recipe)
    return len(pending) - len(made)


def _is_done(path: Path, held: Manifest | None, recipe: Recipe) -> bool:
    """Not if the drive would now be refused, or be drawn with the map that it lacked."""
    if held is None or ((held.labels == "advised" or TUGGED in held.lacks) and not recipe.loader_reads_plans):
        return False
    return not (NO_TOWN in held.lacks and has_town(path, recipe.where))


def _result(ending: Future[tuple[Path, Manifest]], path: Path, recipe: Recipe) -> tuple[Path, Manifest]:
    """Raises `OSError` for what would befall the other drives too."""
    advice = f"{path} is not exported, and the same command goes on from there"
    try:
        return ending.result()
    except OSError as error:
        raise OSError(error.errno, f"{error.strerror}; {advice}", str(recipe.out)) from None
    except BrokenExecutor:
        raise OSError(f"a worker was killed, perhaps for want of memory; {advice}") from None


def _sum_up(made: list[Manifest], recipe: Recipe) -> None:
    for lack, count in Counter(lack for manifest in made for lack in manifest.lacks).items():
        say(f"In {count} of {len(made)} drives, {lack}.")
    if advised := sum(manifest.labels == "advised" for manifest in made):
        say(f"In {advised} of {len(made)} drives the labels are advice, whose waypoints are in plans/.")
    frames = sum(manifest.frames for manifest in made)
    say(f"Routes added: {len(made)}, with {frames} frames. Data: {recipe.out / DATA}")


def _exported(
    pending: dict[str, Path], old: dict[str, Path], recipe: Recipe, workers: int
) -> Generator[tuple[Path, Future[Any]], None, None]:
    """Each drive as it ends, in place of its folder in `old`. The workers are gone once this is closed."""
    if not pending:
        return
    context, sizes = multiprocessing.get_context("fork"), [path.stat().st_size for path in pending.values()]
    shares, lifeline = context.RawArray("d", len(pending)), os.pipe()
    pool = ProcessPoolExecutor(min(workers, len(pending)), context, _begin_work, (shares, lifeline))
    columns = (BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    try:
        # The workers are forked here, before the bar has a thread.
        jobs = {
            pool.submit(_work, i, digest, path, recipe, old.get(digest)): path
            for i, (digest, path) in enumerate(pending.items())
        }
        with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("", total=sum(sizes))
            while jobs:
                done, _ = wait(jobs, _REDRAW, FIRST_COMPLETED)
                bar.update(task, completed=float(np.dot(sizes, shares)))
                yield from ((jobs.pop(job), job) for job in list(jobs) if job in done)
    finally:
        for end in lifeline:
            os.close(end)
        pool.shutdown()


def _begin_work(shares: Any, lifeline: tuple[int, int]) -> None:
    """A worker ends at once when its parent lets go of the lifeline, as it does when it dies."""
    global _shares
    _shares = shares
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    cv2.setNumThreads(0)
    os.close(lifeline[1])
    threading.Thread(target=_end_with, args=[lifeline[0]], daemon=True).start()


def _end_with(lifeline: int) -> None:
    os.read(lifeline, 1)
    os._exit(1)


def _work(index: int, digest: str, path: Path, recipe: Recipe, old: Path | None) -> tuple[Path, Manifest]:
    try:
        return export_drive(path, digest, recipe, partial(_shares.__setitem__, index), old)
    finally:
        _shares[index] = 1.0
