"""Reads users' files: as bytes, text, TOML or XML."""

import logging
import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

import tomli
import webencodings

from ssc.errors import InputError

_log = logging.getLogger(__name__)
MAX_TOML_BYTES = 1 << 20
_TOML_SLIPS = {  # on a line with a syntax error
    r"=\s*-?\d+,\d": "write decimals with a point",
    "\N{NO-BREAK SPACE}": "the line has a no-break space; type a plain one",
    "[\u2018\u2019\u201c\u201d]": "the line has curly quotes; type straight ones",
    r"^\s*```": "remove Markdown's ``` lines",
}
_CUT_OFF = (
    expat.errors.XML_ERROR_NO_ELEMENTS,
    expat.errors.XML_ERROR_UNCLOSED_TOKEN,
    expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
)
_FIX_ENCODING = 'save it as UTF-8, and declare encoding="UTF-8"'


def read_bytes(path: str | Path, max_bytes: int) -> bytes:
    """Read a file, refusing one of more than `max_bytes`."""
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    return data


def decode(data: bytes) -> str:
    """UTF-8, or UTF-16 behind its byte-order mark. Other bytes become U+FFFD, and line ends `\\n`."""
    text: str = webencodings.decode(data, "utf-8")[0]
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | Path, max_bytes: int) -> str:
    """Read and decode a file. One in a legacy code page keeps its keys and numbers, and gets a warning."""
    text = decode(read_bytes(path, max_bytes))
    if "\0" in text:
        raise InputError(f"{path}: has zero bytes, so it is damaged or not UTF-8 text; save it as UTF-8")
    if (lost := text.find("\N{REPLACEMENT CHARACTER}")) >= 0:
        line = text.count("\n", 0, lost) + 1
        _log.warning("%s: line %d: not UTF-8, so letters beyond ASCII are lost; save it as UTF-8", path, line)
    return text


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
        hint = next((f"; {fix}" for slip, fix in _TOML_SLIPS.items() if re.search(slip, line)), "")
        raise InputError(f"{path}: {error}{hint}") from None


def parse_xml(parser: expat.XMLParserType, data: bytes | str, source: str | Path) -> None:
    """Feed a whole document to a parser's handlers. Entities are refused, as they can swell without bound."""

    def refusal(cause: str) -> InputError:
        return InputError(f"{source}: line {parser.CurrentLineNumber}: {cause}")

    def refuse_entity(*_: object) -> None:
        raise refusal("XML entities are not allowed")

    if not data or data.isspace():
        raise InputError(f"{source}: the file is empty")
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(data, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError):  # the last two are for encodings that it lacks
        if expat.ErrorString(parser.ErrorCode) == expat.errors.XML_ERROR_ABORTED:
            raise  # a handler's
        raise refusal(_xml_fault(parser, data)) from None


def _xml_fault(parser: expat.XMLParserType, data: bytes | str) -> str:
    cause, index = expat.ErrorString(parser.ErrorCode), parser.ErrorByteIndex
    if cause in _CUT_OFF:
        return f"the file is cut off ({cause})"
    if cause == expat.errors.XML_ERROR_UNKNOWN_ENCODING:
        return f"its encoding is not supported; {_FIX_ENCODING}"
    if cause == expat.errors.XML_ERROR_INCORRECT_ENCODING:
        return f"not in the encoding that it declares; {_FIX_ENCODING}"
    is_odd_byte = isinstance(data, bytes) and any(not 0 < byte < 0x80 for byte in data[index : index + 1])
    if is_odd_byte and cause == expat.errors.XML_ERROR_INVALID_TOKEN:
        return f"a stray character, or one that is not in the declared encoding; {_FIX_ENCODING}"
    return f"not valid XML: {cause}"
