"""CARLA's vehicles, walkers and props by their blueprint's id, with the box that each has."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

from bridges.observing.props import MESH, Size, prop_sizes

WALKERS = range(1, 52)
_ADULT = (0.188, 0.188, 0.93)
_CHILDREN = {
    **dict.fromkeys((9, 10, 11, 48, 49), (0.25, 0.25, 0.55)),
    **dict.fromkeys((12, 13, 14), (0.188, 0.188, 0.65)),
}


class Box(NamedTuple):
    """In metres, in the actor's own frame."""

    centre: tuple[float, float, float]
    extent: Size


def blueprint_ids() -> list[str]:
    """Of all vehicles, walkers and props."""
    return [*boxes(), MESH]


@cache
def boxes() -> dict[str, Box]:
    """By blueprint id. `static.prop.mesh` has no box of its own."""
    with Path(__file__).with_name("vehicles.csv").open(encoding="utf-8", newline="") as file:
        vehicles = {name: [*map(float, numbers)] for name, *numbers in list(csv.reader(file))[1:]}
    props = {name: size for name, size in prop_sizes().items() if "/" not in name}
    return {
        **{f"vehicle.{name}": Box((x, 0.0, z), (a, b, c)) for name, (a, b, c, x, z) in vehicles.items()},
        **{f"walker.pedestrian.{n:04}": Box((0.0, 0.0, 0.0), _CHILDREN.get(n, _ADULT)) for n in WALKERS},
        **{f"static.prop.{name}": Box((0.0, 0.0, size[2]), size) for name, size in props.items()},
    }
