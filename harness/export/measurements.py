"""A frame's `measurements`, with PDM-Lite's 34 keys, and its `plans`, which are ours."""

import math
from typing import Any, NamedTuple

import numpy as np

from bridges.frames import KMH
from harness.export.layouts import DataLayout
from harness.export.paths import CHECKPOINTS, path_ahead, planned_waypoints
from harness.export.view import View
from harness.export.viewpoint import plain
from ssc.scene import Kind

CHANGED = 1.0  # m from the route's line at which the path counts as shifted
# PDM-Lite aims its steering at a point that is this many metres ahead at these speeds in m/s.
_AIM_SPEEDS, _AIM_DISTANCES = (6.3, 29.3), (2.4, 10.5)
_KINDS = {Kind.WALKER: "walker", Kind.PROP: "prop"}
_SIGNALS = {"red light": "traffic.traffic_light", "stop sign": "traffic.stop"}


class _Hindrance(NamedTuple):
    """What holds the expert back."""

    kind: str = ""  # "vehicle", "walker", "prop", "red light" or "stop sign"
    type_id: str | None = None
    id: int | None = None
    distance: float | None = None


def measurements_of(view: View, layout: DataLayout) -> dict[str, Any]:
    """The ego's state, its route, and the labels."""
    label, viewpoint = view.frame.label, view.viewpoint
    return {
        "pos_global": plain(viewpoint.matrix[:2, 3]),
        "theta": viewpoint.theta,
        "ego_matrix": plain(viewpoint.matrix),
        "speed": abs(float(view.frame.scene.ego.speed)),
        "speed_limit": _speed_limit(view.speed_limit, layout),
        "junction": bool(view.route.in_junction[view.route.index]),
        "target_speed": label.target_speed,
        "brake": label.target_speed == 0,
        "steer": 0.0 - label.command.steer,
        # The layout has no gear, so the throttle of a car that backs would teach the opposite.
        "throttle": 0.0 if label.command.gear < 0 else float(label.command.throttle),
        "control_brake": label.command.brake > 0 or label.command.gear < 0,
        "augmentation_translation": view.twin.translation,
        "augmentation_rotation": view.twin.rotation,
        **_way_ahead(view),
        **_hazards(_hindrance(view)),
    }


def plan_of(view: View) -> dict[str, Any]:
    """What the expert meant to do, and why. The loaders' waypoints are what the car then did."""
    scene, label, applied, _ = view.frame
    control = applied and {"throttle": applied.throttle, "steer": 0.0 - applied.steer, "brake": applied.brake}
    return {
        "time": scene.time,
        "waypoints": plain(view.viewpoint.in_plan(planned_waypoints(view))),
        "behavior": label.behavior,
        "bound_by": label.bound_by,
        "fallback": label.fallback,
        "relaxations": label.relaxations,
        "speed_limit": view.speed_limit,
        "applied": control,
    }


def _speed_limit(limit: float, layout: DataLayout) -> float:
    """The nearest that the loader takes, and of two the higher."""
    nearest = min(layout.speed_limits[::-1], key=lambda kmh: abs(kmh - round(limit / KMH)), default=None)
    return limit if nearest is None else nearest * KMH


def _way_ahead(view: View) -> dict[str, Any]:
    route, in_plan = view.route, view.viewpoint.in_plan
    aim_distance = np.interp(view.frame.scene.ego.speed, _AIM_SPEEDS, _AIM_DISTANCES)
    points = in_plan(path_ahead(view, np.append(CHECKPOINTS, aim_distance)))
    path, aim = points[:-1], points[-1]
    original = in_plan(route.at(route.along + CHECKPOINTS))
    target, following = plain(in_plan(view.targets.points))
    return {
        "route": plain(path),
        "route_original": plain(original),
        "changed_route": math.dist(path[0], original[0]) > CHANGED,
        "aim_wp": plain(aim),
        "angle": math.degrees(math.atan2(aim[1], aim[0])) / 90,
        "target_point": target,
        "target_point_next": following,
        "command": view.targets.commands[0],
        "next_command": view.targets.commands[1],
    }


def _hindrance(view: View) -> _Hindrance:
    """Nothing if it is no actor of this frame: a lane's end, say, or traffic that may be out of sight."""
    bound_by, place = view.frame.label.bound_by, view.viewpoint.place
    if bound_by in _SIGNALS:
        is_sign = bound_by == "stop sign"
        binding = (s for s in view.signals if s.binds and (s.state is None) == is_sign)
        found = [(math.dist(s.place, place), s.id) for s in binding]
        distance, id_ = min(found, default=(None, None))
        return _Hindrance(bound_by, _SIGNALS[bound_by], id_, distance)
    actors, members, origins = view.cast
    for row, id_ in enumerate(actors.ids.tolist()):
        if bound_by == f"actor {id_}":
            kind = _KINDS.get(Kind(actors.kinds.item(row)), "vehicle")
            return _Hindrance(kind, members[row].type_id, id_, math.dist(origins[row], place))
    return _Hindrance()


def _hazards(hindrance: _Hindrance) -> dict[str, Any]:
    kind, type_id, id_, distance = hindrance
    return {
        "vehicle_hazard": kind == "vehicle",
        "vehicle_affecting_id": id_ if kind == "vehicle" else None,
        **dict.fromkeys(("walker_hazard", "walker_close"), kind == "walker"),
        **dict.fromkeys(("walker_affecting_id", "walker_close_id"), id_ if kind == "walker" else None),
        "light_hazard": kind == "red light",
        **dict.fromkeys(("stop_sign_hazard", "stop_sign_close"), kind == "stop sign"),
        "speed_reduced_by_obj_type": type_id,
        "speed_reduced_by_obj_id": id_,
        "speed_reduced_by_obj_distance": distance,
    }
