"""Curves on which the client divides by zero."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from bridges.maps.repairs.tree import number

_UNSEEN = 1e-4  # m by which a curve's end may move


def simplify_flat_curves(root: Element) -> Iterator[str]:
    """A spiral whose curvature does not change becomes an arc, and an arc without curvature a line."""
    for road in root.findall("road"):
        for geometry in road.findall("planView/geometry"):
            for curve in geometry:
                if _simplify(curve, number(geometry, "length")):
                    yield f"road {road.get('id')}"


def _simplify(curve: Element, length: float) -> bool:
    tag = curve.tag
    if tag == "spiral":
        start, end = number(curve, "curvStart"), number(curve, "curvEnd")
        if abs(end - start) * length**2 / 12 < _UNSEEN and abs(end - start) < 1e-6:
            curve.tag, curve.attrib = "arc", {"curvature": repr((start + end) / 2)}
    if curve.tag == "arc" and abs(number(curve, "curvature")) < 1e-12:
        curve.tag, curve.attrib = "line", {}
    return curve.tag != tag
