"""One pass over the XML: checks that the map is whole, and reads what `carla.Map` does not expose."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from headless import limits
from headless.errors import Refused

PAINTED_STOP = "Stencil_STOP"
SPEED_SIGN = re.compile(r"speedlimit(\d{1,3})assembly", re.IGNORECASE)  # a name that CARLA's reader misses


class RoadObject(NamedTuple):
    id: str
    road: int
    s: float
    t: float  # to the left of the centre lane, not of the reference line
    orientation: str


@dataclass
class MapOutline:
    controllers: dict[str, list[str]] = field(default_factory=dict)  # signal ids by controller id
    junctions: list[list[str]] = field(default_factory=list)  # controller ids, in their order of turns
    painted_stops: list[RoadObject] = field(default_factory=list)
    speed_signs: list[tuple[RoadObject, int]] = field(default_factory=list)  # with km/h
    road_lengths: dict[int, float] = field(default_factory=dict)


class _OutlineReader:
    def __init__(self) -> None:
        self.outline = MapOutline()
        self.path: list[str] = []
        self.road = 0
        self.signals: list[str] = []
        self.parts: set[str] = set()
        self.lane_metres = 0.0
        self.lane_offsets: list[dict[str, str]] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.path.append(tag)
        if len(self.path) == 1 and tag != "OpenDRIVE":
            raise ValueError(f"the root element is <{tag}>, not <OpenDRIVE>")
        if tag == "road":
            self.road, self.parts = _road_id(attributes.get("id", "")), set()
            self.outline.road_lengths[self.road] = _number(attributes, "length")
            self.lane_offsets = []
        elif tag in ("geometry", "laneSection"):
            self.parts.add(tag)
        elif tag == "laneOffset":
            self.lane_offsets.append(attributes)
        elif tag == "lane":
            self.lane_metres += abs(self.outline.road_lengths.get(self.road, 0.0))
            if self.lane_metres > limits.LANE_METRES:
                raise ValueError(f"more than {limits.LANE_METRES / 1000:.0f} km of lanes")
        elif tag == "junction":
            self.outline.junctions.append([])
        elif tag == "controller" and self.path[-2] == "junction":
            self.outline.junctions[-1].append(attributes.get("id", ""))
        elif tag == "controller":
            self.signals = self.outline.controllers.setdefault(attributes.get("id", ""), [])
        elif tag == "control":
            self.signals.append(attributes.get("signalId", ""))
        elif tag == "object" and attributes.get("name", "").startswith(PAINTED_STOP):
            self.outline.painted_stops.append(self._object(attributes))
        elif tag == "object" and (sign := SPEED_SIGN.match(attributes.get("name", ""))):
            self.outline.speed_signs.append((self._object(attributes), int(sign[1])))

    def _object(self, attributes: dict[str, str]) -> RoadObject:
        s, offset = _number(attributes, "s"), 0.0
        for piece in self.lane_offsets:
            if (ds := s - _number(piece, "s")) >= 0:
                offset = sum(_number(piece, name) * ds**power for power, name in enumerate("abcd"))
        t = _number(attributes, "t") - offset
        return RoadObject(attributes.get("id", ""), self.road, s, t, attributes.get("orientation", ""))

    def end(self, tag: str) -> None:
        self.path.pop()
        if tag == "road" and (missing := {"geometry", "laneSection"} - self.parts):
            raise ValueError(f"road {self.road} has no <{min(missing)}>")


def _road_id(text: str) -> int:
    return int(text) if text.strip().isdecimal() else 0  # as CARLA reads it


def _number(attributes: dict[str, str], name: str) -> float:
    try:
        number = float(attributes.get(name, ""))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{name}={attributes.get(name, '')[:40]!r} is not a number")
    return number


def _refuse_entity(*_: object) -> None:
    raise ValueError("XML entities are not accepted")


def read_outline(text: str, source: str) -> MapOutline:
    reader = _OutlineReader()
    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler = reader.start
    parser.EndElementHandler = reader.end
    parser.EntityDeclHandler = _refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise Refused(f"{source}, line {error.lineno}: empty, cut off or not XML ({cause})") from error
    except (ValueError, OverflowError) as error:
        raise Refused(f"{source}, line {parser.CurrentLineNumber}: {error}") from error
    if not reader.outline.road_lengths:
        raise Refused(f"{source}: the map has no roads")
    return reader.outline
