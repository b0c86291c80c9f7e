"""Keeps bodies out of each other, with impulses along the contact normal."""

from typing import Any

import numpy as np

from headless.physics.body import PROP, VEHICLE, WALKER
from headless.physics.boxes import GROUND_CLEARANCE, Contact, box_of, door_of, radius, sweep
from headless.physics.compiled import kernel
from headless.physics.ground import first_at_least

RESTITUTION = 0.1
PASSES = 4  # so that a push carries through a row of bodies
POLE_REACH = 0.3  # m, at least the half diagonal of a pole


@kernel
def _reach(body: Any) -> float:
    return radius(body) + abs(body.location[0] - body.start[0]) + abs(body.location[1] - body.start[1])


@kernel
def _drives_over(vehicle: Any, other: Any) -> bool:
    return vehicle.kind == VEHICLE and 2 * other.extent[2] < GROUND_CLEARANCE


@kernel
def _contact(a: Any, b: Any) -> Contact:
    """The deepest contact between two bodies and their open doors."""
    if _drives_over(a, b) or _drives_over(b, a):
        return 0.0, 0.0, 0.0
    box_a, box_b = box_of(a), box_of(b)
    dx = b.location[0] - b.start[0] - a.location[0] + a.start[0]
    dy = b.location[1] - b.start[1] - a.location[1] + a.start[1]
    contact, was_inside = sweep(box_a, box_b, dx, dy)
    # A prop's box may be mostly air, so a walker that was put there may walk out.
    if was_inside and (a.kind, b.kind) in ((WALKER, PROP), (PROP, WALKER)):
        return 0.0, 0.0, 0.0
    for door in range(4):
        if a.doors >> door & 1:
            other = sweep(door_of(box_a, door), box_b, dx, dy)[0]
            contact = other if other[0] > contact[0] else contact
        if b.doors >> door & 1:
            other = sweep(box_a, door_of(box_b, door), dx, dy)[0]
            contact = other if other[0] > contact[0] else contact
    return contact


@kernel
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


@kernel
def _note(hits: np.ndarray, count: int, a: Any, b: Any, impulse: float, x: float, y: float) -> int:
    """Add a hit to the `count` that there are, if there is room, and return their number."""
    if count == len(hits):
        return count
    hits[count, 0], hits[count, 1] = a.id, b.id
    hits[count, 2], hits[count, 3] = -impulse * x, -impulse * y
    return count + 1


@kernel
def collide(bodies: np.ndarray, order: np.ndarray, hits: np.ndarray) -> int:
    """Part the bodies that have met; `order` sorts them by x.

    Writes rows of (id, other id, impulse x, impulse y on the first) to `hits` and returns their number.
    """
    places, widest = np.empty((len(order), 3)), 0.0  # x, y and reach, packed for the scan
    for index, row in enumerate(order):
        body = bodies[row]
        places[index, 0], places[index, 1] = body.location[0], body.location[1]
        places[index, 2] = _reach(body) if body.solid else -np.inf
        widest = max(widest, places[index, 2])
    count = 0
    for _ in range(PASSES):
        before = count
        for first in range(len(order)):
            for second in range(first + 1, len(order)):
                if places[second, 0] - places[first, 0] > places[first, 2] + widest:
                    break
                if abs(places[second, 1] - places[first, 1]) > places[first, 2] + places[second, 2]:
                    continue
                a, b = bodies[order[first]], bodies[order[second]]
                depth, x, y = _contact(a, b) if a.simulated or b.simulated else (0.0, 0.0, 0.0)
                if depth > 1e-6:
                    count = _note(hits, count, a, b, _part(a, b, depth, x, y), x, y)
        if count == before:
            break
    return count


@kernel
def hit_poles(
    bodies: np.ndarray, poles: np.ndarray, pole_x: np.ndarray, pole_y: np.ndarray, hits: np.ndarray
) -> int:
    """Part vehicles from `poles`, which are fixed bodies sorted by `pole_x`. `hits` is as in `collide`.

    Walkers pass: CARLA's are capsules that slide round a pole, where a box would stand before it for good.
    """
    count = 0
    for row in range(len(bodies)):
        car = bodies[row]
        if car.kind != VEHICLE or not car.simulated:
            continue
        reach = _reach(car) + POLE_REACH
        for index in range(first_at_least(pole_x, car.location[0] - reach), len(poles)):
            if pole_x[index] > car.location[0] + reach:
                break
            if abs(pole_y[index] - car.location[1]) > reach:
                continue
            depth, x, y = _contact(car, poles[index])
            if depth > 1e-6:
                count = _note(hits, count, car, poles[index], _part(car, poles[index], depth, x, y), x, y)
    return count
