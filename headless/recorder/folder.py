"""The one folder that recordings go into. A client gives a file its name, and never its place."""

import itertools
import os
import re
from io import FileIO
from pathlib import Path

from headless.errors import Refused

SUFFIXES = (".log", ".rec")  # of CARLA's own examples; another could make a program load the file


def prepare_folder(folder: Path) -> Path:
    """Make the folder if it is missing, and return its absolute path."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise Refused(f"--recordings {folder}: {cause}") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise Refused(f"--recordings {folder}: cannot write in it")
    return folder.resolve()


def create_file(folder: Path, request: str) -> FileIO:
    """A new, unbuffered file named as the last part of `request`, with a number if that name is taken."""
    name = re.split(r"[/\\]", request)[-1]
    if not name or name.startswith(".") or not name.isprintable():
        raise Refused(f"{request[-100:]!r} must end in a file's name, printable and with no leading dot")
    stem, suffix = os.path.splitext(name) if name.endswith(SUFFIXES) else (name, SUFFIXES[0])
    numbers = (f"-{number}" if number > 1 else "" for number in itertools.count(1))
    while True:
        try:
            # Exclusive creation follows no link, not even one that leads nowhere.
            return FileIO(str(folder / f"{stem}{next(numbers)}{suffix}"), "x")
        except FileExistsError:
            continue
        except OSError as error:
            raise Refused(f"cannot create {name[:100]!r} in {folder}: {error.strerror}") from None
