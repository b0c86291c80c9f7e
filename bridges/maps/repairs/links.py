"""Links that the client would follow into a crash."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from bridges.maps.repairs.tree import ENDS, lanes_of, number, roads_by_id, sections_of


def drop_loose_links(root: Element) -> Iterator[str]:
    """Remove the links to lanes, roads, controllers and signals that the map does not have."""
    roads = roads_by_id(root)
    for name, road in roads.items():
        for holder, link in list(_loose_lane_links(road, roads)):
            holder.remove(link)
            yield f"road {name}"
    controllers = {controller.get("id") for controller in root.findall("controller")}
    for junction in root.findall("junction"):
        loose = [each for each in junction.findall("controller") if each.get("id") not in controllers]
        for holder, link in [*_loose_connections(junction, roads), *((junction, each) for each in loose)]:
            holder.remove(link)
            yield f"junction {junction.get('id')}"
    signals = {signal.get("id") for signal in root.findall("road/signals/signal")}
    for path, tag, key in (("controller", "control", "signalId"), ("road/signals", "signalReference", "id")):
        for holder in root.findall(path):
            for link in [each for each in holder.findall(tag) if each.get(key) not in signals]:
                holder.remove(link)
                yield f"signal {link.get(key)}"


def _loose_lane_links(road: Element, roads: dict[str, Element]) -> Iterator[tuple[Element, Element]]:
    """Each with the element that holds it."""
    sections = sections_of(road)
    for tag, step in zip(ENDS, (-1, 1), strict=True):
        for index, section in enumerate(sections):
            inside = 0 <= index + step < len(sections)
            following = sections[index + step] if inside else _section_beyond(road, tag, roads)
            if following is not None:
                known = {0, *lanes_of(following)}
                for holder in (link for lane in lanes_of(section).values() for link in lane.findall("link")):
                    yield from ((holder, e) for e in holder.findall(tag) if number(e, "id") not in known)


def _section_beyond(road: Element, tag: str, roads: dict[str, Element]) -> Element | None:
    link = road.find(f"link/{tag}[@elementType='road']")
    if (
        link is None
        or not link.get("contactPoint")
        or (other := roads.get(link.get("elementId", ""))) is None
    ):
        return None
    return sections_of(other)[-(link.get("contactPoint") == "end")]


def _loose_connections(junction: Element, roads: dict[str, Element]) -> Iterator[tuple[Element, Element]]:
    for connection in junction.findall("connection[@connectingRoad]"):
        if (road := roads.get(connection.get("connectingRoad", ""))) is None:
            yield junction, connection
            continue
        known = {0, *(lane for section in sections_of(road) for lane in lanes_of(section))}
        yield from ((connection, e) for e in connection.findall("laneLink") if number(e, "to") not in known)
