"""The user's cache folder, which several runs may fill at once."""

import hashlib
import os
import tempfile
from pathlib import Path

import platformdirs

_SEAL_BYTES = 32


def cache_path(name: str) -> Path:
    """A folder of ours in the user's cache. It may not exist yet."""
    return platformdirs.user_cache_path("ssc-agent") / name


def write_atomically(path: Path, data: bytes) -> None:
    """Readers see the whole file or none, whoever else writes it and whenever we are killed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".partial-") as folder:
            with open(Path(folder, "data"), "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            os.replace(file.name, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None  # and not the draft's name


def write_sealed(path: Path, data: bytes) -> None:
    """Write atomically, behind a checksum: a file with damaged numbers would still be read."""
    write_atomically(path, hashlib.sha256(data).digest() + data)


def read_sealed(path: Path) -> bytes:
    """What `write_sealed` was given. Raises `OSError` if the file is absent or damaged."""
    with open(path, "rb") as file:
        seal, data = file.read(_SEAL_BYTES), file.read()
    if seal != hashlib.sha256(data).digest():
        raise OSError(f"{path} is damaged")
    return data
