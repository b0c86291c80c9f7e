"""The rules that choose each benchmark's routes from its route file."""

from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

LARGE_TOWNS = ("Town12", "Town13")
# PDM-Lite's own ScenarioRunner lacks the types that Bench2Drive added, whose names have one of these.
BENCH2DRIVE_ONLY = ("T_Junction", "Vanilla", "EnterFlow", "SequentialLaneChange")
PEER_ROUTES, WITNESS_ROUTES = 12, 40


class Scenario(NamedTuple):
    name: str
    type: str
    x: float
    y: float


class ListedRoute(NamedTuple):
    id: int
    town: str
    scenarios: list[Scenario]


def list_routes(path: Path) -> list[ListedRoute]:
    """The routes of a leaderboard 2.x file, in its order."""
    return [
        ListedRoute(
            int(route.attrib["id"]), route.attrib["town"], list(map(_scenario, route.iter("scenario")))
        )
        for route in ElementTree.parse(path).iter("route")
    ]


def longest6(routes: list[ListedRoute]) -> list[ListedRoute]:
    """All of them."""
    return routes


def bench2drive(routes: list[ListedRoute]) -> list[ListedRoute]:
    """The 175 that may be tuned on: all but those held out."""
    apart = held_out(routes)
    return [route for route in routes if route not in apart]


def held_out(routes: list[ListedRoute]) -> list[ListedRoute]:
    """45 of Bench2Drive's: every third of those outside `core`, in the order of scenario type and then id."""
    seen = core(routes)
    unseen = [route for route in routes if route not in seen]
    return sorted(unseen, key=lambda route: (route.scenarios[0].type, route.id))[::3]


def core(routes: list[ListedRoute]) -> list[ListedRoute]:
    """85 of Bench2Drive's: all outside the two largest towns, and the first of each type found only there."""
    small = [route for route in routes if route.town not in LARGE_TOWNS]
    covered = _first_of_each_type(small)
    return small + [route for kind, route in _first_of_each_type(routes).items() if kind not in covered]


def peers(routes: list[ListedRoute]) -> list[ListedRoute]:
    """Twelve of Bench2Drive's: the first route of every few types, evenly spaced in alphabetical order.

    The large maps are left out, and so are the types that PDM-Lite's ScenarioRunner lacks.
    """
    firsts = _first_of_each_type([route for route in routes if route.town not in ("Town11", *LARGE_TOWNS)])
    kinds = sorted(filter(_known_to_pdm_lite, firsts))
    return [firsts[kinds[i * len(kinds) // PEER_ROUTES]] for i in range(PEER_ROUTES)]


def witness(routes: list[ListedRoute]) -> list[ListedRoute]:
    """40 tuning routes for PDM-Lite: the first of each type that it knows, then second ones.

    Routes outside the two largest towns come first, as they load sooner.
    """
    known = [route for route in bench2drive(routes) if _known_to_pdm_lite(route.scenarios[0].type)]
    known.sort(key=lambda route: route.town in LARGE_TOWNS)
    firsts = list(_first_of_each_type(known).values())
    seconds = _first_of_each_type([route for route in known if route not in firsts])
    return [*firsts, *seconds.values()][:WITNESS_ROUTES]


ROUTE_SETS = {rule.__name__: rule for rule in (longest6, bench2drive, core, peers, witness)}


def _known_to_pdm_lite(kind: str) -> bool:
    return not any(word in kind for word in BENCH2DRIVE_ONLY)


def _scenario(element: ElementTree.Element) -> Scenario:
    trigger = next(element.iter("trigger_point")).attrib
    return Scenario(element.attrib["name"], element.attrib["type"], float(trigger["x"]), float(trigger["y"]))


def _first_of_each_type(routes: list[ListedRoute]) -> dict[str, ListedRoute]:
    firsts: dict[str, ListedRoute] = {}
    for route in routes:
        for scenario in route.scenarios:
            firsts.setdefault(scenario.type, route)
    return firsts
