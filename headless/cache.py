"""Where the server keeps what it has worked out."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path

import platformdirs

from headless.release import VERSION

KEPT_FILES = 100  # of one kind
SEAL_BYTES = 32


def cache_folder() -> Path:
    """The server's folder in the user's cache. It may be read-only, or not exist yet."""
    return platformdirs.user_cache_path("ssc-agent") / "headless"


def cached(map_data: bytes, code: Iterable[Path], suffix: str, make: Callable[[], bytes]) -> bytes:
    """What `make` gives for a map. The file is named after the map and the `code` that reads it."""
    digest = hashlib.sha256(map_data)
    digest.update(VERSION.encode())
    for file in (*code, Path(__file__)):
        digest.update(file.read_bytes())
    path = cache_folder() / f"{digest.hexdigest()[:32]}{suffix}"
    with contextlib.suppress(OSError):
        return load(path)
    store(path, sealed(made := make()))
    return made


def sealed(data: bytes) -> bytes:
    """With a checksum at its end, since damaged numbers or machine code would still be read."""
    return data + hashlib.sha256(data).digest()


def load(path: str | Path) -> bytes:
    """What a sealed file holds. Raises `OSError` if it is absent or damaged."""
    stored = Path(path).read_bytes()
    if sealed(data := stored[:-SEAL_BYTES]) != stored:
        raise OSError(f"{path} is damaged")
    return data


def store(path: Path, data: bytes) -> None:
    """Write a file in one step, and drop the oldest of its kind."""
    with contextlib.suppress(OSError):  # without a cache, loads are only slower
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        try:
            partial.write_bytes(data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        for old in sorted(path.parent.glob(f"*{path.suffix}"), key=os.path.getmtime)[:-KEPT_FILES]:
            old.unlink()
