"""Rewrites what is valid OpenDRIVE, but dropped or misread by CARLA's client, into what it reads right."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from bridges.maps.opendrive import DECLARATION
from bridges.maps.repairs import direct_junctions, geometry, ids, lanes, links, signals
from bridges.maps.repairs.sound import is_marked_sound
from bridges.maps.repairs.tree import parse
from bridges.maps.town_digests import is_carla_town

Repair = Callable[[ElementTree.Element], Iterator[str]]  # edits the tree, and names each place
# In this order: ids come before all that follows links, and widths before sections are cut.
REPAIRS: tuple[tuple[str, Repair], ...] = (
    ("ids that are no whole numbers", ids.number_names),
    ("junctions that share a road's id", ids.part_junctions_from_roads),
    ("signals that share an id", ids.part_signals),
    ("links to what does not exist", links.drop_loose_links),
    ("spirals of constant curvature, or arcs of none", geometry.simplify_flat_curves),
    ("lanes that are given by <border>", lanes.widths_from_borders),
    ("direct junctions", direct_junctions.add_connecting_roads),
    ("roads that lead straight back to themselves", lanes.split_short_loops),
    ("lights and signs without <validity>", signals.add_validities),
    ("doubtful lights and signs, taken to be for those who enter the junction", signals.turn_to_approaches),
)
_NAMED = 3  # places of one kind


class Repaired(NamedTuple):
    """A map that CARLA reads as it was meant."""

    text: str
    faults: tuple[str, ...]  # a line for each kind that was repaired
    doubts: tuple[str, ...]  # what was left as it is, and may not be what was meant


def repair_opendrive(text: str) -> Repaired:
    """`text` must have passed `outline_roads`. It comes back as it is if nothing needs repair."""
    root = parse(text)
    faults = tuple(line for kind, repair in REPAIRS for line in _line(kind, repair(root)))
    doubts = _line("lights that govern no lane", signals.idle_lights(root))
    if faults:
        text = f"{DECLARATION}\n{ElementTree.tostring(root, encoding='unicode')}"
    return Repaired(text, faults, doubts)


def may_need_repair(text: str, name: str | Path) -> bool:
    """Not if it is known to be sound, nor if it is built into CARLA's servers, faults and all."""
    return not (is_carla_town(text, name) or is_marked_sound(text))


def as_meant(text: str, name: str | Path) -> str:
    """A map's checked text, repaired unless it is one of CARLA's towns."""
    return repair_opendrive(text).text if may_need_repair(text, name) else text


def _line(kind: str, places: Iterator[str]) -> tuple[str, ...]:
    found = list(dict.fromkeys(places))
    more = f" and {len(found) - _NAMED} more" if len(found) > _NAMED else ""
    return (f"{kind} ({', '.join(found[:_NAMED])}{more})",) if found else ()
