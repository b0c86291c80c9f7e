"""The sizes of the ego, of other actors and of the cars that are part of the map, with CARLA's quirks mended."""

import logging
import math
from typing import NamedTuple

import carla
import numpy as np

from ssc.arrays import Floats
from ssc.scene import Body, Kind

__all__ = ["Shape", "baked_vehicles", "read_body", "shape_of"]

LOW_GEAR_TOP = 24.0  # m/s that the gear for most driving must reach at the engine's limit
HIGH_GEAR_TOP = 33.0  # m/s; a gear that reaches this needs none above it
FLAT = 0.15  # m: debris lower than this is driven over
FIRST_BAKED_ID = -2  # baked cars count down from here; -1 stands for "no actor" elsewhere
# The least half length, half width and half height that an actor of each kind is given.
_TWO_WHEELER = (0.8, 0.35, 0.5)
_LEAST = {Kind.VEHICLE: (1.0, 0.6, 0.5), Kind.WALKER: (0.18, 0.18, 0.5), Kind.PROP: (0.05, 0.05, 0.05)}
_BICYCLES = ("vehicle.bh.crossbike", "vehicle.diamondback.century", "vehicle.gazelle.omafiets")
_BAKED = ("Car", "Truck", "Bus", "Motorcycle", "Bicycle")
_log = logging.getLogger(__name__)


class Shape(NamedTuple):
    """An actor's box, in the actor's own frame but with our axes."""

    kind: Kind
    x: float
    y: float
    z: float  # of the underside
    yaw: float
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
    return Body(*(round(value, 4) for value in body)), round(axle, 4), box.location.z - box.extent.z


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


def shape_of(actor: carla.Actor) -> Shape | None:
    """The box of a road user or prop; None for whatever cannot be hit. One call to the server on 0.9.16."""
    type_id = actor.type_id
    kind = {"vehicle": Kind.VEHICLE, "walker": Kind.WALKER, "static": Kind.PROP}.get(
        type_id.partition(".")[0]
    )
    if kind is None or (kind == Kind.PROP and not type_id.startswith("static.prop.")):
        return None
    try:
        box = actor.bounding_box
    except RuntimeError:
        if actor.is_alive and actor.get_world().get_snapshot().has_actor(actor.id):
            _log.warning("actor %d (%s) has no box, and is given a small one", actor.id, type_id)
        box = carla.BoundingBox(carla.Location(), carla.Vector3D())
    numbers = (box.location.x, -box.location.y, box.location.z, box.extent.x, box.extent.y, box.extent.z)
    x, y, z, *extents = (value if math.isfinite(value) else 0.0 for value in numbers)
    attributes, least = actor.attributes, _LEAST[kind]
    if kind == Kind.PROP and (
        type_id.startswith("static.prop.dirtdebris01") or 0 < 2 * extents[2] < FLAT / 3
    ):
        return None
    if kind == Kind.VEHICLE and attributes.get("number_of_wheels") == "2":
        least = _TWO_WHEELER
        if attributes.get("base_type", "").lower() == "bicycle" or type_id in _BICYCLES:
            kind = Kind.CYCLIST
    if kind != Kind.PROP and min(extents[:2]) < 0.05:
        x = y = 0.0  # a box with no width is also out of place
    length, width, height = (max(abs(given), floor) for given, floor in zip(extents, least, strict=True))
    # A box's own yaw is zero, or repeats the actor's (props in 0.9.15): either way the actor's is the one.
    beacons = attributes.get("special_type", "").lower() == "emergency"
    return Shape(kind, x, y, z - abs(extents[2]), 0.0, (length, width, height), beacons)


def baked_vehicles(world: carla.World) -> Floats:
    """The parked cars that are scenery, not actors, (n, 11): id, kind, pose, velocity and extents."""
    try:
        boxes = [
            box for label in _BAKED for box in world.get_level_bbs(getattr(carla.CityObjectLabel, label))
        ]
    except RuntimeError as error:
        _log.warning("cars that are part of the map will not be seen: %s", error)
        return np.zeros((0, 11))
    rows = np.array(
        [
            (b.location.x, -b.location.y, b.location.z - b.extent.z, -math.radians(b.rotation.yaw), 0, 0)
            + (b.extent.x, b.extent.y, b.extent.z)
            for b in boxes
        ]
    ).reshape(-1, 9)
    rows = np.unique(rows[np.isfinite(rows).all(axis=1)], axis=0)
    # The level's boxes include those of the actors, where they stand now.
    for actor in world.get_actors() if len(rows) else ():
        if actor.type_id.startswith(("vehicle.", "static.prop.mesh")):
            place = actor.get_location()
            rows = rows[np.linalg.norm(rows[:, :3] - (place.x, -place.y, place.z), axis=1) > 1.5]
    rows[:, 6:] = np.maximum(rows[:, 6:], 0.2)
    return np.column_stack([FIRST_BAKED_ID - np.arange(len(rows)), np.full(len(rows), Kind.PROP), rows])
