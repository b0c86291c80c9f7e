"""Ways through the element tree of a map."""

from collections.abc import Container, Iterator
from itertools import count
from xml.etree.ElementTree import Element, SubElement, TreeBuilder
from xml.parsers import expat

ENDS = {"predecessor": "start", "successor": "end"}  # a link's tag, and the end of its road that it is at


def parse(text: str) -> Element:
    """With the tags as they are written: like the client, it takes no notice of namespaces."""
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(text.lstrip("\ufeff \t\r\n"), True)
    return builder.close()


def number(element: Element, key: str) -> float:
    """As the client reads it: 0 if it is missing."""
    return float(element.get(key, 0))


def free_ids(taken: Container[str | None]) -> Iterator[str]:
    """The whole numbers from 1 up that are not among those ids."""
    return (name for name in map(str, count(1)) if name not in taken)


def roads_by_id(root: Element) -> dict[str, Element]:
    """All roads."""
    return {road.get("id", ""): road for road in root.findall("road")}


def sections_of(road: Element) -> list[Element]:
    """Its lane sections, in the order of s."""
    return sorted(road.findall("lanes/laneSection"), key=lambda section: number(section, "s"))


def lanes_of(section: Element) -> dict[int, Element]:
    """By id, without the centre lane."""
    lanes = [*section.findall("left/lane"), *section.findall("right/lane")]
    return {int(number(lane, "id")): lane for lane in lanes}


def set_link(owner: Element, tag: str, **attributes: str) -> None:
    """Replace a road's or lane's predecessor or successor."""
    link = owner.find("link")
    link = SubElement(owner, "link") if link is None else link
    link[:] = [*(each for each in link if each.tag != tag), Element(tag, attributes)]


def runs_forward(road: Element, lane_id: int) -> bool:
    """Whether a lane's traffic goes the way that s grows."""
    return (lane_id < 0) != (road.get("rule") == "LHT")
