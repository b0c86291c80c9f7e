"""Reads users' text files, however their editor saved them."""

import codecs
import logging
import re
from pathlib import Path
from typing import Any

import tomli

from ssc.errors import InputError

_log = logging.getLogger(__name__)
MAX_TOML_BYTES = 1 << 20
_GUESSED = "cp1252"  # a legacy code page leaves no mark
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    declared = _DECLARED.match(data[:200])
    if declared and not declared[1].lower().startswith(b"utf"):
        return ["utf-8", declared[1].decode(), _GUESSED]
    return ["utf-8", _GUESSED]


def decode(data: bytes, name: str) -> str:
    """Decode by byte-order mark, else as UTF-8, an XML declaration's encoding or Windows-1252.

    Line ends become `\\n`. `name` stands for the data in errors.
    """
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if encoding == _GUESSED:
            _log.warning(
                "%s: not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8", name
            )
        return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{name}: not text in a known encoding; save it as UTF-8")


def read_text(path: str | Path, max_bytes: int) -> str:
    """Read and decode a file, refusing one of more than `max_bytes`."""
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    return decode(data, str(path))


def read_toml(path: str | Path) -> dict[str, Any]:
    """Read a TOML file; a syntax error names its line."""
    text = read_text(path, MAX_TOML_BYTES)
    try:
        return tomli.loads(text)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    except tomli.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        hint = "; write decimals with a point" if re.search(r"=\s*-?\d+,\d", line) else ""
        raise InputError(f"{path}: {error}{hint}") from None
