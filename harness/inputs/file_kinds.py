"""Tells by its start what kind of file a user has named."""

import gzip
import re
import zlib
from contextlib import suppress
from enum import Enum
from pathlib import Path

import tomli

from ssc.errors import InputError
from ssc.inputs.text import decode

_HEAD = 1 << 16  # bytes
_SCENARIO_KEYS = {"town", "route", "duration", "title", "ego", "actors", "flows", "lights", "expect"}
_SECTIONS = {"limits", "behavior", "control", "planner", "prediction", "rules", "corridor", "emergency"}
_SECTIONS |= {"sensing", "disturbance"}


class FileKind(Enum):
    """As a message names it."""

    FOLDER = "a folder"
    ROUTES = "a route file"
    MAP = "an OpenDRIVE map"
    SCENARIO = "a scenario"
    STORY = "an OpenSCENARIO file"
    CONFIGURATION = "a configuration"
    LOG = "a run log"
    RESULTS = "a result file"


_MARKS = (
    (FileKind.LOG, r"\A.MCAP"),
    (FileKind.MAP, r"<OpenDRIVE[\s>]"),
    (FileKind.STORY, r"<OpenSCENARIO[\s>]"),
    (FileKind.ROUTES, r"(?i)<(\w+:)?routes?[\s>]"),
    (FileKind.RESULTS, r'\A\W*"(_checkpoint|ssc_agent|entry_status)"'),
    (FileKind.SCENARIO, r"(?m)^\W{0,3}(town|route|duration)\s*="),
    (FileKind.CONFIGURATION, rf"(?m)^\s*\[({'|'.join(_SECTIONS)})\]"),
)


def kind_of(path: Path) -> FileKind | None:
    """None if it cannot be told, which leaves the file to its reader."""
    if not path.is_file():  # a pipe can be read only once
        return FileKind.FOLDER if path.is_dir() else None
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else open(path, "rb") as file:
            head = decode(file.read(_HEAD))
    except (OSError, EOFError, zlib.error):
        return None
    with suppress(tomli.TOMLDecodeError, RecursionError):  # what parses is not told by its comments and texts
        keys = tomli.loads(head).keys()
        return (
            FileKind.SCENARIO
            if keys & _SCENARIO_KEYS
            else FileKind.CONFIGURATION
            if keys & _SECTIONS
            else None
        )
    head = re.sub(r"(?ms)<!--.*?-->|^[ \t]*#[^\n]*|^[ \t]*title[ \t]*=[^\n]*", "", head)
    return next((kind for kind, mark in _MARKS if re.search(mark, head)), None)


def require_kind(path: Path, wanted: FileKind) -> Path:
    """Refuse what is plainly something else."""
    if (found := kind_of(path)) and found is not wanted:
        raise InputError(f"{path}: is {found.value}, where {wanted.value} is needed")
    return path
