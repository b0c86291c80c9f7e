"""Turns the text of a map into a `Town`, through a cache of surveys on disk."""

import contextlib
import hashlib
import logging
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import msgspec
import numpy as np

from headless.cache import cache_folder
from headless.errors import Refused
from headless.physics.ground import Ground
from headless.release import VERSION
from headless.town.files import read_map
from headless.town.record import Survey

log = logging.getLogger(__name__)

SURVEY_TIMEOUT = 600.0  # s
SLOW_SURVEY_BYTES = 20_000_000
CACHED_SURVEYS = 100
SURVEY_SOURCES = ("outline.py", "record.py", "signals.py", "survey.py")


@dataclass(frozen=True)
class Town:
    name: str
    text: str
    survey: Survey
    ground: Ground


def town_at(name: str, path: Path) -> Town:
    """The town in a file, from memory if the file is as it was when last read."""
    version = None
    with contextlib.suppress(OSError):  # reading it will name the cause
        status = path.stat()
        version = status.st_mtime_ns, status.st_size
    return _read_town(name, path, version)


@lru_cache(maxsize=2)  # the first world, and the one that clients ask for
def _read_town(name: str, path: Path, _version: object) -> Town:
    return load_town(name, read_map(path), str(path))


def load_town(name: str, text: str, source: str) -> Town:
    """`source` names the map in messages."""
    data = text.encode()
    path = cache_folder() / f"{_cache_key(data)}.survey"
    try:
        survey = msgspec.msgpack.decode(path.read_bytes(), type=Survey)
    except (OSError, msgspec.DecodeError):
        survey = _run_survey(data, source)
        with contextlib.suppress(OSError):  # without a cache, loads are only slower
            _store(path, msgspec.msgpack.encode(survey))
    return Town(name, text, survey, Ground(np.frombuffer(survey.ground, np.float32).reshape(-1, 5)))


def _cache_key(data: bytes) -> str:
    """Covers the map and the code that surveys it, which thus serves as the format's version."""
    digest = hashlib.sha256(data)
    digest.update(VERSION.encode())
    for name in SURVEY_SOURCES:
        digest.update(Path(__file__).with_name(name).read_bytes())
    return digest.hexdigest()[:32]


def _store(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    for old in sorted(path.parent.glob("*.survey"), key=os.path.getmtime)[:-CACHED_SURVEYS]:
        old.unlink()


def _run_survey(data: bytes, source: str) -> Survey:
    if len(data) > SLOW_SURVEY_BYTES:
        log.info("surveying %s (once for each map)", source)
    with tempfile.TemporaryFile() as output:
        try:
            child = subprocess.run(
                [sys.executable, "-m", "headless.town.survey", source, str(output.fileno())],
                input=data,
                capture_output=True,
                cwd=Path(__file__).parents[2],
                pass_fds=[output.fileno()],
                timeout=SURVEY_TIMEOUT,
            )
        except subprocess.TimeoutExpired as error:
            raise Refused(f"{source}: not read within {SURVEY_TIMEOUT:.0f} s") from error
        if child.returncode:
            cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise Refused(f"{source}: CARLA's reader crashed on this map ({cause or child.returncode})")
        output.seek(0)
        result: Survey | str = msgspec.msgpack.decode(output.read(), type=Survey | str)
    if isinstance(result, str):
        raise Refused(result)
    return result
