"""Joins patches of ground into triangles that meet edge to edge."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from headless.navigation.detour import AREAS, WALKER_RADIUS, Mesh
from headless.navigation.surfaces import Patches

PAVEMENT_SEAM, ROAD_SEAM = 0.15, 2.0  # m: gaps between lanes up to twice this are closed
ROAD_MARGIN = 2 * WALKER_RADIUS  # more than a pavement's, so that no sliver of road is left behind one
TOLERANCE = 0.05  # m by which a border may be straightened
GRID = 0.01  # m to which corners are rounded
LONGEST_EDGE = 8.0  # m, so that triangles follow a hill
KERB_REACH = 3.0  # m that a crossing's paint may end short of the pavement
ROAD_REACH = 20.0  # m from a pavement within which a road can be walked on
HEIGHT_WEIGHT = 10.0  # in that distance, which leaves out bridges above the pavement
STOREY = 3.0  # m: a pavement this near to another, and this far above it, is on a bridge
STEP_HEIGHT, STEEPEST = 0.5, 0.3  # an edge may rise by a step, in m, and then by this gradient


class _Regions(NamedTuple):
    """Where a walker's centre can be. Of two that overlap, the earlier one counts."""

    pavement: shapely.Geometry
    crossing: shapely.Geometry
    road: shapely.Geometry


def triangulate(surfaces: Patches) -> Mesh | None:
    """None if no pavement is wide enough for a walker."""
    patches = _lowest(surfaces.pavements)
    pavement = _walkable(patches, PAVEMENT_SEAM, WALKER_RADIUS)
    if pavement.is_empty:
        return None
    levels = patches.reshape(-1, 3)
    road = _walkable(_beside(surfaces.roads, levels), ROAD_SEAM, ROAD_MARGIN)
    corners, areas = _cut(_Regions(pavement, _crossings(surfaces.crossings, pavement), road))
    points, triangles = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    heights = levels[KDTree(levels[:, :2]).query(points)[1], 2]
    vertices, triangles = np.column_stack([points, heights]), triangles.reshape(-1, 3)
    level = _is_level(vertices[triangles])
    return Mesh(vertices, triangles[level], areas[level])


def _lowest(patches: np.ndarray) -> np.ndarray:
    """The mesh has one level, so a pavement ends before it passes over another."""
    corners = patches.reshape(-1, 3)
    pairs = KDTree(corners[:, :2]).query_pairs(STOREY, output_type="ndarray")
    rise = corners[pairs, 2] - corners[pairs[:, ::-1], 2]
    return np.delete(patches, pairs[rise > STOREY] // 4, axis=0)


def _walkable(patches: np.ndarray, seam: float, margin: float) -> shapely.Geometry:
    ground = shapely.union_all(shapely.convex_hull(shapely.multipoints(patches[..., :2])))
    whole = ground.buffer(seam, join_style="mitre")
    return whole.buffer(-seam - margin, join_style="mitre").simplify(TOLERANCE)


def _beside(patches: np.ndarray, points: np.ndarray) -> np.ndarray:
    weights = (1.0, 1.0, HEIGHT_WEIGHT)
    return patches[KDTree(points * weights).query(patches.mean(axis=1) * weights)[0] < ROAD_REACH]


def _crossings(outlines: list[np.ndarray], pavement: shapely.Geometry) -> shapely.Geometry:
    """Those that join two kerbs. On any other, walkers would head for a dead end in the road."""
    lengthened = shapely.union_all([_lengthened(outline) for outline in outlines])
    # Grown a little, their ends cut the kerb and do not just touch it.
    pieces = shapely.buffer(shapely.get_parts(lengthened.difference(pavement)), 5 * GRID, join_style="mitre")
    joins = shapely.get_num_geometries(shapely.intersection(pieces, pavement)) >= 2
    middles = shapely.MultiPoint([outline.mean(axis=0) for outline in outlines])
    return shapely.union_all(pieces[joins & shapely.intersects(pieces, middles)])


def _lengthened(outline: np.ndarray) -> shapely.Geometry:
    box = shapely.get_coordinates(shapely.oriented_envelope(shapely.multipoints(outline)))
    if len(box) < 4:
        return shapely.Polygon()
    along = max(box[1] - box[0], box[2] - box[1], key=np.linalg.norm)
    reach = along * KERB_REACH / np.linalg.norm(along)
    return shapely.multipoints(np.concatenate([outline - reach, outline + reach])).convex_hull


def _cut(regions: _Regions) -> tuple[np.ndarray, np.ndarray]:
    """Corners (n, 3, 2) and areas (n) of triangles. All borders are cut at once, so neighbours agree."""
    borders = shapely.union_all(shapely.boundary(regions), grid_size=GRID).segmentize(LONGEST_EDGE)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(borders)))
    x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).T
    areas = np.select([shapely.contains_xy(region, x, y) for region in regions], AREAS)
    # Joined again, the faces keep their neighbours' corners, but lose the borders that other regions hide.
    joined = [shapely.union_all(faces[areas == area]) for area in AREAS]
    triangles, region = shapely.get_parts(shapely.constrained_delaunay_triangles(joined), return_index=True)
    return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3], np.take(AREAS, region)


def _is_level(corners: np.ndarray) -> np.ndarray:
    """False for the triangles (n, 3, 3) that join a bridge to the road beneath it."""
    edges = corners - np.roll(corners, 1, axis=1)
    allowed = STEP_HEIGHT + STEEPEST * np.hypot(edges[..., 0], edges[..., 1])
    return (np.abs(edges[..., 2]) <= allowed).all(axis=1)
