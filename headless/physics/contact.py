"""Boxes that touch: collisions between bodies, and vehicles in the zones of signals."""

import math
from typing import Any

import numpy as np
from numba import njit

from headless.physics.body import GREEN, VEHICLE, WALKER, YAW
from headless.physics.ground import first_at_least

Box = tuple[float, float, float, float, float, float, float, float]  # x, y, z, cos, sin, half sizes

GROUND_CLEARANCE = 0.2  # m: a vehicle drives over what is lower
RESTITUTION = 0.1
PASSES = 4  # so that a push carries through a row of bodies
ZONE_REACH = 4.0  # m, at least the half diagonal of a zone
LIGHT_ZONE, SPEED_ZONE = range(2)
ZONE = np.dtype([("box", "f8", 8), ("kind", "i8"), ("value", "i8"), ("actor", "i8")])


@njit(cache=True)
def box_of(body: Any) -> Box:
    yaw = math.radians(body.rotation[YAW])
    cos, sin = math.cos(yaw), math.sin(yaw)
    x = body.location[0] + body.centre[0] * cos - body.centre[1] * sin
    y = body.location[1] + body.centre[0] * sin + body.centre[1] * cos
    lift = GROUND_CLEARANCE / 2 if body.kind == VEHICLE else 0.0
    z = body.location[2] + body.centre[2] + lift
    return x, y, z, cos, sin, body.extent[0], body.extent[1], body.extent[2] - lift


@njit(cache=True)
def overlap(a: Box, b: Box) -> tuple[float, float, float]:
    """The depth (not above 0 if apart) and the unit direction from `a` to `b` that parts them soonest."""
    depth, normal_x, normal_y = math.inf, 0.0, 0.0
    if abs(a[2] - b[2]) >= a[7] + b[7]:
        return 0.0, 0.0, 0.0
    for x, y in ((a[3], a[4]), (-a[4], a[3]), (b[3], b[4]), (-b[4], b[3])):
        distance = (b[0] - a[0]) * x + (b[1] - a[1]) * y
        reach = a[5] * abs(x * a[3] + y * a[4]) + a[6] * abs(y * a[3] - x * a[4])
        reach += b[5] * abs(x * b[3] + y * b[4]) + b[6] * abs(y * b[3] - x * b[4])
        if reach - abs(distance) < depth:
            sign = math.copysign(1.0, distance)
            depth, normal_x, normal_y = reach - abs(distance), sign * x, sign * y
    return depth, normal_x, normal_y


@njit(cache=True)
def _radius(body: Any) -> float:
    return body.extent[0] + body.extent[1] + abs(body.centre[0]) + abs(body.centre[1])


@njit(cache=True)
def touching(bodies: np.ndarray, probe: int) -> np.ndarray:
    """(n,) whether each other body overlaps the one in row `probe`."""
    touched = np.zeros(len(bodies), np.bool_)
    box = box_of(bodies[probe])
    for row in range(len(bodies)):
        touched[row] = row != probe and overlap(box, box_of(bodies[row]))[0] > 0
    return touched


@njit(cache=True)
def _part(a: Any, b: Any, depth: float, x: float, y: float) -> float:
    """Push two bodies apart along (x, y) and end their approach. Returns the impulse in N s."""
    give_a = 1 / a.mass if a.simulated else 0.0
    give_b = 1 / b.mass if b.simulated else 0.0
    closing = (a.velocity[0] - b.velocity[0]) * x + (a.velocity[1] - b.velocity[1]) * y
    impulse = (1 + RESTITUTION) * max(closing, 0.0) / (give_a + give_b)
    # A walker cannot shove a vehicle along.
    if a.kind == WALKER and b.kind == VEHICLE and give_a:
        give_b = 0.0
    if b.kind == WALKER and a.kind == VEHICLE and give_b:
        give_a = 0.0
    for axis, along in enumerate((x, y)):
        a.location[axis] -= along * depth * give_a / (give_a + give_b)
        b.location[axis] += along * depth * give_b / (give_a + give_b)
        a.velocity[axis] -= along * impulse * give_a
        b.velocity[axis] += along * impulse * give_b
    return impulse


@njit(cache=True)
def collide(bodies: np.ndarray, order: np.ndarray, hits: np.ndarray) -> int:
    """Part overlapping bodies; `order` sorts them by x.

    Writes rows of (id, other id, impulse x, impulse y on the first) to `hits` and returns their number.
    """
    count, widest = 0, 0.0
    for row in order:
        if bodies[row].solid:
            widest = max(widest, _radius(bodies[row]))
    for _ in range(PASSES):
        before = count
        for first in range(len(order)):
            a = bodies[order[first]]
            if not a.solid:
                continue
            for second in range(first + 1, len(order)):
                b = bodies[order[second]]
                if b.location[0] - a.location[0] > _radius(a) + widest:
                    break
                near = abs(b.location[1] - a.location[1]) < _radius(a) + widest
                if not (near and b.solid and (a.simulated or b.simulated)):
                    continue
                depth, x, y = overlap(box_of(a), box_of(b))
                if depth > 1e-6 and not (_clears(a, b) or _clears(b, a)):
                    impulse = _part(a, b, depth, x, y)
                    if count < len(hits):
                        hits[count, 0], hits[count, 1] = a.id, b.id
                        hits[count, 2], hits[count, 3] = -impulse * x, -impulse * y
                        count += 1
        if count == before:
            break
    return count


@njit(cache=True)
def _clears(vehicle: Any, other: Any) -> bool:
    """Whether `other` is flat enough to drive over, also on a slope."""
    return vehicle.kind == VEHICLE and 2 * other.extent[2] < GROUND_CLEARANCE


@njit(cache=True)
def obey_zones(bodies: np.ndarray, zones: np.ndarray, zone_x: np.ndarray, light_states: np.ndarray) -> None:
    """Tell each vehicle its light and speed limit. `zones` are sorted by `zone_x`."""
    for row in range(len(bodies)):
        car = bodies[row]
        if car.kind != VEHICLE:
            continue
        car.light_id, car.light_state = 0, GREEN
        box, reach = box_of(car), _radius(car) + ZONE_REACH
        index = first_at_least(zone_x, box[0] - reach)
        while index < len(zones) and zone_x[index] < box[0] + reach:
            zone = zones[index]
            z = zone.box
            index += 1
            if (
                abs(z[1] - box[1]) > reach
                or overlap(box, (z[0], z[1], z[2], z[3], z[4], z[5], z[6], z[7]))[0] <= 0
            ):
                continue
            if zone.kind == LIGHT_ZONE:
                car.light_id, car.light_state = zone.actor, light_states[zone.value]
            elif zone.kind == SPEED_ZONE:
                car.speed_limit = zone.value
