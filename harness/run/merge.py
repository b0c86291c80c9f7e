"""Joins runs of different routes into one."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from harness.run.likeness import DRIVER, About, maps, obstacle, settings_of, with_driver
from harness.run.results import RESULTS, Record, read_results
from harness.run.run_folder import RunFolder, locked, require_free
from ssc.errors import InputError

DRAFT = ".merging"


class _Part(NamedTuple):
    file: Path
    about: About
    records: list[Record]
    total: int  # routes, done or not


def merge_runs(runs: Sequence[Path], out: Path) -> dict[str, Any]:
    """Put the records and route folders of several runs (folders or result files) into a new one.

    They appear only once all are copied, so that a merge that failed can be repeated.
    """
    parts = [_read_part(run / RESULTS if run.is_dir() else run) for run in runs]
    about, sources = _common_about(parts), _sources(parts)
    with locked(out):
        if (out / RESULTS).exists() and _holds(merged := read_results(out / RESULTS), parts):
            return merged  # the last try got as far as the report
        require_free(out, list(sources))
        shutil.rmtree(draft := out / DRAFT, ignore_errors=True)
        try:
            draft.mkdir()
            copied = [name for name, file in sources.items() if _copy(name, file.parent, draft)]
            run = RunFolder(draft, [], about, [])
            run.total = sum(part.total for part in parts)
            run.add(*(record for part in parts for record in part.records))
            merged = run.results
            for name in (*copied, RESULTS):
                (draft / name).rename(out / name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return merged


def absent_routes(results: dict[str, Any]) -> int:
    """How many routes of the route file have no record, as when a task of an array never started."""
    there = {record["route_id"].rpartition("_rep")[0] for record in results["_checkpoint"]["records"]}
    in_file = results["ssc_agent"].get("routes_in_file")
    return max(in_file - len(there), 0) if isinstance(in_file, int) else 0


def _read_part(file: Path) -> _Part:
    results = read_results(file)
    records, progress = results["_checkpoint"]["records"], results["_checkpoint"].get("progress", [])
    about = with_driver(results.get("ssc_agent", {}), file.parent, records)
    return _Part(file, about, records, int(max([len(records), *progress])))


def _common_about(parts: Sequence[_Part]) -> About:
    """Each part lists only the maps of its own routes, so it must suit the first part that has each."""
    first = max(parts, key=lambda part: bool(settings_of(part.about).get(DRIVER)))  # that names its driver
    owners: dict[str, _Part] = {}
    for part in parts:
        for other in (first, *(owners.setdefault(name, part) for name in maps(part.about))):
            if reason := obstacle(part.about, other.about, str(part.file), str(other.file)):
                raise InputError(f"cannot merge: {reason}")
    all_maps = {name: maps(part.about)[name] for name, part in owners.items()}
    return {"settings": {}, **first.about, **({"maps": all_maps} if all_maps else {})}


def _sources(parts: Sequence[_Part]) -> dict[str, Path]:
    """The result file of each route."""
    files: dict[str, Path] = {}
    for part in parts:
        for name in (record["route_id"] for record in part.records):
            if name in files:
                raise InputError(f"{part.file}: {name} is also in {files[name]}")
            files[name] = part.file
    return files


def _holds(results: dict[str, Any], parts: Sequence[_Part]) -> bool:
    def by_name(records: Sequence[Record]) -> dict[str, Record]:
        return {record["route_id"]: {**record, "index": 0} for record in records}

    wanted = by_name([record for part in parts for record in part.records])
    return "ssc_agent" in results and by_name(results["_checkpoint"]["records"]) == wanted


def _copy(name: str, source: Path, target: Path) -> bool:
    """Returns whether the route has a folder."""
    if name != Path(name).name or name in ("", "..") or not (source / name).is_dir():
        return False
    try:
        shutil.copytree(source / name, target / name)
    except shutil.Error as error:
        file, _, cause = error.args[0][0]
        raise OSError(f"{file}: cannot be copied, so nothing is merged: {cause.partition(':')[0]}") from None
    return True
