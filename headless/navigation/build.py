"""Builds a map's navigation mesh, in a child process."""

from headless.navigation.detour import tile_set
from headless.navigation.surfaces import read_surfaces
from headless.navigation.triangles import triangulate


def build(text: str, _source: str) -> bytes:
    """Empty for a map without pavements."""
    mesh = triangulate(read_surfaces(text))
    return tile_set(mesh) if mesh else b""
