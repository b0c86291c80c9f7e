"""Refuses a caller's mistakes where the library begins, since kernels check no bounds."""

from typing import Any, TypeVar

import numpy as np

from ssc.arrays import plain
from ssc.errors import InputError
from ssc.scene import Actors, Body, Ego, Kind, Light, Scene
from ssc.semantic_map import Lane, SemanticMap

Record = TypeVar("Record", bound=tuple)
LARGEST = 1e8  # of any length, speed or angle: more than the Earth's girth
_KINDS, _STATES = len(Kind), len(Light)


def shaped(name: str, values: Any, *shape: int | None, kind: type = np.float64) -> np.ndarray:
    """`values` as a C-ordered array of that shape, in which None is any length."""
    try:
        array = plain(values, kind)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: must be an array of numbers") from None
    if array.shape != shape and not array.size and shape and not shape[0]:
        array = array.reshape(0, *(size or 0 for size in shape[1:]))
    if array.shape != shape and (
        array.ndim != len(shape)
        or any(want not in (None, size) for size, want in zip(array.shape, shape, strict=True))
    ):
        wanted = str(shape).replace("None", "n")
        raise InputError(f"{name}: must have the shape {wanted}, not {array.shape}")
    return array


def numbers(name: str, values: Any, *shape: int | None, kind: type = np.float64) -> np.ndarray:
    """As `shaped`, and floats must be finite."""
    array = shaped(name, values, *shape, kind=kind)
    if kind is np.float64 and not np.abs(array).max(initial=0.0) < LARGEST:
        raise InputError(f"{name}: every value must be finite, and under {LARGEST:g}")
    return array


def indices(name: str, values: Any, count: int, *shape: int | None, least: int = 0) -> np.ndarray:
    """As `numbers`, for whole numbers from `least` to `count` - 1."""
    array = numbers(name, values, *shape, kind=np.int64)
    if array.size and not least <= array.min() <= array.max() < count:
        raise InputError(f"{name}: must lie between {least} and {count - 1}")
    return array


def typed(name: str, record: Any, kind: type[Record], positive: bool = False) -> Record:
    """The record in finite numbers of its defaults' types."""
    make: Any = kind
    values = numbers(name, record, len(make._fields)).tolist()
    if positive and min(values) <= 0:
        raise InputError(f"{name}: every value must be above 0")
    return make(
        *(type(make._field_defaults.get(k, 0.0))(v) for k, v in zip(make._fields, values, strict=True))
    )


def checked_body(body: Body) -> Body:
    """A body that has a size, and can steer."""
    body = typed("body", body, Body)
    if min(body.front, body.half_width, body.wheelbase, body.max_steer) <= 0 or min(body) < 0:
        raise InputError(f"body: its sizes and max_steer must be above 0, not {body}")
    return body


def checked_scene(scene: Scene) -> Scene:
    """The scene in plain numbers and arrays."""
    if not isinstance(scene.time, int | float | np.number) or not np.isfinite(scene.time):
        raise InputError(f"scene.time: must be a finite number of seconds, not {scene.time!r}")
    lights = numbers("scene.lights", scene.lights, None, 2, kind=np.int64)
    indices("scene.lights: a state", lights[:, 1], _STATES, len(lights))
    ego = Ego(*numbers("scene.ego", scene.ego, len(Ego._fields)).tolist())
    return scene._replace(ego=ego, actors=checked_actors("actors", scene.actors), lights=lights)


def checked_actors(name: str, actors: Actors) -> Actors:
    """The actors in plain arrays."""
    ids = numbers(f"{name}.ids", actors.ids, None, kind=np.int64)
    count = len(ids)
    extents = numbers(f"{name}.extents", actors.extents, count, 3)
    if extents.min(initial=0.0) < 0:
        raise InputError(f"{name}.extents: are half sizes, and must not be negative")
    return Actors(
        ids,
        indices(f"{name}.kinds", actors.kinds, _KINDS, count),
        numbers(f"{name}.poses", actors.poses, count, 4),
        numbers(f"{name}.velocities", actors.velocities, count, 2),
        extents,
    )


def check_map(semantic_map: SemanticMap) -> None:
    """Each lane's arrays must have a row for each of its points, and each index a lane."""
    count = len(semantic_map.lanes)
    if not count:
        raise InputError("the map has no lanes")
    for index, lane in enumerate(semantic_map.lanes):
        _check_lane(f"lanes[{index}]", lane, count)
    indices("stop_lines: a lane", [stop.lane for stop in semantic_map.stop_lines], count, None)
    numbers("stop_lines: an s", [stop.s for stop in semantic_map.stop_lines], None)


def _check_lane(name: str, lane: Lane, lanes: int) -> None:
    if (count := len(numbers(f"{name}.points", lane.points, None, 3))) < 2:
        raise InputError(f"{name}.points: must be at least two")
    numbers(f"{name}.widths", lane.widths, count)
    numbers(f"{name}.verges", lane.verges, count, 2)
    numbers(f"{name}.may_change", lane.may_change, count, 2, kind=np.bool_)
    if np.shape(lane.speed_limits) != (count,) or not np.min(lane.speed_limits) >= 0:  # inf is no limit
        raise InputError(f"{name}.speed_limits: must be {count} speeds, none negative")
    indices(f"{name}.successors", lane.successors, lanes, None)
    indices(f"{name}: a neighbour", (lane.right, lane.left, lane.oncoming), lanes, 3, least=-1)
