"""Saves a run as a scenario file that repeats it, with copies of whatever it needs of the user's files."""

from pathlib import Path

import tomli_w

from bridges.maps.opendrive import load_opendrive
from bridges.maps.towns import find_town
from bridges.whole_files import write_atomically
from harness.bundled import CONFIGS, ROUTES
from harness.jobs import Pool
from harness.run.results import Record
from harness.scenario import verdicts
from harness.scenario.family import ScenarioFamily

FAILURES = "failures"  # the folder, within a run's


def failure_path(out: Path, record: Record) -> Path:
    """Where the file of a run is saved."""
    return out / FAILURES / f"{record['route_id']}.toml"


def save_failure(family: ScenarioFamily, record: Record, pool: Pool, out: Path) -> None:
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
    path.write_text("\n".join([*notes, tomli_w.dumps(table)]), "utf-8")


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
