"""The user's cache folder, which several runs may fill at once."""

import os
import tempfile
from pathlib import Path

__all__ = ["cache_path", "write_atomically"]


def cache_path(name: str) -> Path:
    """A folder of ours in the user's cache. It may not exist yet."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ssc-agent" / name


def write_atomically(path: Path, data: bytes) -> None:
    """Readers see the whole file or none, whoever else writes it and whenever we are killed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".partial-") as folder:
        partial = Path(folder) / "data"
        with open(partial, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
