"""The records along a lane, each of which holds from its `sOffset` on."""

from xml.etree.ElementTree import Element

import numpy as np

from bridges.maps.repairs.tree import number
from ssc.arrays import Floats


def _in_force(records: list[Element], s: float) -> Element | None:
    begun = [record for record in records if number(record, "sOffset") <= s]
    return max(reversed(begun), key=lambda record: number(record, "sOffset"), default=None)


def cubic_at(records: list[Element], s: float) -> Floats:
    """(4,) the coefficients, about `s`, of the record that holds there."""
    if (record := _in_force(records, s)) is None:
        return np.zeros(4)
    (a, b, c, d), x = (number(record, key) for key in "abcd"), s - number(record, "sOffset")
    return np.array([a + x * (b + x * (c + x * d)), b + x * (2 * c + 3 * d * x), c + 3 * d * x, d])


def set_cubic(record: Element, cubic: Floats) -> None:
    """Write (4,) coefficients into a record."""
    record.attrib.update(zip("abcd", map(repr, cubic.tolist()), strict=True))


def begin_at(lane: Element, s: float) -> None:
    """Drop what the lane's records say of the stretch before `s`, and count from there."""
    for tag in {child.tag for child in lane if "sOffset" in child.attrib}:
        records = lane.findall(tag)
        if (first := _in_force(records, s)) is not None and tag == "width":
            set_cubic(first, cubic_at(records, s))
        for record in records:
            if record is not first and number(record, "sOffset") <= s:
                lane.remove(record)
            record.set("sOffset", repr(max(number(record, "sOffset") - s, 0.0)))
