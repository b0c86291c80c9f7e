"""Lanes whose width the client does not read, and loops of lanes that it will not follow."""

from collections.abc import Iterator
from copy import deepcopy
from xml.etree.ElementTree import Element, SubElement

from bridges.maps.repairs.records import begin_at, cubic_at, set_cubic
from bridges.maps.repairs.tree import ENDS, lanes_of, number, roads_by_id, sections_of, set_link

_LOOP_SECTIONS = 3  # the client refuses to go on into a lane that leads straight back


def widths_from_borders(root: Element) -> Iterator[str]:
    """A lane's width is its border less all that lies between it and the reference line."""
    for road in root.findall("road"):
        for section in sections_of(road):
            lanes = lanes_of(section)
            for lane_id, lane in sorted(lanes.items(), key=lambda item: abs(item[0])):
                if lane.find("border") is not None and lane.find("width") is None:
                    inner = [lanes[i].findall("width") for i in lanes if 0 < i / lane_id < 1]
                    by = -number(section, "s")
                    offsets = [_moved(each, by) for each in road.findall("lanes/laneOffset")]
                    _set_widths(lane, inner, offsets, 1 if lane_id > 0 else -1)
                    yield f"road {road.get('id')}"


def _set_widths(lane: Element, inner: list[list[Element]], offsets: list[Element], side: int) -> None:
    borders = lane.findall("border")
    # A border is a t, so negative on the right. Some tools write a distance instead.
    outward = side if offsets or number(borders[0], "a") * side >= 0 else -side
    starts = {max(number(each, "sOffset"), 0.0) for records in (borders, offsets, *inner) for each in records}
    for start in sorted(starts):
        cubic = outward * cubic_at(borders, start) - side * cubic_at(offsets, start)
        cubic -= sum(cubic_at(widths, start) for widths in inner)
        set_cubic(SubElement(lane, "width", sOffset=repr(start)), cubic)
    lane[:] = [child for child in lane if child.tag != "border"]


def _moved(offset: Element, by: float) -> Element:
    """A record of the road as one of a lane section."""
    return Element(offset.tag, offset.attrib, sOffset=repr(number(offset, "s") + by))


def split_short_loops(root: Element) -> Iterator[str]:
    """Add lane sections to rings that have fewer than three."""
    roads = roads_by_id(root)
    for name, road in roads.items():
        ring = {link.get("elementId", "") for link in road.findall("link/*[@elementType='road']")}
        if len(road.findall("link/*[@elementType='road']")) < 2 or len(ring) > 1 or not ring <= roads.keys():
            continue
        while sum(len(sections_of(roads[each])) for each in {name, *ring}) < _LOOP_SECTIONS:
            _halve_last_section(road)
            yield f"road {name}"


def _halve_last_section(road: Element) -> None:
    first = sections_of(road)[-1]
    second, half = deepcopy(first), (number(road, "length") - number(first, "s")) / 2
    second.set("s", repr(number(first, "s") + half))
    for section, tag in zip((second, first), ENDS, strict=True):
        for lane_id, lane in lanes_of(section).items():
            set_link(lane, tag, id=str(lane_id))
    for lane in second.iter("lane"):
        begin_at(lane, half)
    for lane in first.iter("lane"):
        lane[:] = [child for child in lane if number(child, "sOffset") < half]
    road.findall("lanes")[0].append(second)
