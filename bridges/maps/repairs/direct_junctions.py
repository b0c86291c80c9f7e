"""The client gets through a junction only on a connecting road, which a direct junction does not have."""

from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from bridges.maps.repairs.records import begin_at
from bridges.maps.repairs.tree import (
    free_ids,
    lanes_of,
    number,
    roads_by_id,
    runs_forward,
    sections_of,
    set_link,
)

_STUB = 0.04  # m of a connecting road, which lie on the road that it leads to


class _Lane(NamedTuple):
    road: Element
    id: int

    @property
    def is_forward(self) -> bool:
        return runs_forward(self.road, self.id)


def add_connecting_roads(root: Element) -> Iterator[str]:
    """One for each pair of lanes that a direct junction links."""
    roads = roads_by_id(root)
    free = free_ids({*roads, *(junction.get("id") for junction in root.findall("junction"))})
    for junction in root.findall("junction"):
        if direct := junction.findall("connection[@linkedRoad]"):
            junction[:] = [child for child in junction if child not in direct]
            junction.attrib.pop("type", None)
            for origin, target in dict.fromkeys(pair for each in direct for pair in _pairs(each, roads)):
                stub = _stub(origin, target)
                stub.attrib.update(id=next(free), junction=junction.get("id", ""))
                root.append(stub)
                _connect(junction, origin, _Lane(stub, target.id))
            yield f"junction {junction.get('id')}"


def _pairs(connection: Element, roads: dict[str, Element]) -> Iterator[tuple[_Lane, _Lane]]:
    """In the direction of traffic, which a connection does not keep to."""
    incoming, linked = (roads.get(connection.get(key, "")) for key in ("incomingRoad", "linkedRoad"))
    if incoming is None or linked is None:
        return
    for link in connection.findall("laneLink"):
        near, far = _Lane(incoming, int(number(link, "from"))), _Lane(linked, int(number(link, "to")))
        leads_away = far.is_forward == (connection.get("contactPoint") != "end")
        origin, target = (near, far) if leads_away else (far, near)
        if target.id in lanes_of(_entrance(target)):
            yield origin, target


def _entrance(lane: _Lane) -> Element:
    return sections_of(lane.road)[0 if lane.is_forward else -1]


def _stub(origin: _Lane, target: _Lane) -> Element:
    """A copy of the first centimetres of `target`. Its records keep their shapes by starting before s = 0."""
    start = 0.0 if target.is_forward else number(target.road, "length") - _STUB
    stub = Element("road", target.road.attrib, length=repr(_STUB))
    stub.extend(deepcopy([*target.road.findall("planView"), *target.road.findall("elevationProfile")]))
    lanes = SubElement(stub, "lanes")
    lanes.extend(deepcopy(target.road.findall("lanes/laneOffset")))
    for record in stub.findall(".//*[@s]"):
        record.set("s", repr(number(record, "s") - start))
    lanes.append(section := deepcopy(_entrance(target)))
    for lane_id, lane in lanes_of(section).items():
        begin_at(lane, max(start - number(section, "s"), 0.0))
        lane[:] = lane.findall("width")
        lane.set("type", lane.get("type", "none") if lane_id == target.id else "none")
    section.set("s", "0")
    tags = ("predecessor", "successor") if target.is_forward else ("successor", "predecessor")
    at_starts = not origin.is_forward, target.is_forward
    for tag, other, at_start in zip(tags, (origin, target), at_starts, strict=True):
        end = "start" if at_start else "end"
        set_link(stub, tag, elementType="road", elementId=other.road.get("id", ""), contactPoint=end)
        set_link(lanes_of(section)[target.id], tag, id=str(other.id))
    return stub


def _connect(junction: Element, origin: _Lane, stub: _Lane) -> None:
    name, end = stub.road.get("id", ""), "start" if stub.is_forward else "end"
    roads = {"incomingRoad": origin.road.get("id", ""), "connectingRoad": name}
    connection = SubElement(junction, "connection", roads, id=name, contactPoint=end)
    SubElement(connection, "laneLink", {"from": str(origin.id), "to": str(stub.id)})
