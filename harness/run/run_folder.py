"""The folder of a run: one writer at a time, nothing overwritten unasked, and always a valid result file."""

import fcntl
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from harness.run.likeness import maps, obstacle, with_driver
from harness.run.result_writer import write_results
from harness.run.results import RECENT, RESULTS, Record, is_crash, read_results
from ssc.errors import InputError

SHORT_RUN = 100  # records up to which RESULTS is rewritten for each
SAVING_SHARE = 0.01  # of its time that a longer run spends on that


class RunFolder:
    """The records of a run, saved as each one comes.

    Rewriting them all each time is quadratic, so a long run of quick jobs does that only now and then, and
    keeps the records since in a second result file.
    """

    def __init__(
        self, path: Path, names: Sequence[str], about: dict[str, Any], earlier: list[Record]
    ) -> None:
        self.path = path
        self._about = about
        # A crashed route gets another go.
        wanted = set(names)
        self.records = {r["route_id"]: r for r in earlier if not (is_crash(r) and r["route_id"] in wanted)}
        self.total = len(wanted | self.records.keys())
        self._recent: list[Record] = []
        self._save()

    @property
    def results(self) -> dict[str, Any]:
        """The result file, with every record in it."""
        self.flush()
        return self._results

    def add(self, *records: Record) -> None:
        """Keep the records of finished routes."""
        self.records.update({record["route_id"]: record for record in records})
        self._recent += records
        if SHORT_RUN < len(self.records) < self.total and time.monotonic() < self._next_save:
            write_results(self.path / RECENT, self._recent, self.total, self._about)
        else:
            self._save()

    def flush(self) -> None:
        """Bring the result file up to date."""
        if self._recent:
            self._save()

    def _save(self) -> None:
        started = time.monotonic()
        metas = [record["meta"] for record in self.records.values()]
        totals = {
            "server": ", ".join(sorted({meta["server"] for meta in metas if "server" in meta})),
            "scenarios_not_run": sum(meta.get("scenarios_not_run", 0) for meta in metas),
        }
        self._results = write_results(
            self.path / RESULTS, self.records.values(), self.total, {**self._about, **totals}
        )
        (self.path / RECENT).unlink(missing_ok=True)
        self._recent = []
        self._next_save = started + (time.monotonic() - started) / SAVING_SHARE


@contextmanager
def open_run(
    path: Path, names: Sequence[str], about: dict[str, Any], resume: bool = False
) -> Iterator[RunFolder]:
    """Claim a folder for the routes with these names.

    `about` goes into the result file. A run can be resumed only with the same `about["settings"]`.
    """
    with locked(path):
        earlier, about = _resumed(path, about) if resume and (path / RESULTS).exists() else (None, about)
        if earlier is None:
            require_free(path, names, "pass --resume to complete it, or ")
        try:
            run = RunFolder(path, names, about, earlier or [])
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        try:
            yield run
        except BaseException:
            with suppress(OSError):  # the records are safe in RECENT, and the first cause is the one to tell
                run.flush()
            raise
        run.flush()


def require_free(path: Path, names: Sequence[str], alternative: str = "") -> None:
    """Refuse a folder that holds a run. `alternative` is told if that run has a result file."""
    if taken := [name for name in (RESULTS, "report.html", *names) if (path / name).exists()]:
        advice = alternative if taken[0] == RESULTS else ""
        raise InputError(f"{path}: already holds a run ({taken[0]}); {advice}choose another --out")


def _resumed(path: Path, about: dict[str, Any]) -> tuple[list[Record], dict[str, Any]]:
    """The earlier records, and `about` with their maps added."""
    results = read_results(path / RESULTS)
    records = results["_checkpoint"]["records"]
    stored = with_driver(results.get("ssc_agent", {}), path, records)
    if reason := obstacle(stored, about, "that run", "this one"):
        raise InputError(f"{path / RESULTS}: cannot be resumed: {reason}; choose another --out")
    all_maps = maps(stored) | maps(about)
    return records, {**about, "maps": all_maps} if all_maps else about


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Make a folder, and be its only writer."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        handle = os.open(path, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        with suppress(OSError):  # some network file systems have no locks
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{path}: another run is writing there") from None
        yield
    finally:
        os.close(handle)
