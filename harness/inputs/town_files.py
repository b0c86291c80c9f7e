"""Checks a user's map before any drive, and keeps the repaired copy that server, agent and judge share."""

import atexit
import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from bridges.maps import opendrive, repairs
from bridges.maps.cache import cache_path
from bridges.maps.repairs.sound import fingerprint, mark_sound
from bridges.maps.town_digests import is_carla_town
from bridges.whole_files import read_sealed, write_atomically, write_sealed
from harness.inputs.file_kinds import FileKind, require_kind
from ssc.errors import InputError

_VERDICT = "verdict"
_PROBE_TIMEOUT = 600.0  # s
_PROBE = """
import carla, math, sys
lanes = carla.Map("probe", sys.stdin.buffer.read().decode()).generate_waypoints(2.0)
lost = [w.road_id for w in lanes if not math.isfinite(w.transform.location.length())]
sys.exit(f"road {lost[0]} has no finite position" if lost else 0 if lanes else "it finds no driving lane")
"""


class TownFile(NamedTuple):
    """A map that is fit to drive on."""

    path: Path  # the user's file, or its repaired copy
    notes: tuple[str, ...] = ()  # what to tell the user
    digest: str = ""  # of the text, if it is not one of CARLA's towns


def prepare_town(path: Path) -> TownFile:
    """Raises `InputError` for a bad map. CARLA's towns stay as they are in its servers."""
    if path.parent == cache_path("towns"):  # those were checked as they came
        return TownFile(path)
    return _prepared(path.absolute(), path.stat().st_mtime_ns)


@lru_cache(maxsize=256)
def _prepared(path: Path, _changed: int) -> TownFile:
    text = opendrive.load_opendrive(require_kind(path, FileKind.MAP))
    if is_carla_town(text, path):
        return TownFile(path)
    digest = hashlib.sha256(text.encode()).hexdigest()[:16]
    folder, name = cache_path("repaired") / fingerprint(digest + path.name), _plain_name(path)
    try:
        faults, doubts, checksum = json.loads(read_sealed(folder / _VERDICT))
        if faults and _checksum((folder / name).read_bytes()) != checksum:
            raise ValueError("the repaired copy is damaged")
    except (OSError, ValueError):
        repaired = repairs.repair_opendrive(text)
        _probe(repaired.text, path)
        if not (repaired.faults and repairs.repair_opendrive(repaired.text).faults):
            mark_sound(repaired.text)
        faults, doubts, folder = repaired.faults, repaired.doubts, _keep(repaired, folder, name)
    notes = [f"{path.name}: repaired for CARLA's client: {fault}" for fault in faults]
    notes += [f"{path.name}: check the {doubt}" for doubt in doubts]
    return TownFile(folder / name if faults else path, tuple(notes), digest)


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _plain_name(path: Path) -> str:
    return path.stem if path.suffix.lower() == ".gz" else path.name


def _probe(text: str, path: Path) -> None:
    """In a process of its own, as CARLA's reader answers some maps with a crash."""
    try:
        done = subprocess.run(
            [sys.executable, "-c", _PROBE], input=text.encode(), capture_output=True, timeout=_PROBE_TIMEOUT
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{path}: CARLA's client had not read it after {_PROBE_TIMEOUT:g} s") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines()
        cause = said[-1] if said and done.returncode > 0 else "it crashes"
        raise InputError(f"{path}: CARLA's client cannot read this map: {cause}")


def _keep(repaired: repairs.Repaired, folder: Path, name: str) -> Path:
    """Returns the folder that took the copy: a temporary one, if the cache is read-only."""
    with suppress(OSError):
        if repaired.faults:
            write_atomically(folder / name, repaired.text.encode())
        verdict = [repaired.faults, repaired.doubts, _checksum(repaired.text.encode())]
        write_sealed(folder / _VERDICT, json.dumps(verdict).encode())
        return folder
    folder = Path(tempfile.mkdtemp(prefix="ssc-agent-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / name).write_text(repaired.text, encoding="utf-8")
    return folder
