"""The sizes of the ego and of other actors, with CARLA's quirks mended."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import carla
import numpy as np

from bridges.observing.props import MESH, known_size, turned_back
from bridges.observing.roster import Member
from ssc.scene import Body, Kind

LOW_GEAR_TOP = 24.0  # m/s that the gear for most driving must reach at the engine's limit
HIGH_GEAR_TOP = 33.0  # m/s; a gear that reaches this needs none above it
# The least half length, half width and half height that an actor of each kind is given.
_TWO_WHEELER = (0.8, 0.35, 0.5)
_LEAST = {Kind.VEHICLE: (1.0, 0.6, 0.5), Kind.WALKER: (0.18, 0.18, 0.5), Kind.PROP: (0.05, 0.05, 0.05)}
_KINDS = {"vehicle": Kind.VEHICLE, "walker": Kind.WALKER, "static": Kind.PROP}
_BICYCLES = ("vehicle.bh.crossbike", "vehicle.diamondback.century", "vehicle.gazelle.omafiets")


class Shape(NamedTuple):
    """An actor's box, in the actor's own frame but with our axes."""

    kind: Kind
    x: float
    y: float
    z: float  # of the underside
    extents: tuple[float, float, float]
    has_beacons: bool = False


def read_body(vehicle: carla.Vehicle) -> tuple[Body, float, float]:
    """The ego's geometry, and the x of its rear axle and the z of the ground in its own frame."""
    box, physics = vehicle.bounding_box, vehicle.get_physics_control()
    wheels = physics.wheels
    nose, tail = box.location.x + box.extent.x, box.location.x - box.extent.x
    # Wheel positions are in centimetres in the world; on large maps, in a world whose origin has been moved.
    places = np.array([(w.position.x, w.position.y, w.position.z) for w in wheels]).reshape(-1, 3) / 100
    wheelbase = track = 0.0
    if len(places) >= 4:
        wheelbase = float(np.linalg.norm(places[:2].mean(axis=0) - places[-2:].mean(axis=0)))
        track = float(np.linalg.norm(places[0] - places[1]))
    if not (0.3 * (nose - tail) < wheelbase < nose - tail and track > 0.5):
        wheelbase, track = 0.585 * (nose - tail), 1.5 * box.extent.y  # a saloon's proportions
    axle = box.location.x - 0.485 * wheelbase
    if len(places) >= 4:
        local = np.array(vehicle.get_transform().get_inverse_matrix()) @ (*places[-2:].mean(axis=0), 1.0)
        # The pose is the last snapshot's: believe the wheels only if they agree with it.
        if abs(local[1]) < 0.1 and abs(local[0] - axle) < 0.25 * wheelbase and tail < local[0]:
            axle = float(local[0])
    steer = math.radians(max((wheel.max_steer_angle for wheel in wheels), default=0.0)) or Body().max_steer
    body = Body(
        nose - axle,
        axle - tail,
        box.extent.y + abs(box.location.y),
        wheelbase,
        track,
        steer,
        *_gears(physics),
    )
    rounded = Body._make(round(value, 4) for value in body)
    return rounded, round(axle, 4), box.location.z - box.extent.z


def _gears(physics: carla.VehiclePhysicsControl) -> tuple[int, float]:
    """`Body.gear` and `Body.gear_step`."""
    ratios = [gear.ratio * physics.final_ratio for gear in physics.forward_gears]
    radius = max((wheel.radius for wheel in physics.wheels), default=0.0) / 100
    if not ratios or min(ratios) <= 0 or radius <= 0:
        return 0, 1.0
    tops = [physics.max_rpm * math.tau / 60 * radius / ratio for ratio in ratios]
    low = next((i for i, top in enumerate(tops) if top >= LOW_GEAR_TOP), len(tops) - 1)
    is_enough = tops[low] >= HIGH_GEAR_TOP or low == len(tops) - 1
    return low + 1, 1.0 if is_enough else ratios[low + 1] / ratios[low]


def is_solid(type_id: str) -> bool:
    """Whether actors of this type can be hit. Dirt on the road is there to be driven over."""
    return type_id.startswith(("vehicle.", "walker.", "static.prop.")) and "dirtdebris" not in type_id


def shape_of(type_id: str, attributes: Mapping[str, str], box: carla.BoundingBox) -> Shape:
    """The box of a solid actor, from what the server says of it."""
    kind = _KINDS[type_id.partition(".")[0]]
    place, extent = box.location, box.extent
    numbers = (place.x, -place.y, place.z, abs(extent.x), abs(extent.y), abs(extent.z), box.rotation.yaw)
    x, y, z, length, width, height, yaw = (value if math.isfinite(value) else 0.0 for value in numbers)
    least = _LEAST[kind]
    if kind == Kind.VEHICLE and attributes.get("number_of_wheels") == "2":
        least = _TWO_WHEELER
        if attributes.get("base_type", "").lower() == "bicycle" or type_id in _BICYCLES:
            kind = Kind.CYCLIST
    if kind == Kind.PROP:
        known = known_size(type_id, attributes, (length, width, height), box.rotation)
        length, width, height = known or (
            *turned_back(length, width, math.radians(yaw), type_id == MESH),
            height,
        )
    elif min(length, width) < 0.05:
        x = y = 0.0  # a box with no width is also out of place
    extents = (max(length, least[0]), max(width, least[1]), max(height, least[2]))
    return Shape(kind, x, y, z - height, extents, attributes.get("special_type", "").lower() == "emergency")


def member_of(type_id: str, attributes: Mapping[str, str], shape: Shape) -> Member:
    """The roster's entry for an actor of that shape."""
    return Member(type_id, (shape.x, shape.y, shape.z), attributes.get("mesh_path"), attributes.get("scale"))
