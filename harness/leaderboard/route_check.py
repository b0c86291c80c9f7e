"""A route file as the official evaluator needs it, which is stricter than our reader."""

from pathlib import Path
from xml.etree import ElementTree

from bridges.maps.towns import town_name
from harness.leaderboard.checkouts import BENCH2DRIVE
from harness.routes.route_file import RouteEntry
from harness.run.likeness import digest
from ssc.errors import InputError

SECOND_EDITION = ("waypoints/position", "scenarios")
REQUIRED = {"1.0": (".//waypoint",), BENCH2DRIVE: ("waypoints/position", "scenarios/scenario")}


def check_route_file(path: Path, routes: list[RouteEntry], flavor: str) -> dict[str, ElementTree.Element]:
    """Check the chosen `routes` of a file that `read_routes` has accepted. Returns its elements, by id."""
    elements = _elements(path)
    for route in routes:
        element, town = elements.get(route.id), town_name(route.town)
        place = f"{path}: line {route.line}: route {route.id}: the {flavor} evaluator needs"
        if element is None or element.get("town") not in (town, f"{town}_Opt"):
            raise InputError(f'{place} exactly <route id="{route.id}" town="{town}">')
        for part in REQUIRED.get(flavor, SECOND_EDITION):
            if element.find(part) is None:
                tag = part.rpartition("/")[2]
                raise InputError(f"{place} a <{tag}> in it; is the file for another leaderboard?")
    return elements


def write_numbered(path: Path, route_id: str, copy: Path) -> str:
    """Copy one route under a number, which is returned. The evaluators take every id for an integer."""
    elements = _elements(path)
    number = str(list(elements).index(route_id))
    elements[route_id].set("id", number)
    root = ElementTree.Element("routes")
    root.append(elements[route_id])
    ElementTree.ElementTree(root).write(copy, "utf-8")
    return number


def route_digest(route: ElementTree.Element) -> str:
    """Of its points, weather and scenarios, whatever its id is and however the file was saved."""
    parts = [
        (part.tag, sorted((key, _value(text)) for key, text in part.items()))
        for child in route
        for part in child.iter()
    ]
    return digest(repr(parts).encode())


def _value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _elements(path: Path) -> dict[str, ElementTree.Element]:
    try:
        return {element.get("id", ""): element for element in ElementTree.parse(path).iter("route")}
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path}: the evaluator cannot read it ({error}); save it as plain UTF-8") from None
