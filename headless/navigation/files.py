"""A town's navigation mesh as the file that clients download, built on first use and cached on disk."""

import hashlib
import logging
import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from headless import limits
from headless.cache import cached
from headless.errors import Refused
from headless.town.child import read_in_child
from headless.town.loading import Town

log = logging.getLogger(__name__)

LARGEST_MAP = 20 * limits.MEGABYTE  # Town15 has 8 MB, and its mesh takes 40 % of a tile
PAVEMENT = re.compile("sidewalk", re.IGNORECASE)


class MeshFile(NamedTuple):
    """A client keeps it for good under its name, beside the files of real servers.

    So the name is in a folder of our own, and is a digest of the data.
    """

    name: str
    data: bytes


def mesh_file(town: Town) -> MeshFile | None:
    """None, and a line in the log, if the town has no mesh."""
    return _mesh_file(town.name, town.text)


@lru_cache(maxsize=1)
def _mesh_file(town: str, text: str) -> MeshFile | None:
    try:
        if len(text) > LARGEST_MAP:
            raise Refused(f"the map is larger than {LARGEST_MAP // limits.MEGABYTE} MB")
        data = _cached_mesh(town, text.encode()) if PAVEMENT.search(text) else b""
    except Refused as refusal:
        log.warning("%s has no navigation mesh: %s", town, refusal)
        return None
    if not data:
        log.info("%s has no navigation mesh: the map has no pavements", town)
        return None
    return MeshFile(f"ssc-agent/Nav/{hashlib.sha256(data).hexdigest()[:32]}.bin", data)


def _cached_mesh(town: str, text: bytes) -> bytes:
    code = sorted(Path(__file__).parent.glob("*.py"))
    return cached(text, code, ".mesh", lambda: read_in_child("headless.navigation.build:build", text, town))
