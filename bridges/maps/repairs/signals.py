"""Which lanes a light or sign governs."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement

from bridges.maps.repairs.tree import lanes_of, number, runs_forward, sections_of

_LIGHT, _YIELD, _STOP, _LIMIT = _HEEDED = "1000001", "205", "206", "274"  # types of signal
_JUST_LEFT = 20.0  # m after a junction, within which a light is not meant for those who leave it


def add_validities(root: Element) -> Iterator[str]:
    """Name the lanes that a signal's orientation means. By itself the client takes the opposite ones.

    A light that roads refer to is for those alone: it may hang on the far side, and has only one volume.
    """
    referred = {each.get("id") for each in root.findall("road/signals/signalReference")}
    for road, mention, kind in _mentions(root):
        is_elsewhere = mention.tag == "signal" and kind == _LIGHT and mention.get("id") in referred
        if mention.find("validity") is None and ((lanes := _facing(road, mention)) or is_elsewhere):
            _set_validity(mention, [] if is_elsewhere else lanes)
            yield f"signal {mention.get('id')}"


def turn_to_approaches(root: Element) -> Iterator[str]:
    """Give a light or stop that only holds those who leave a junction to those who enter it by that road.

    Some tools write the orientation the other way round, as the client reads it.
    """
    found = list(_mentions(root))
    approached = {mention.get("id") for road, mention, _ in found if _holds_an_approach(road, mention)}
    for road, mention, kind in found:
        if kind != _LIMIT and mention.get("id") not in approached and _governed(road, mention):
            s = number(mention, "s")
            _set_validity(mention, [i for i in _driving_lanes(road, s) if not _has_just_left(road, i, s)])
            yield f"signal {mention.get('id')}"


def idle_lights(root: Element) -> Iterator[str]:
    """The lights that govern no driving lane."""
    lights = [(road, mention) for road, mention, kind in _mentions(root) if kind == _LIGHT]
    governing = {mention.get("id") for road, mention in lights if _governed(road, mention)}
    return (f"signal {mention.get('id')}" for _, mention in lights if mention.get("id") not in governing)


def _set_validity(mention: Element, lanes: list[int]) -> None:
    mention[:] = [child for child in mention if child.tag != "validity"]
    sides = [i for i in lanes if i < 0], [i for i in lanes if i > 0]
    for side in list(filter(None, sides)) or [[0]]:  # the centre lane stands for none
        SubElement(mention, "validity", fromLane=str(min(side)), toLane=str(max(side)))


def _holds_an_approach(road: Element, mention: Element) -> bool:
    return any(not _has_just_left(road, lane, number(mention, "s")) for lane in _governed(road, mention))


def _mentions(root: Element) -> Iterator[tuple[Element, Element, str]]:
    """Each signal that a driver heeds and each reference to one, with its road and its type."""
    kinds = {signal.get("id"): signal.get("type", "") for signal in root.findall("road/signals/signal")}
    for road in root.findall("road"):
        for mention in (*road.findall("signals/signal"), *road.findall("signals/signalReference")):
            if (kind := mention.get("type") or kinds.get(mention.get("id"), "")) in _HEEDED:
                yield road, mention, kind


def _driving_lanes(road: Element, s: float) -> list[int]:
    sections = sections_of(road)
    section = [sections[0], *(each for each in sections if number(each, "s") <= s)][-1]
    return [i for i, lane in lanes_of(section).items() if lane.get("type", "").lower() == "driving"]


def _facing(road: Element, mention: Element) -> list[int]:
    ways = {"+": [True], "-": [False]}.get(mention.get("orientation", ""), [True, False])
    return [lane for lane in _driving_lanes(road, number(mention, "s")) if runs_forward(road, lane) in ways]


def _governed(road: Element, mention: Element) -> list[int]:
    spans = [
        sorted(number(each, key) for key in ("fromLane", "toLane")) for each in mention.findall("validity")
    ]
    lanes = _driving_lanes(road, number(mention, "s"))
    # Osm2Odr writes no validity, and the client's reversed orientation, on roads with one direction.
    return [lane for lane in lanes if not spans or any(low <= lane <= high for low, high in spans)]


def _has_just_left(road: Element, lane: int, s: float) -> bool:
    forward, rest = runs_forward(road, lane), number(road, "length") - s
    behind, ahead = (s, rest) if forward else (rest, s)
    came_from = road.find(f"link/{'predecessor' if forward else 'successor'}[@elementType='junction']")
    return came_from is not None and behind < min(_JUST_LEFT, ahead)
