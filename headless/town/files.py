"""Finding OpenDRIVE files and reading them, however they were saved."""

import codecs
import gzip
import os
import re
import zlib
from collections.abc import Sequence
from pathlib import Path

from headless import limits
from headless.errors import Refused

SUFFIX = re.compile(r"\.xodr(\.gz)?$", re.IGNORECASE)
DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)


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
    return decode_map(data)


def decode_map(data: bytes) -> str:
    """The text of a map, with a declaration that fits the UTF-8 in which clients get it."""
    text = _decode(data)
    declaration = DECLARATION.match(text)
    if declaration and declaration[0] != (fitting := '<?xml version="1.0" encoding="UTF-8"?>'):
        return fitting + text[declaration.end() :]
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    declared = DECLARED_ENCODING.match(data)
    for encoding in ("utf-8", declared[1].decode() if declared else "cp1252", "cp1252"):
        # An editor may have changed the encoding and left the declaration.
        if not encoding.lower().startswith(("utf-16", "utf-32")):
            try:
                return data.decode(encoding)
            except (UnicodeError, LookupError):
                continue
    return data.decode("latin-1")
