"""A semantic map as bytes: MessagePack around raw little-endian arrays, compressed with zlib."""

import zlib
from itertools import pairwise

import msgpack
import numpy as np

from ssc.errors import InputError
from ssc.semantic_map import Lane, SemanticMap, StopKind, StopLine

FORMAT_VERSION = 1
MAX_BYTES = 1 << 30  # unpacked; the whole of Town13 takes a tenth of it
# Each of a lane's arrays, in the order of its fields: the type and the shape of one row.
_COLUMNS = {
    "points": ("<f8", (3,)),
    "widths": ("<f8", ()),
    "speed_limits": ("<f8", ()),
    "may_change": ("?", (2,)),
    "verges": ("<f8", (2,)),
}


def pack_map(semantic_map: SemanticMap) -> bytes:
    """Bytes from which `unpack_map` restores every number exactly."""
    lanes = semantic_map.lanes
    record = {
        "version": FORMAT_VERSION,
        "name": semantic_map.name,
        "lanes": [
            [len(a.points), a.successors, a.right, a.left, a.oncoming, a.junction, a.source] for a in lanes
        ],
        "stop_lines": [[a.lane, a.s, int(a.kind), a.signal, a.reach] for a in semantic_map.stop_lines],
    }
    for name, (kind, _) in _COLUMNS.items():
        record[name] = b"".join(np.asarray(getattr(lane, name), dtype=kind).tobytes() for lane in lanes)
    return zlib.compress(msgpack.packb(record, default=lambda number: number.item()), 1)


def unpack_map(data: bytes, source: str = "map") -> SemanticMap:
    """The map that `pack_map` stored; `source` stands for the data in errors."""
    try:
        stream = zlib.decompressobj()
        record = msgpack.unpackb(stream.decompress(data, MAX_BYTES), use_list=False)
        if not stream.eof:
            raise ValueError("cut off or too large")
        if record["version"] == FORMAT_VERSION:
            return _restore(record)
    except (zlib.error, ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(f"{source}: the stored map is damaged ({error})") from None
    raise InputError(f"{source}: this release reads map format {FORMAT_VERSION}, not {record['version']!r}")


def _restore(record: dict) -> SemanticMap:
    bounds = np.cumsum([0, *(row[0] for row in record["lanes"])]).tolist()
    points, widths, limits, may_change, verges = [
        np.frombuffer(record[name], kind).reshape(bounds[-1], *shape).copy()
        for name, (kind, shape) in _COLUMNS.items()
    ]
    lanes = tuple(
        Lane(points[a:b], widths[a:b], limits[a:b], may_change[a:b], verges[a:b], *row[1:])
        for row, (a, b) in zip(record["lanes"], pairwise(bounds), strict=True)
    )
    stops = tuple(StopLine(lane, s, StopKind(kind), *rest) for lane, s, kind, *rest in record["stop_lines"])
    return SemanticMap(record["name"], lanes, stops)
