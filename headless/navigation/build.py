"""Builds a map's navigation mesh. It runs as a child process; see `read_in_child`."""

import sys

import msgspec

from headless.errors import Refused
from headless.navigation.detour import tile_set
from headless.navigation.surfaces import read_surfaces
from headless.navigation.triangles import triangulate


def build(text: str) -> bytes:
    """Empty for a map without pavements."""
    mesh = triangulate(read_surfaces(text))
    return tile_set(mesh) if mesh else b""


if __name__ == "__main__":
    try:
        result: bytes | str = build(sys.stdin.buffer.read().decode())
    except Refused as refusal:
        result = str(refusal)
    with open(int(sys.argv[2]), "wb") as output:
        output.write(msgspec.msgpack.encode(result))
