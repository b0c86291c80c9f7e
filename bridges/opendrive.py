"""Reads and checks OpenDRIVE text, and takes from it what CARLA's waypoints do not tell."""

import gzip
import math
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ssc.errors import InputError
from ssc.text import decode, read_text

__all__ = ["SPEED_UNITS", "RoadOutline", "load_opendrive", "outline_roads"]

MAX_BYTES = 512 << 20  # Town13 has 89 MB
MAX_LANE_METRES = 2e7  # of driving lanes; bounds the work that a small file can ask for
MAX_DEPTH = 64
SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}  # in m/s


@dataclass
class RoadOutline:
    """One `<road>`: its lane sections and its posted speeds."""

    length: float
    sections: list[tuple[float, list[int]]] = field(default_factory=list)  # from s on: the driving lanes' ids
    speeds: list[tuple[float, float, bool]] = field(default_factory=list)  # from s on: m/s; in town and mph


def load_opendrive(path: str | Path) -> str:
    """The checked text of an `.xodr` or `.xodr.gz` file, in any usual encoding."""
    text = opendrive_text(path)
    outline_roads(text, str(path))
    return text


def opendrive_text(path: str | Path) -> str:
    """As `load_opendrive`, without the check, which takes seconds for a large town."""
    text = _unzipped(path) if str(path).lower().endswith(".gz") else read_text(path, MAX_BYTES)
    # The declaration may name an encoding that the text no longer has.
    return re.sub(r"\A\s*<\?xml[^>]*\?>", '<?xml version="1.0" encoding="UTF-8"?>', text, count=1)


def _unzipped(path: str | Path) -> str:
    try:
        with gzip.open(path) as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unpacked: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_BYTES >> 20} MiB")
    return decode(data, str(path))


def outline_roads(text: str, source: str) -> dict[int, RoadOutline]:
    """The roads by id. Refuses what `carla.Map` would take silently: empty, cut-off and misspelt maps."""
    if not text or text.isspace():
        raise InputError(f"{source}: the map is empty")
    scan = _Scan(source)
    try:
        scan.parser.Parse(text.lstrip("\ufeff \t\r\n"), True)
    except expat.ExpatError as error:
        cause = "the file is cut off" if scan.open and error.code in _CUT_OFF else "not well-formed XML"
        raise InputError(
            f"{source}: line {error.lineno}: {cause} ({expat.ErrorString(error.code)})"
        ) from None
    if not scan.lane_metres:
        raise InputError(f"{source}: the map has no road with a driving lane")
    return scan.roads


_CUT_OFF = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


class _Scan:
    """One streaming pass: a tree of Town13 would take a gigabyte."""

    def __init__(self, source: str) -> None:
        self.roads: dict[int, RoadOutline] = {}
        self.open: list[str] = []
        self.lane_metres = 0.0
        self._source = source
        self._road = RoadOutline(0.0)
        self._has_geometry = False
        self._type = (0.0, "")
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = lambda *_: self._refuse("XML entities are not allowed")

    def _refuse(self, cause: str) -> None:
        raise InputError(f"{self._source}: line {self.parser.CurrentLineNumber}: {cause}")

    def _number(self, attributes: dict[str, str], key: str) -> float:
        try:
            value = float(attributes.get(key, ""))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            hint = "; write decimals with a point" if "," in attributes.get(key, "") else ""
            self._refuse(f"<{self.open[-1]}> needs a number for {key}, not {attributes.get(key, '')!r}{hint}")
        return value

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self.open[-1] if self.open else ""
        self.open.append(tag)
        if not parent and tag != "OpenDRIVE":
            self._refuse(f"not an OpenDRIVE map: it starts with <{tag}>")
        elif len(self.open) > MAX_DEPTH:
            self._refuse("nested too deeply")
        elif tag == "width" and parent == "lane":
            self._number(attributes, "a")
        elif tag == "lane" and parent in ("left", "right") and self._road.sections:
            if attributes.get("type", "").lower() == "driving":
                self._road.sections[-1][1].append(int(self._number(attributes, "id")))
        elif tag == "geometry" and parent == "planView":
            self._has_geometry = True
            for key in ("s", "x", "y", "hdg", "length"):
                self._number(attributes, key)
        elif tag == "laneSection":
            self._road.sections.append((self._number(attributes, "s"), []))
        elif tag == "road" and parent == "OpenDRIVE":
            self._start_road(attributes)
        elif tag == "type" and parent == "road":
            self._type = (self._number(attributes, "s"), attributes.get("type", ""))
        elif tag == "speed" and parent == "type" and attributes.get("max") not in ("no limit", "undefined"):
            unit = attributes.get("unit", "m/s")
            speed = self._number(attributes, "max") * SPEED_UNITS.get(unit, 1.0)
            self._road.speeds.append((self._type[0], speed, (self._type[1], unit) == ("town", "mph")))

    def _start_road(self, attributes: dict[str, str]) -> None:
        road = int(self._number(attributes, "id"))
        if road in self.roads:
            self._refuse(f"a second road has the id {road}")
        self._road = self.roads[road] = RoadOutline(self._number(attributes, "length"))
        self._has_geometry = False

    def _end(self, tag: str) -> None:
        self.open.pop()
        if tag == "road" and len(self.open) == 1:
            if not (self._has_geometry and self._road.sections):
                self._refuse("the road that ends here has no <geometry> or no <laneSection>")
            self.lane_metres += max(len(ids) for _, ids in self._road.sections) * abs(self._road.length)
            if self.lane_metres > MAX_LANE_METRES:
                self._refuse(f"more than the limit of {MAX_LANE_METRES / 1000:g} km of lanes")
