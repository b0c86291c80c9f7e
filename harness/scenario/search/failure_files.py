"""Saves a run as a scenario file that repeats it, with copies of whatever it needs of the user's files."""

import json
import re
from pathlib import Path
from typing import Any

from bridges.maps.cache import write_atomically
from bridges.maps.opendrive import load_opendrive
from bridges.maps.towns import find_town
from harness.bundled import CONFIGS, ROUTES
from harness.jobs import Pool
from harness.run.results import Record
from harness.scenario import verdicts
from harness.scenario.suite import Family

FAILURES = "failures"  # the folder, within a run's


def failure_path(out: Path, record: Record) -> Path:
    """Where the file of a run is saved."""
    return out / FAILURES / f"{record['route_id']}.toml"


def save_failure(family: Family, record: Record, pool: Pool, out: Path) -> None:
    """Write the family's file with each range narrowed to the run's value."""
    path, values = failure_path(out, record), verdicts.parameters(record)
    path.parent.mkdir(exist_ok=True)
    needs = path.parent / family.file.name
    table = {**family.text, "parameters": {key: [value, value] for key, value in values.items()}}
    if town := _town_file(family.file.build(values).town, pool):
        table["town"] = _kept(town, ROUTES / "tracks", needs / town.name.removesuffix(".gz"))
    if family.config:
        table["config"] = _kept(family.config, CONFIGS, needs / "config.toml")
    table["planner"] = family.planner
    notes = [f"# {' '.join(_printable(reason).split())}" for reason in verdicts.reasons(record)]
    path.write_text("\n".join([*notes, to_toml(table)]), "utf-8")


def _town_file(town: str, pool: Pool) -> Path | None:
    """None for a town that its name finds from anywhere."""
    if town.lower().endswith(".xodr"):
        return Path(town)
    if pool.maps and not pool.hosts and (found := find_town(town, pool.maps)).parent == pool.maps:
        return found
    return None


def _kept(source: Path, shipped: Path, copy: Path) -> str:
    """The name by which a saved file finds `source`, which is copied unless it is shipped."""
    if source.resolve().parent == shipped.resolve():
        return source.name
    if not copy.exists():
        data = load_opendrive(source).encode() if source.suffix == ".gz" else source.read_bytes()
        write_atomically(copy, data)
    return f"{copy.parent.name}/{copy.name}"


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def to_toml(table: dict[str, Any]) -> str:
    """Laid out like the shipped scenarios: plain keys, then a section for each table."""
    plain, sections = [], []
    for key, value in table.items():
        if isinstance(value, dict):
            sections += ["", f"[{_key(key)}]", *_pairs(value)]
        elif value and isinstance(value, list) and all(isinstance(item, dict) for item in value):
            sections += [line for item in value for line in ("", f"[[{_key(key)}]]", *_pairs(item))]
        else:
            plain += _pairs({key: value})
    return "\n".join([*plain, *sections, ""])


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items()]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # JSON leaves only this one bare
