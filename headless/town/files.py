"""Finding OpenDRIVE files and reading them in the encoding that they declare."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from xml.parsers import expat

from headless import limits
from headless.errors import Refused

SUFFIX = re.compile(r"\.xodr(\.gz)?$", re.IGNORECASE)
DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")


def town_name(path: Path) -> str:
    return SUFFIX.sub("", path.name)


def list_towns(folders: Sequence[Path]) -> dict[str, Path]:
    """The map files in `folders` by lower-case town name. Earlier folders win."""
    towns: dict[str, Path] = {}
    for folder in folders:
        for path in sorted(folder.glob("*")):
            if SUFFIX.search(path.name) and os.path.isfile(path):
                towns.setdefault(town_name(path).lower(), path)
    return towns


def find_town(request: str, towns: dict[str, Path]) -> tuple[str, Path]:
    """The name and file of a town. Only the request's last element counts: it is never used as a path."""
    name = re.split(r"[/\\]", request.strip())[-1]
    if path := towns.get(name.lower()):
        return town_name(path), path
    if name.lower().endswith("_opt") and (path := towns.get(name.lower()[:-4])):
        return town_name(path) + "_Opt", path
    known = ", ".join(town_name(path) for path in towns.values()) or "none; give --maps DIR"
    raise Refused(f"map {request[:200]!r} not found (known: {known})")


def read_map(path: Path) -> str:
    try:
        with path.open("rb") as file:
            zipped = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=file) if zipped else file).read(limits.MAP_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise Refused(f"{path}: {getattr(error, 'strerror', None) or error}") from error
    if len(data) > limits.MAP_BYTES:
        raise Refused(f"{path}: larger than the limit of {limits.MAP_BYTES // limits.MEGABYTE} MB")
    parser, decoded = expat.ParserCreate(), io.StringIO()
    parser.DefaultHandler = decoded.write  # it is handed all markup as it stands, and expands no entity
    try:
        parser.Parse(data.lstrip(), True)
    except (expat.ExpatError, LookupError, ValueError) as error:  # the last two: an encoding that it lacks
        raise Refused(f"{path}: cut off, or not XML in the encoding that it declares ({error})") from error
    return declared_utf8(decoded.getvalue())


def declared_utf8(text: str) -> str:
    """A map's text with a declaration that fits the UTF-8 in which clients get it."""
    return DECLARATION.sub('<?xml version="1.0" encoding="UTF-8"?>', text)
