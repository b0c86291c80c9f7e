"""Refuses a route file that we can read but the official evaluator, which is stricter, would crash on."""

from pathlib import Path
from xml.etree import ElementTree

from bridges.towns import town_name
from harness.leaderboard.checkouts import BENCH2DRIVE
from harness.routes.route_file import RouteEntry
from ssc.errors import InputError

__all__ = ["check_route_file"]

SECOND_EDITION = ("waypoints/position", "scenarios")
REQUIRED = {"1.0": (".//waypoint",), BENCH2DRIVE: ("waypoints/position", "scenarios/scenario")}


def check_route_file(path: Path, routes: list[RouteEntry], flavor: str) -> None:
    """Check the chosen `routes` of a file that `read_routes` has accepted."""
    try:
        elements = {element.get("id"): element for element in ElementTree.parse(path).iter("route")}
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path}: the evaluator cannot read it ({error}); save it as plain UTF-8") from None
    for route in routes:
        element, town = elements.get(route.id), town_name(route.town)
        place = f"{path}: line {route.line}: route {route.id}: the {flavor} evaluator needs"
        if element is None or element.get("town") not in (town, f"{town}_Opt"):
            raise InputError(f'{place} exactly <route id="{route.id}" town="{town}">')
        for part in REQUIRED.get(flavor, SECOND_EDITION):
            if element.find(part) is None:
                tag = part.rpartition("/")[2]
                raise InputError(f"{place} a <{tag}> in it; is the file for another leaderboard?")
