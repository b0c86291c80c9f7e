"""Turns the text of a map into a `Town`, through a cache of surveys on disk."""

import contextlib
import logging
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import msgspec
import numpy as np

from headless.cache import cache_path, load, sealed, store
from headless.physics.ground import Ground
from headless.town.child import read_in_child
from headless.town.files import read_map
from headless.town.record import Survey

log = logging.getLogger(__name__)

SLOW_SURVEY_BYTES = 20_000_000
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
    path = cache_path(data, [Path(__file__).with_name(file) for file in SURVEY_SOURCES], ".survey")
    try:
        survey = msgspec.msgpack.decode(load(path), type=Survey)
    except (OSError, msgspec.DecodeError):
        if len(data) > SLOW_SURVEY_BYTES:
            log.info("surveying %s (once for each map)", source)
        survey = read_in_child("headless.town.survey", data, source, Survey)
        store(path, sealed(msgspec.msgpack.encode(survey)))
    return Town(name, text, survey, Ground(np.frombuffer(survey.ground, np.float32).reshape(-1, 5)))
