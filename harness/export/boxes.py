"""A frame's `boxes`: the ego, then vehicles, walkers, props, lights and stop signs."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bridges.observing.roster import Member
from bridges.recorder.sizes import RECORDED
from harness.export.layouts import REACH, DataLayout
from harness.export.view import View
from harness.export.viewpoint import Viewpoint, level_matrices, plain
from harness.replay.sizes import size_source
from ssc.arrays import Floats
from ssc.scene import Kind

Entry = dict[str, Any]
SIGNAL_EXTENT = (1.5, 1.5, 0.5)
NO_LIDAR = -1
_ORDER = ("car", "walker", "static", "static_car")


def boxes_of(view: View, layout: DataLayout) -> list[Entry]:
    """What a log cannot tell is NaN if it is a number, and empty if it is a text."""
    actors = sorted(_actors(view, layout), key=lambda box: _ORDER.index(box["class"]))
    return [*(_marked(box, view) for box in (_ego(view), *actors)), *_signals(view)]


def _marked(box: Entry, view: View) -> Entry:
    source = size_source(view.about, box["id"])
    return box if source == RECORDED else box | {"extent_source": source}


def _ego(view: View) -> Entry:
    applied = view.frame.applied
    return {
        "class": "ego_car",
        "extent": plain(view.hero.extents),
        "position": [0.0, 0.0, 0.0],
        "yaw": 0.0,
        "num_points": NO_LIDAR,
        "distance": -1,
        "speed": float(view.frame.scene.ego.speed),
        "brake": float(applied.brake) if applied else math.nan,
        "id": view.hero.id,
        "matrix": plain(view.viewpoint.matrix),
    }


def _actors(view: View, layout: DataLayout) -> Iterator[Entry]:
    actors, members, origins = view.cast
    near = np.flatnonzero(_in_range(view.viewpoint.in_space(origins), layout))
    yaws, velocities = actors.poses[near, 3], actors.velocities[near]
    speeds = plain(velocities[:, 0] * np.cos(yaws) + velocities[:, 1] * np.sin(yaws))
    placed = _placed(view.viewpoint, origins[near], yaws)
    for i, box, extent, speed in zip(near.tolist(), placed, plain(actors.extents[near]), speeds, strict=True):
        box |= {"extent": extent, "num_points": NO_LIDAR, "speed": speed, "id": actors.ids.item(i)}
        yield _of_class(actors.kinds.item(i), members[i], layout) | box


def _in_range(positions: Floats, layout: DataLayout) -> Floats:
    if layout.reach_ahead is None:
        return np.asarray(np.linalg.norm(positions, axis=1) < REACH)
    return np.asarray(((positions > -REACH) & (positions < (layout.reach_ahead, REACH, REACH))).all(axis=1))


def _of_class(kind: int, member: Member, layout: DataLayout) -> Entry:
    if kind == Kind.WALKER:
        return {"class": "walker"}
    if kind == Kind.PROP:
        box = {"class": "static", "type_id": member.type_id, "mesh_path": member.mesh_path}
        if not layout.has_plant_keys:
            return box
        name = "static_car" if "Car/" in (member.mesh_path or "") else "static"
        return box | {"class": name, "scale": member.scale}
    controls = dict.fromkeys(("brake", "steer", "throttle"), math.nan)
    car = {"class": "car", "type_id": member.type_id, "role_name": "", **controls}
    return car | {"light_state": 0, "scenario": ""} if layout.has_plant_keys else car


def _signals(view: View) -> Iterator[Entry]:
    places = np.array([signal.place for signal in view.signals]).reshape(-1, 3)
    placed = _placed(view.viewpoint, places, np.array([signal.yaw for signal in view.signals]))
    for signal, box in zip(view.signals, placed, strict=True):
        box |= {"extent": SIGNAL_EXTENT, "id": signal.id, "affects_ego": signal.binds}
        if signal.state is None:
            yield {"class": "stop_sign", **box}
        else:
            yield {"class": "traffic_light", "state": signal.state.name.title(), **box}


def _placed(viewpoint: Viewpoint, origins: Floats, yaws: Floats) -> Iterator[Entry]:
    positions = viewpoint.in_space(origins)
    distances = np.linalg.norm(positions, axis=1)
    columns = positions, viewpoint.bearings(yaws), distances, level_matrices(origins, yaws)
    for position, yaw, distance, matrix in zip(*map(plain, columns), strict=True):
        yield {"position": position, "yaw": yaw, "distance": distance, "matrix": matrix}
