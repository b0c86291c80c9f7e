"""A town's roads, pavements and lane markings as outlines, for drawing from above."""

import contextlib
import hashlib
import io
import itertools
import math
from collections.abc import Iterable, Iterator
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import carla
import numpy as np

from bridges.maps.cache import cache_path
from bridges.maps.opendrive import RoadOutline, opendrive_text, outline_roads
from bridges.whole_files import read_sealed, write_sealed
from ssc.arrays import Floats, Ints
from ssc.semantic_map import SemanticMap

SPACING = 2.0  # m between samples: in a bend of 10 m radius the chord is 5 cm off
DOUBLE_GAP = 0.5  # m between the two lines of a double marking
_Marking = carla.LaneMarkingType
# Whether each line of a marking is broken, from the lane outward. Any other marking is one unbroken line.
_LINES = {
    _Marking.Broken: (True,),
    _Marking.SolidSolid: (False, False),
    _Marking.SolidBroken: (True, False),
    _Marking.BrokenSolid: (False, True),
    _Marking.BrokenBroken: (True, True),
}


class Layer(IntEnum):
    """In the order of painting. The first two are areas, and the others lines."""

    ROAD = 1
    PAVEMENT = 2
    MARKING = 3
    BROKEN_WHITE = 4


Stroke = tuple[Layer, Floats]  # (n, 2): x, y


class Surfaces(NamedTuple):
    """k outlines, one after another."""

    layers: Ints  # (k,) of Layer
    starts: Ints  # (k + 1,): outline i has the points from `starts[i]` to `starts[i + 1]`
    points: Floats  # (n, 2): x, y


def town_surfaces(town: Path) -> Surfaces:
    """Those of an OpenDRIVE file. Sampling a large town is slow, so the user's cache keeps the result."""
    path = _cache_file(town)
    with contextlib.suppress(OSError), np.load(io.BytesIO(read_sealed(path))) as kept:
        return Surfaces._make(kept[name] for name in Surfaces._fields)
    text = opendrive_text(town)
    roads, carla_map = outline_roads(text, str(town)), carla.Map(town.name, text)
    surfaces = _joined(
        outline
        for road_id, road in roads.items()
        for waypoints in _lanes(carla_map, road_id, road)
        for outline in _outlines(waypoints)
    )
    with contextlib.suppress(OSError):  # a read-only cache only costs time
        np.savez(packed := io.BytesIO(), **surfaces._asdict())
        write_sealed(path, packed.getvalue())
    return surfaces


def lane_surfaces(semantic_map: SemanticMap) -> Surfaces:
    """What a semantic map knows: no pavements or colours, and a line is broken where it may be crossed."""
    table, outlines = semantic_map.table, []
    for index, lane in enumerate(semantic_map.lanes):
        headings = table.headings[table.rows(index)]
        right, left = (_beside(lane.points, headings, side * lane.widths / 2) for side in (-1, 1))
        outlines.append((Layer.ROAD, np.vstack([right, left[::-1]])))
        sides = zip((right, left), (lane.right, lane.left), lane.may_change.T, strict=True)
        for edge, neighbour, crossable in sides if lane.junction < 0 else ():
            outlines.append((Layer.MARKING, edge))
            outlines += [(Layer.BROKEN_WHITE, part) for part in _parts(edge, crossable & (neighbour >= 0))]
    return _joined(outlines)


def _cache_file(town: Path) -> Path:
    """Named after the file's state and this code. Reading Town13 for a digest takes as long as a route."""
    state = town.stat()
    digest = hashlib.sha256(ascii((town.resolve(), state.st_size, state.st_mtime_ns)).encode())
    digest.update(Path(__file__).read_bytes())
    return cache_path("surfaces") / f"{digest.hexdigest()[:32]}.npz"


def _lanes(carla_map: carla.Map, road_id: int, road: RoadOutline) -> Iterator[list[carla.Waypoint]]:
    """The waypoints along each driving lane, and each pavement beside one, as in the data sets' maps."""
    for (start, driving), (end, _) in itertools.pairwise([*sorted(road.sections), (road.length, [])]):
        inset = 1e-3 + 2e-7 * end  # the client takes s in single precision
        if road_id < 0 or not driving or end - start < 4 * inset:
            continue
        stations = np.linspace(start + inset, end - inset, math.ceil((end - start) / SPACING) + 1).tolist()
        for side in (-1, 1):
            for lane_id in itertools.count(side, side):
                if (first := carla_map.get_waypoint_xodr(road_id, lane_id, stations[0])) is None:
                    break
                if first.lane_type in (carla.LaneType.Driving, carla.LaneType.Sidewalk):
                    yield [w for s in stations if (w := carla_map.get_waypoint_xodr(road_id, lane_id, s))]


def _outlines(waypoints: list[carla.Waypoint]) -> Iterator[Stroke]:
    poses = [(w.transform, w.lane_width / 2) for w in waypoints]
    rows = np.array([(p.location.x, -p.location.y, -math.radians(p.rotation.yaw), half) for p, half in poses])
    centres, headings, halves = rows[:, :2], rows[:, 2], rows[:, 3]
    is_road = waypoints[0].lane_type == carla.LaneType.Driving
    area = np.vstack([_beside(centres, headings, -halves), _beside(centres, headings, halves)[::-1]])
    yield Layer.ROAD if is_road else Layer.PAVEMENT, area
    if not is_road or waypoints[0].is_junction:
        return
    for side in (-1, 1):
        markings = [w.left_lane_marking if side > 0 else w.right_lane_marking for w in waypoints]
        lines = [_broken_white(marking) for marking in markings]
        for rank in range(max(map(len, lines))):
            edge = _beside(centres, headings, side * (halves + rank * DOUBLE_GAP))
            yield from ((Layer.MARKING, part) for part in _parts(edge, [len(each) > rank for each in lines]))
            broken = [any(each[rank : rank + 1]) for each in lines]
            yield from ((Layer.BROKEN_WHITE, part) for part in _parts(edge, broken))


def _broken_white(marking: carla.LaneMarking | None) -> tuple[bool, ...]:
    """For each line of a marking. The edge of a lane counts as a line even where it is not painted."""
    if marking is None:
        return (False,)
    is_white = marking.color == carla.LaneMarkingColor.White
    return tuple(is_white and is_broken for is_broken in _LINES.get(marking.type, (False,)))


def _beside(centres: Floats, headings: Floats, left: Floats) -> Floats:
    return centres[:, :2] + left[:, None] * np.column_stack([-np.sin(headings), np.cos(headings)])


def _parts(line: Floats, wanted: Iterable[bool]) -> Iterator[Floats]:
    """The stretches of a line from each run of wanted points to the point after it."""
    start = 0
    for is_wanted, run in itertools.groupby(wanted):
        end = start + len(list(run))
        if is_wanted:
            yield line[start : end + 1]
        start = end


def _joined(outlines: Iterable[Stroke]) -> Surfaces:
    kept = [(layer, points) for layer, points in outlines if np.isfinite(points).all()]
    starts = np.cumsum([0, *(len(points) for _, points in kept)])
    points = np.vstack([np.zeros((0, 2)), *(points for _, points in kept)])
    return Surfaces(np.array([layer for layer, _ in kept], np.int64), starts, points)
