"""Turns the text of a map into a `Town`, through a cache of surveys on disk."""

import contextlib
import logging
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import msgspec
import numpy as np

from headless.cache import cached
from headless.physics.ground import Terrain
from headless.town.child import read_in_child
from headless.town.files import read_map
from headless.town.record import TownSurvey

log = logging.getLogger(__name__)

SLOW_SURVEY_BYTES = 20_000_000
SURVEY_CODE = [Path(__file__).with_name(f"{name}.py") for name in ("outline", "record", "signals", "survey")]


@dataclass(frozen=True)
class Town:
    name: str
    text: str
    survey: TownSurvey
    ground: Terrain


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

    def make() -> bytes:
        if len(data) > SLOW_SURVEY_BYTES:
            log.info("surveying %s (once for each map)", source)
        return read_in_child("headless.town.survey:packed_survey", data, source)

    survey = msgspec.msgpack.decode(cached(data, SURVEY_CODE, ".survey", make), type=TownSurvey)
    return Town(name, text, survey, Terrain(np.frombuffer(survey.ground, np.float32).reshape(-1, 5)))
