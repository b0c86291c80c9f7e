"""The folder of a run: one writer at a time, nothing overwritten unasked, and always a valid result file."""

import fcntl
import itertools
import json
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from harness.run.fresh import fresh_path
from harness.run.results import Record, is_crash, read_results, write_results
from ssc.errors import InputError

__all__ = ["RESULTS", "RunFolder", "differing_setting", "fresh_path", "open_run"]

RESULTS = "results.json"
RECENT = "results-recent.json"  # the records that a long run has not yet put into RESULTS
SHORT_RUN = 100  # records up to which RESULTS is rewritten for each
SAVING_SHARE = 0.01  # of its time that a longer run spends on that


def differing_setting(one: dict[str, Any], other: dict[str, Any]) -> str:
    """The first setting in which two runs differ, or nothing if their results may be mixed."""
    ours, theirs = (json.loads(json.dumps(about.get("settings", {}))) for about in (one, other))
    differing = (key for key in {**ours, **theirs} if not _are_alike(key, ours.get(key), theirs.get(key)))
    edited = (
        f"map {name}" for name, digest in _maps(one).items() if _maps(other).get(name, digest) != digest
    )
    return next(itertools.chain(differing, edited), "")


def _are_alike(setting: str, one: Any, other: Any) -> bool:
    if setting == "configuration" and one != other:
        from agent.config import Config, config_to_dict  # slow to import

        defaults = json.loads(json.dumps(config_to_dict(Config())))
        return bool(_completed(one, defaults) == _completed(other, defaults))
    return bool(one == other)


def _completed(stored: Any, defaults: Any) -> Any:
    """A key that a run lacks has its default: the run gave no configuration, or is older than the key."""
    if not isinstance(defaults, dict):
        return stored
    if isinstance(stored, list):  # scenarios may each have their own
        return [_completed(each, defaults) for each in stored]
    if isinstance(stored, dict):
        return defaults | {key: _completed(value, defaults.get(key)) for key, value in stored.items()}
    return stored


def _maps(about: dict[str, Any]) -> dict[str, str]:
    """The digests of a run's own maps. Release 0.1.0 kept none."""
    return dict(about["maps"]) if isinstance(about.get("maps"), dict) else {}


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
        taken = [name for name in (RESULTS, "report.html", *names) if (path / name).exists()]
        if earlier is None and taken:
            advice = "pass --resume to complete it, or choose" if taken[0] == RESULTS else "choose"
            raise InputError(f"{path}: already holds a run ({taken[0]}); {advice} another --out")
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


def _resumed(path: Path, about: dict[str, Any]) -> tuple[list[Record], dict[str, Any]]:
    """The earlier records, and `about` with their maps added."""
    results = read_results(path / RESULTS)
    if setting := differing_setting(about, results.get("ssc_agent", {})):
        raise InputError(f"{path / RESULTS}: cannot be resumed: that run differs in its {setting}")
    recent = read_results(path / RECENT)["_checkpoint"]["records"] if (path / RECENT).exists() else []
    maps = _maps(results.get("ssc_agent", {})) | _maps(about)
    return [*results["_checkpoint"]["records"], *recent], {**about, "maps": maps} if maps else about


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
