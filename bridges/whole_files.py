"""Files that are read whole or not at all. This also runs in other agents' environments."""

import hashlib
import os
import tempfile
from pathlib import Path

_SEAL_BYTES = 32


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
