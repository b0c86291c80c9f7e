"""Times the lights, and tells each vehicle the light, stop sign and speed limit of the zones it touches."""

import numpy as np

from headless.physics.body import GREEN, RED, VEHICLE
from headless.physics.boxes import box_of, overlap, radius
from headless.physics.compiled import kernel
from headless.physics.ground import first_at_least

ZONE_REACH = 4.0  # m, at least the half diagonal of a zone
STOP_TIME = 2.0  # s
LIGHT_ZONE, SPEED_ZONE, STOP_ZONE = range(3)
ZONE = np.dtype([("box", "f8", 8), ("kind", "i8"), ("value", "i8"), ("actor", "i8")])


@kernel
def obey_zones(
    bodies: np.ndarray, zones: np.ndarray, zone_x: np.ndarray, colors: np.ndarray, dt: float
) -> None:
    """`zones` are sorted by `zone_x`. A zone's value is a speed limit, or its light's index in `colors`."""
    for row in range(len(bodies)):
        car = bodies[row]
        if car.kind != VEHICLE:
            continue
        car.light_id, car.light_state, at_stop = 0, GREEN, False
        box, reach = box_of(car), radius(car) + ZONE_REACH
        index = first_at_least(zone_x, box[0] - reach)
        while index < len(zones) and zone_x[index] < box[0] + reach:
            zone = zones[index]
            z = zone.box
            index += 1
            if abs(z[1] - box[1]) > reach:
                continue
            if overlap(box, (z[0], z[1], z[2], z[3], z[4], z[5], z[6], z[7]))[0] <= 0:
                continue
            if zone.kind == LIGHT_ZONE:
                car.light_id, car.light_state = zone.actor, colors[zone.value]
            elif zone.kind == STOP_ZONE:
                at_stop = True
            else:
                car.speed_limit = zone.value
        # This red is all that makes the Traffic Manager's cars stop at a sign and take turns. As in CARLA,
        # a vehicle that leaves the zone too soon keeps it until the next light or sign.
        car.in_stop_for = car.in_stop_for + dt if at_stop else 0.0
        if at_stop or car.light_id:
            car.told_to_stop = not car.light_id and car.in_stop_for < STOP_TIME
        if car.told_to_stop:
            car.light_state = RED


@kernel
def run_clocks(
    clocks: np.ndarray, due: np.ndarray, dt: float, clock_of: np.ndarray, states: np.ndarray
) -> bool:
    """Advance the groups' `clocks`, and tell if one is past `due`.

    Each of the signals' `states` gets the time of its clock in `clock_of`, or 0 where that is -1.
    """
    is_due = False
    for group in range(len(clocks)):
        clocks[group] += dt
        is_due |= clocks[group] > due[group]
    for light in range(len(states)):
        states[light].elapsed = clocks[clock_of[light]] if clock_of[light] >= 0 else 0.0
    return is_due
