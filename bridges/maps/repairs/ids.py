"""The client reads ids as whole numbers, and takes a link for one to a road wherever a road has that id."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from bridges.maps.repairs.tree import free_ids

_WHOLE = re.compile(r"0|[1-9]\d{0,8}")


def number_names(root: Element) -> Iterator[str]:
    """Give a number to each road and junction whose id is anything else."""
    for kind in ("road", "junction"):
        names = [name for name in _ids(root, kind) if not _WHOLE.fullmatch(name)]
        yield from _renumber(root, kind, names)


def part_junctions_from_roads(root: Element) -> Iterator[str]:
    """Give a new id to each junction that has a road's."""
    roads = set(_ids(root, "road"))
    return _renumber(root, "junction", [name for name in _ids(root, "junction") if name in roads])


def part_signals(root: Element) -> Iterator[str]:
    """The client keeps one signal of each id. References go on meaning the first."""
    signals, seen = root.findall("road/signals/signal"), set()
    free = free_ids({signal.get("id") for signal in signals})
    for signal in signals:
        if (name := signal.get("id")) in seen:
            signal.set("id", next(free))
            yield f"signal {name}"
        seen.add(name)


def _ids(root: Element, kind: str) -> list[str]:
    return [element.get("id", "") for element in root.findall(kind)]


def _renumber(root: Element, kind: str, names: list[str]) -> Iterator[str]:
    free = free_ids({*_ids(root, "road"), *_ids(root, "junction")})
    numbers = dict(zip(names, free, strict=False))
    for element, key in _mentions(root, kind) if numbers else ():
        if (name := element.get(key)) in numbers:
            element.set(key, numbers[name])
    return (f"{kind} {name}" for name in numbers)


def _mentions(root: Element, kind: str) -> Iterator[tuple[Element, str]]:
    """Each attribute that may hold the id of a road, or of a junction."""
    yield from ((element, "id") for element in root.findall(kind))
    yield from ((link, "elementId") for link in root.findall(f"road/link/*[@elementType='{kind}']"))
    if kind == "junction":
        yield from ((road, "junction") for road in root.findall("road"))
        return
    for connection in root.findall("junction/connection"):
        yield from ((connection, key) for key in ("incomingRoad", "connectingRoad", "linkedRoad"))
