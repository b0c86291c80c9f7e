"""Joins runs of different routes into one."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from harness.run.results import Record, read_results
from harness.run.run_folder import RESULTS, differing_setting, open_run
from ssc.errors import InputError

__all__ = ["merge_runs"]


def merge_runs(runs: Sequence[Path], out: Path) -> dict[str, Any]:
    """Put the records and route folders of several runs (folders or result files) into a new one."""
    files = [run / RESULTS if run.is_dir() else run for run in runs]
    parts = [read_results(file) for file in files]
    about = {"settings": {}, **parts[0].get("ssc_agent", {})}
    found: dict[str, tuple[Path, Record]] = {}
    total = 0
    for file, part in zip(files, parts, strict=True):
        if setting := differing_setting(about, part.get("ssc_agent", {})):
            raise InputError(f"{file}: cannot be merged with {files[0]}: they differ in their {setting}")
        checkpoint = part["_checkpoint"]
        total += int(max([len(checkpoint["records"]), *checkpoint.get("progress", [])]))
        for record in checkpoint["records"]:
            if (name := record["route_id"]) in found:
                raise InputError(f"{file}: {name} is also in {found[name][0]}")
            found[name] = file, record
    with open_run(out, list(found), about) as run:
        for name, (file, _) in found.items():
            if name == Path(name).name and name not in ("", "..") and (file.parent / name).is_dir():
                shutil.copytree(file.parent / name, out / name)
        run.total = total
        run.add(*(record for _, record in found.values()))
        return run.results
