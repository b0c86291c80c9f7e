"""Writes triangles as the Detour tile set that CARLA's client loads.

It is one tile, because the client draws a random place from a random tile, however little pavement that has.
Detour's frame is CARLA's with y and z swapped.
"""

import struct
from typing import NamedTuple

import numpy as np

from headless.errors import Refused

AREAS = (1, 2, 3)  # CARLA's numbers for pavement, crossing and road; the flag of each is 1 << area
WALKER_HEIGHT, WALKER_RADIUS, WALKER_CLIMB = 1.8, 0.3, 0.3  # m
MOST_TRIANGLES = (1 << 15) - 1  # the top bit of a neighbour's number stands for another tile
MOST_VERTICES = (1 << 16) - 1
FIRST_TILE = 1 << 15  # its reference: a salt of 1 above the bits of a polygon's number
LINK_BYTES = 12  # the client fills the links in
OUTER_EDGES = 0b010101  # two bits for each edge of a detail triangle

SET_HEADER = struct.Struct("<4s2i5f2iIi")
TILE_HEADER = struct.Struct("<4s14i10f")
POLYGON = np.dtype(
    [
        ("first_link", "<u4"),
        ("vertices", "<u2", 6),
        ("neighbours", "<u2", 6),
        ("flags", "<u2"),
        ("vertex_count", "u1"),
        ("area", "u1"),
    ]
)
DETAIL = np.dtype(
    [("first_vertex", "<u4"), ("first_triangle", "<u4"), ("vertex_count", "u1"), ("triangle_count", "u1")],
    align=True,
)


class Mesh(NamedTuple):
    vertices: np.ndarray  # (n, 3), m, in CARLA's frame
    triangles: np.ndarray  # (m, 3) rows of `vertices`
    areas: np.ndarray  # (m)


def tile_set(mesh: Mesh) -> bytes:
    if len(mesh.triangles) > MOST_TRIANGLES or len(mesh.vertices) > MOST_VERTICES:
        raise Refused(f"it would have {len(mesh.triangles)} triangles, and the limit is {MOST_TRIANGLES}")
    vertices = mesh.vertices[:, [0, 2, 1]].astype("<f4")
    low, high = vertices.min(axis=0) - 1, vertices.max(axis=0) + 1
    tile = _tile(vertices, _polygons(mesh), low, high)
    width, _, depth = high - low
    return SET_HEADER.pack(b"TESM", 1, 1, *low, width, depth, 1, MOST_TRIANGLES, FIRST_TILE, len(tile)) + tile


def _tile(vertices: np.ndarray, polygons: np.ndarray, low: np.ndarray, high: np.ndarray) -> bytes:
    count, links = len(polygons), 3 * len(polygons)
    details = np.zeros(count, DETAIL)
    details["first_triangle"], details["triangle_count"] = np.arange(count), 1
    header = TILE_HEADER.pack(
        *(b"VAND", 7),  # the format and its version
        *(0, 0, 0, 0),  # column, row, layer, user's id
        *(count, len(vertices), links),
        *(count, 0, count),  # meshes, further vertices and triangles of the detail
        *(0, 0, count),  # no tree of bounds, and no connections off the mesh
        *(WALKER_HEIGHT, WALKER_RADIUS, WALKER_CLIMB, *low, *high, 1.0),
    )
    parts = vertices.tobytes(), polygons.tobytes(), bytes(LINK_BYTES * links), details.tobytes()
    return b"".join([header, *parts, bytes([0, 1, 2, OUTER_EDGES]) * count])


def _polygons(mesh: Mesh) -> np.ndarray:
    a, b, c = mesh.vertices[mesh.triangles, :2].transpose(1, 2, 0)
    clockwise = (b - a)[0] * (c - a)[1] < (b - a)[1] * (c - a)[0]
    triangles = np.where(clockwise[:, None], mesh.triangles, mesh.triangles[:, ::-1])
    polygons = np.zeros(len(triangles), POLYGON)
    polygons["vertices"][:, :3], polygons["neighbours"][:, :3] = triangles, _neighbours(triangles)
    polygons["vertex_count"], polygons["area"], polygons["flags"] = 3, mesh.areas, 1 << mesh.areas
    return polygons


def _neighbours(triangles: np.ndarray) -> list[list[int]]:
    """Across each edge, the triangle's number counted from 1, or 0 for a wall."""
    edges = [((a, b), (b, c), (c, a)) for a, b, c in triangles.tolist()]
    owners = {edge: number for number, own in enumerate(edges, 1) for edge in own}
    return [[owners.get((end, start), 0) for start, end in own] for own in edges]
