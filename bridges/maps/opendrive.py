"""Reads and checks OpenDRIVE text, and takes from it what CARLA's waypoints do not tell."""

import gzip
import io
import math
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ssc.errors import InputError
from ssc.inputs.text import parse_xml, read_bytes

MAX_BYTES = 512 << 20  # Town13 has 89 MB
MAX_LANE_METRES = 2e7  # of driving lanes; bounds the work that a small file can ask for
MAX_DEPTH = 64
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'  # the client takes a map in no other encoding
SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}  # in m/s
_SHAPES = ("line", "arc", "spiral", "poly3", "paramPoly3")
_CUBIC = ("s", "sOffset", "a", "b", "c", "d")
# The client reads what it can of a number, and says nothing. These must be whole if they are there.
_NUMBERS = {
    **dict.fromkeys(("width", "border", "laneOffset", "elevation", "superelevation", "poly3"), _CUBIC),
    "arc": ("curvature",),
    "spiral": ("curvStart", "curvEnd"),
    "paramPoly3": tuple(letter + axis for axis in "UV" for letter in "abcd"),
    "lane": ("id",),
    "laneLink": ("from", "to"),
    "validity": ("fromLane", "toLane"),
    **dict.fromkeys(("signal", "signalReference"), ("s", "t")),
    **dict.fromkeys(
        ("roadMark", "speed", "height", "material", "access", "rule", "visibility"), ("sOffset",)
    ),
}


@dataclass
class RoadOutline:
    """One `<road>`: its lane sections and its posted speeds."""

    length: float
    sections: list[tuple[float, list[int]]] = field(default_factory=list)  # from s on: the driving lanes' ids
    speeds: list[tuple[float, float, bool]] = field(default_factory=list)  # from s on: m/s; in town and mph
    # By the s of a section and a lane's id. From s on: m/s, or 0 where the lane has no limit of its own.
    lane_speeds: dict[tuple[float, int], list[tuple[float, float]]] = field(default_factory=dict)


def load_opendrive(path: str | Path) -> str:
    """The checked text of an `.xodr` or `.xodr.gz` file in the encoding that it declares."""
    data = _read(path)
    outline_roads(data, str(path))
    return _decoded(data, path)


def opendrive_text(path: str | Path) -> str:
    """As `load_opendrive`, for a file that has passed the check, which takes seconds for a large town."""
    return _decoded(_read(path), path)


def _decoded(data: bytes, path: str | Path) -> str:
    parser, text = expat.ParserCreate(), io.StringIO(newline=None)
    parser.DefaultHandler = text.write  # it is handed all markup as it stands
    parse_xml(parser, data, path)
    return re.sub(r"\A<\?xml[^>]*\?>", DECLARATION, text.getvalue(), count=1)


def _read(path: str | Path) -> bytes:
    """Without blank lines at the start, where XML allows none."""
    data = _unzipped(path) if str(path).lower().endswith(".gz") else read_bytes(path, MAX_BYTES)
    return data.lstrip()


def _unzipped(path: str | Path) -> bytes:
    try:
        with gzip.open(path) as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unpacked: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_BYTES >> 20} MiB")
    return data


def outline_roads(xml: str | bytes, source: str) -> dict[int, RoadOutline]:
    """The roads by id. Refuses what `carla.Map` would take silently: empty, cut-off and misspelt maps."""
    scan = _Scan(source)
    parse_xml(scan.parser, xml.lstrip("\ufeff \t\r\n") if isinstance(xml, str) else xml, source)
    if not scan.lane_metres:
        raise InputError(f"{source}: the map has no road with a driving lane")
    return scan.roads


class _Scan:
    """One streaming pass: a tree of Town13 would take a gigabyte."""

    def __init__(self, source: str) -> None:
        self.roads: dict[int, RoadOutline] = {}
        self._open: list[str] = []
        self.lane_metres = 0.0
        self._source = source
        self._road = RoadOutline(0.0)
        self._names: set[str] = set()
        self._name, self._lane = "", 0
        self._has_geometry = self._has_shape = False
        self._type = (0.0, "")
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end

    def _refuse(self, cause: str) -> None:
        road = f" (road {self._name})" if self._name else ""
        raise InputError(f"{self._source}: line {self.parser.CurrentLineNumber}: {cause}{road}")

    def _number(self, attributes: dict[str, str], key: str) -> float:
        text = attributes.get(key, "")
        try:
            value = float(text.replace("_", "?"))  # Python alone allows 1_0
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            hint = "; write decimals with a point" if "," in text else ""
            self._refuse(f"<{self._open[-1]}> needs a number for {key}, not {text!r}{hint}")
        return value

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self._open[-1] if self._open else ""
        self._open.append(tag)
        if not parent and tag != "OpenDRIVE":
            self._refuse(f"not an OpenDRIVE map: it starts with <{tag}>")
        elif len(self._open) > MAX_DEPTH:
            self._refuse("nested too deeply")
        elif tag == "road" and parent == "OpenDRIVE":
            self._start_road(attributes)
        elif "userData" not in self._open:
            for key in _NUMBERS.get(tag, ()):
                if key in attributes:
                    self._number(attributes, key)
            self._read(tag, parent, attributes)

    def _read(self, tag: str, parent: str, attributes: dict[str, str]) -> None:
        if tag == "width" and parent == "lane":
            self._number(attributes, "a")
        elif tag == "lane" and parent in ("left", "right") and self._road.sections:
            self._lane = int(self._number(attributes, "id"))
            if attributes.get("type", "").lower() == "driving":
                self._road.sections[-1][1].append(self._lane)
        elif tag in ("predecessor", "successor") and self._open[-3:-1] == ["lane", "link"]:
            self._number(attributes, "id")
        elif tag == "geometry" and parent == "planView":
            self._has_geometry, self._has_shape = True, False
            for key in ("s", "x", "y", "hdg", "length"):
                self._number(attributes, key)
        elif tag in _SHAPES and parent == "geometry":
            self._has_shape = True
        elif tag == "laneSection":
            self._road.sections.append((self._number(attributes, "s"), []))
        elif tag == "type" and parent == "road":
            self._type = (self._number(attributes, "s"), attributes.get("type", ""))
        elif tag == "speed":
            self._read_speed(parent, attributes)
        elif tag == "signal" and attributes.get("type") == "274" and "value" in attributes:
            self._number(attributes, "value")
            self._unit(attributes)

    def _read_speed(self, parent: str, attributes: dict[str, str]) -> None:
        is_set = attributes.get("max") not in ("no limit", "undefined")
        speed = self._number(attributes, "max") * SPEED_UNITS[self._unit(attributes)] if is_set else 0.0
        if parent == "type" and is_set:
            doubtful = (self._type[1], self._unit(attributes)) == ("town", "mph")
            self._road.speeds.append((self._type[0], speed, doubtful))
        elif parent == "lane" and self._road.sections and self._open[-3] != "center":
            section = self._road.sections[-1][0]
            start = section + float(attributes.get("sOffset", 0))
            self._road.lane_speeds.setdefault((section, self._lane), []).append((start, speed))

    def _unit(self, attributes: dict[str, str]) -> str:
        unit = attributes.get("unit", "").strip().lower() or "m/s"
        if unit not in SPEED_UNITS:
            self._refuse(f"<{self._open[-1]}> has the unit {attributes['unit']!r}; write m/s, km/h or mph")
        return unit

    def _start_road(self, attributes: dict[str, str]) -> None:
        if (name := attributes.get("id", "")) in self._names or not name:
            self._refuse(f"a second road has the id {name}" if name else "a road has no id")
        self._name = name
        self._names.add(name)
        # A road that is named otherwise is out of the client's reach until it has been given a number.
        road = int(name) if re.fullmatch(r"\s*\d{1,10}\s*", name) else -len(self._names)
        self._road = self.roads[road] = RoadOutline(self._number(attributes, "length"))
        self._has_geometry = False

    def _end(self, tag: str) -> None:
        self._open.pop()
        if tag == "geometry" and self._open[-1] == "planView" and not self._has_shape:
            self._refuse(f"the <geometry> that ends here has no shape: give it one of {', '.join(_SHAPES)}")
        elif tag == "road" and len(self._open) == 1:
            if not (self._has_geometry and self._road.sections):
                self._refuse("the road that ends here has no <geometry> or no <laneSection>")
            self.lane_metres += max(len(ids) for _, ids in self._road.sections) * abs(self._road.length)
            if self.lane_metres > MAX_LANE_METRES:
                self._refuse(f"more than the limit of {MAX_LANE_METRES / 1000:g} km of lanes")
            self._name = ""
