"""Upright boxes, and the separating-axis tests between them."""

import math
from typing import Any

import numpy as np

from headless.physics.body import VEHICLE, YAW
from headless.physics.compiled import kernel

Box = tuple[float, float, float, float, float, float, float, float]  # x, y, z, cos, sin, three half sizes
Contact = tuple[float, float, float]  # depth (not above 0 if apart), and the unit normal from a to b

GROUND_CLEARANCE = 0.2  # m under a vehicle
DOOR_REACH = 0.9  # m from the vehicle's side
DOOR_LENGTH = 0.6  # m that an open door covers along the vehicle
FRONT_DOOR, REAR_DOOR = 0.25, -0.2  # places along the vehicle, in half lengths


@kernel
def box_of(body: Any) -> Box:
    yaw = math.radians(body.rotation[YAW])
    cos, sin = math.cos(yaw), math.sin(yaw)
    x = body.location[0] + body.centre[0] * cos - body.centre[1] * sin
    y = body.location[1] + body.centre[0] * sin + body.centre[1] * cos
    lift = GROUND_CLEARANCE / 2 if body.kind == VEHICLE else 0.0
    z = body.location[2] + body.centre[2] + lift
    return x, y, z, cos, sin, body.extent[0], body.extent[1], body.extent[2] - lift


@kernel
def door_of(box: Box, door: int) -> Box:
    """The open door of the vehicle in `box`: front left, front right, rear left or rear right."""
    x, y, z, cos, sin, length, width, height = box
    ahead = length * (FRONT_DOOR if door < 2 else REAR_DOOR)
    right = (width + DOOR_REACH / 2) * (1 if door % 2 else -1)
    x, y = x + ahead * cos - right * sin, y + ahead * sin + right * cos
    return x, y, z, cos, sin, DOOR_LENGTH / 2, DOOR_REACH / 2, height


@kernel
def radius(body: Any) -> float:
    """A bound on the distance from the body's origin to any part of it."""
    reach = body.extent[0] + body.extent[1] + abs(body.centre[0]) + abs(body.centre[1])
    return reach + DOOR_REACH if body.doors else reach


@kernel
def _span(a: Box, b: Box, x: float, y: float) -> tuple[float, float]:
    """Along the axis (x, y): the offset of b from a, and the offset at which they would just touch."""
    reach = a[5] * abs(x * a[3] + y * a[4]) + a[6] * abs(y * a[3] - x * a[4])
    reach += b[5] * abs(x * b[3] + y * b[4]) + b[6] * abs(y * b[3] - x * b[4])
    return (b[0] - a[0]) * x + (b[1] - a[1]) * y, reach


@kernel
def overlap(a: Box, b: Box) -> Contact:
    """The shortest push that parts two boxes."""
    if abs(a[2] - b[2]) >= a[7] + b[7]:
        return 0.0, 0.0, 0.0
    contact = math.inf, 0.0, 0.0
    for x, y in ((a[3], a[4]), (-a[4], a[3]), (b[3], b[4]), (-b[4], b[3])):
        offset, reach = _span(a, b, x, y)
        if reach - abs(offset) < contact[0]:
            sign = math.copysign(1.0, offset)
            contact = reach - abs(offset), sign * x, sign * y
    return contact


@kernel
def sweep(a: Box, b: Box, dx: float, dy: float) -> tuple[Contact, bool]:
    """The contact after b has moved by (dx, dy) relative to a, and whether they overlapped before.

    The normal is that of the faces that met. The shortest push would throw fast bodies past each other.
    """
    contact, entry, leaving, inside = (0.0, 0.0, 0.0), -math.inf, 1.0, True
    if abs(a[2] - b[2]) >= a[7] + b[7]:
        return contact, False
    for x, y in ((a[3], a[4]), (-a[4], a[3]), (b[3], b[4]), (-b[4], b[3])):
        offset, reach = _span(a, b, x, y)
        travel = dx * x + dy * y
        apart = abs(offset - travel) > reach - 1e-3
        if apart and (offset - travel) * travel > 0:  # they part, though they may have touched
            return overlap(a, b), False
        inside = inside and not apart
        if abs(travel) < 1e-9:
            if abs(offset) >= reach:
                return (0.0, 0.0, 0.0), False
            continue
        side = -math.copysign(1.0, travel)  # from which b comes
        meeting = 1 + (side * reach - offset) / travel  # as a share of the step
        leaving = min(leaving, 1 + (-side * reach - offset) / travel)
        if meeting > entry and apart:
            entry, contact = meeting, (reach - side * offset, side * x, side * y)
    if inside or entry == -math.inf:
        return overlap(a, b), inside
    return (contact if entry < leaving and leaving * math.hypot(dx, dy) > 2e-3 else overlap(a, b)), False


@kernel
def touching(bodies: np.ndarray, probe: int) -> np.ndarray:
    """(n,) whether each other body overlaps the one in row `probe`."""
    touched = np.zeros(len(bodies), np.bool_)
    box = box_of(bodies[probe])
    for row in range(len(bodies)):
        touched[row] = row != probe and overlap(box, box_of(bodies[row]))[0] > 0
    return touched
