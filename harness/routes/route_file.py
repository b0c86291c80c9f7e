"""Reads the route files of leaderboard 1.0 and 2.x."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ssc.errors import InputError
from ssc.inputs.text import parse_xml, read_bytes

MAX_BYTES = 32 << 20
MAX_ROUTES = 20_000
MAX_KEYPOINTS = 20_000  # in one route
MAX_DEPTH = 64
MAX_COORDINATE = 1e6  # m
POINT_TAGS = ("waypoint", "position")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


@dataclass
class RouteEntry:
    """One route of a file. Its keypoints are x, y, z in CARLA's frame."""

    id: str
    town: str
    line: int
    keypoints: list[tuple[float, float, float]] = field(default_factory=list)
    scenarios: int = 0


def read_routes(path: str | Path, town: str | None = None) -> list[RouteEntry]:
    """All routes of a file, in its order. `town` stands in where a route names none."""
    reader = _RouteReader(str(path), town)
    parse_xml(reader.parser, _without_leading_space(read_bytes(path, MAX_BYTES)), path)
    if not reader.routes:
        raise InputError(f"{path}: has no <route> element")
    return list(reader.routes.values())


def select_routes(routes: list[RouteEntry], subset: str, source: str) -> list[RouteEntry]:
    """The routes named by a list such as "0,3-5". As in the leaderboard, a range follows the file's order."""
    positions = {route.id: i for i, route in enumerate(routes)}
    option = f"{source}: --routes-subset {subset}"
    chosen: set[int] = set()
    for item in subset.replace(" ", "").split(","):
        ends = [_plain_id(end) for end in ([item] if item in positions else item.split("-", 1))]
        for end in ends:
            if end not in positions:
                raise InputError(f"{option}: there is no route with the id {end!r}")
        first, last = positions[ends[0]], positions[ends[-1]]
        if last < first:
            raise InputError(f"{option}: route {ends[1]} comes before route {ends[0]}")
        chosen.update(range(first, last + 1))
    return [routes[i] for i in sorted(chosen)]


def _plain_id(text: str) -> str:
    return re.sub(r"^0+(?=\d+$)", "", text)


def _without_leading_space(data: bytes) -> bytes:
    """XML allows nothing before its declaration. The blank lines move behind it, to keep the line numbers."""
    return re.sub(rb"\A(\s+)(<\?xml.*?\?>)", rb"\2\1", data, count=1, flags=re.DOTALL)


class _RouteReader:
    """Streams the elements, so that memory follows the number of points and nothing else."""

    def __init__(self, source: str, town: str | None) -> None:
        self.routes: dict[str, RouteEntry] = {}
        self._source, self._town = source, town
        self._open: list[str] = []
        self._route: RouteEntry | None = None
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end

    def _error(self, cause: str) -> InputError:
        route = f"route {self._route.id}: " if self._route else ""
        return InputError(f"{self._source}: line {self.parser.CurrentLineNumber}: {route}{cause}")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2].lower()
        values = {key.lower(): value.strip() for key, value in attributes.items()}
        if len(self._open) >= MAX_DEPTH:
            raise self._error(f"elements are nested deeper than the limit of {MAX_DEPTH}")
        if "scenario" in self._open:
            pass  # ScenarioRunner's business, with points of its own
        elif tag == "route":
            self._start_route(values)
        elif tag in POINT_TAGS:
            self._add_point(tag, values)
        elif tag == "scenario" and self._route:
            self._route.scenarios += 1
        elif {"x", "y"} <= values.keys():
            raise self._error(f"<{tag}> has coordinates, but a route's points are <waypoint> or <position>")
        self._open.append(tag)

    def _end(self, _: str) -> None:
        if self._open.pop() == "route" and self._route and "scenario" not in self._open:
            if len(set(self._route.keypoints)) < 2:
                raise self._error("needs at least two different points")
            self._route = None

    def _start_route(self, values: dict[str, str]) -> None:
        if self._route:
            raise self._error("has another <route> inside it")
        name = _plain_id(values.get("id", ""))
        if not re.fullmatch(r"[\w.-]{1,64}", name):
            raise self._error(f"<route> needs an id of letters, digits, '.', '-' or '_', not {name[:70]!r}")
        if name in self.routes:
            raise self._error(f"the route id {name} was already used on line {self.routes[name].line}")
        if len(self.routes) >= MAX_ROUTES:
            raise self._error(f"more routes than the limit of {MAX_ROUTES}")
        town = values.get("town") or values.get("map") or self._town or ""
        self._route = self.routes[name] = RouteEntry(name, town, self.parser.CurrentLineNumber)
        if not town:
            raise self._error('names no town; add town="..." or pass --town')

    def _add_point(self, tag: str, values: dict[str, str]) -> None:
        if self._route is None:
            raise self._error(f"<{tag}> is outside any <route>")
        if len(self._route.keypoints) >= MAX_KEYPOINTS:
            raise self._error(f"more points than the limit of {MAX_KEYPOINTS}")
        x, y, z = (self._coordinate(tag, axis, values.get(axis)) for axis in "xyz")
        self._route.keypoints.append((x, y, z))

    def _coordinate(self, tag: str, axis: str, text: str | None) -> float:
        if text is None:
            raise self._error(f"<{tag}> has no {axis}")
        text = text.replace("\N{MINUS SIGN}", "-")
        value = float(text) if _NUMBER.fullmatch(text) else math.nan
        if math.isnan(value):
            hint = "; write decimals with a point" if "," in text else ""
            raise self._error(f'{axis}="{text[:30]}" is not a number{hint}')
        if abs(value) > MAX_COORDINATE:
            raise self._error(f'{axis}="{text[:30]}" is beyond the limit of {MAX_COORDINATE:.0f} m')
        return value
