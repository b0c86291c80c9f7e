"""Tells one driver from another, so that a log can say which made it."""

import hashlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent


@cache
def driver_digest() -> str:
    """A hash of the source of `ssc` and `agent`."""
    digest = hashlib.sha256()
    for package in ("ssc", "agent"):
        for path in sorted((_ROOT / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
