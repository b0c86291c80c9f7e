"""Marks in the cache the maps that need no repair, so that no process of a run parses them for it again."""

import hashlib
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from bridges.maps.cache import cache_path
from bridges.whole_files import write_atomically


def fingerprint(text: str) -> str:
    """Of a text and of the code that repairs maps, so that nothing that is kept under it is ever stale."""
    return hashlib.sha256(_code() + text.encode(errors="surrogatepass")).hexdigest()[:32]


def mark_sound(text: str) -> None:
    """Note that `repair_opendrive` finds no fault in this map."""
    with suppress(OSError):  # a read-only cache only costs time
        write_atomically(_mark(text), b"")


def is_marked_sound(text: str) -> bool:
    """Whether that was noted, by whichever process."""
    return os.path.exists(_mark(text))


def _mark(text: str) -> Path:
    body = text[max(text.find("<OpenDRIVE"), 0) :]  # a server may rewrite the XML declaration
    return cache_path("repaired") / f"{fingerprint(body)}.sound"


@cache
def _code() -> bytes:
    return b"".join(source.read_bytes() for source in sorted(Path(__file__).parent.glob("*.py")))
