"""The true size of a prop on CARLA 0.9.15.

That server turns the diagonal of a prop's box into the world's axes as the prop spawns, drops the signs, and
gives the result as the extent, with the prop's rotation as the box's.
"""

import csv
import math
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import carla
import numpy as np

MESH = "static.prop.mesh"
TOLERANCE = 0.005  # m; the table is rounded to millimetres
Size = tuple[float, float, float]  # half length, width and height


def known_size(
    type_id: str, attributes: Mapping[str, str], extent: Size, rotation: carla.Rotation
) -> Size | None:
    """The size of this type of prop, if `extent` is that size or what `rotation` makes of it."""
    size = listed_size(type_id, attributes)
    if size is None:
        return None
    if math.dist(size, extent) < TOLERANCE:
        return extent
    axes = np.array(carla.Transform(rotation=rotation).get_matrix())[:3, :3]
    return size if math.dist(np.abs(axes @ size), extent) < TOLERANCE else None


def type_of_size(extents: Size) -> str:
    """The type id of the only prop of CARLA's that has this size, or nothing."""
    names = [
        name
        for name, size in prop_sizes().items()
        if "/" not in name and math.dist(size, extents) < TOLERANCE
    ]
    return f"static.prop.{names[0]}" if len(names) == 1 else ""


def turned_back(x: float, y: float, yaw: float, is_car: bool) -> tuple[float, float]:
    """Half length and width of a prop of unknown size. Two sizes can give the same extent."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    diagonals = [(x * cos + side * sin, side * cos - x * sin) for side in (y, -y)]
    answers = [(abs(a), abs(b)) for a, b in diagonals if a * b > -1e-4] or [(math.hypot(x, y),) * 2]
    if is_car:  # it is longer than wide, and a square around both answers would block the next lane
        return min(answers, key=lambda answer: abs(answer[0] - 2.4 * answer[1]))
    return max(a for a, _ in answers), max(b for _, b in answers)


def listed_size(type_id: str, attributes: Mapping[str, str]) -> Size | None:
    if type_id != MESH:
        return prop_sizes().get(type_id.removeprefix("static.prop."))
    folder = re.search(r"ParkedVehicles/\w+", attributes.get("mesh_path", ""))
    try:
        x, y, z = (
            float(attributes.get("scale", 1)) * half for half in prop_sizes()[folder[0] if folder else ""]
        )
    except (KeyError, ValueError):
        return None
    return x, y, z


@cache
def prop_sizes() -> dict[str, Size]:
    """Of CARLA's props by name, and of the leaderboard's parked cars by their mesh's folder."""
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        return {name: (float(x), float(y), float(z)) for name, x, y, z in list(csv.reader(file))[1:]}
