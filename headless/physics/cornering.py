"""Sideways slip and yaw, as a bicycle on PhysX's tyres.

A tyre's cornering stiffness is in proportion to its load at rest. So both axles slip by the same angle in a
steady bend, and the car neither understeers nor oversteers: its nose points into the bend, and its course
follows its heading late.
"""

import math
from typing import Any

from headless.physics.body import GRAVITY
from headless.physics.compiled import kernel
from headless.physics.drivetrain import CarTuning, look_up

SLIP_SPEED = 1.0  # m/s that PhysX adds to the speed by which it divides a tyre's sideways speed


@kernel
def steering_slope(car: Any, speed: float, tuning: CarTuning) -> float:
    """The tangent of the bicycle's front wheel angle. CARLA steers the inner wheel, less at higher speeds."""
    lock = math.radians(car.max_steer) * look_up(car.steering_curve, abs(speed) * 3.6)
    steer = car.steer * tuning.steer_gain
    tangent = math.tan(min(abs(steer) * lock, 1.5))
    return math.copysign(tuning.yaw_gain * tangent / (1 + tangent * car.track / (2 * car.wheelbase)), steer)


@kernel
def _hold(car: Any, sideways: float, rolling: float, grip: float, tuning: CarTuning) -> float:
    """An axle's acceleration for each m/s at which it slides sideways, in 1/s. It falls as `grip` is used."""
    hold = GRAVITY * car.cornering_stiffness / (max(tuning.tyre_slip, 1e-3) * (abs(rolling) + SLIP_SPEED))
    demand = hold * abs(sideways) / max(grip, 1e-9)
    return hold * (1 - demand / 3 + demand * demand / 27 if demand < 3 else 1 / demand)


@kernel
def corner(
    car: Any, speed: float, slide: float, yaw_rate: float, grip: float, tuning: CarTuning, dt: float
) -> tuple[float, float, float]:
    """The forward and sideways speeds of the centre of mass, and the yaw rate in rad/s, after `dt`.

    The step is implicit, since at walking pace the tyres would settle within it.
    """
    behind = car.rear_axle + car.mass_centre
    ahead = car.wheelbase - behind
    slope = steering_slope(car, speed, tuning)
    cos = 1 / math.sqrt(1 + slope * slope)
    front_slide, rear_slide = slide + ahead * yaw_rate - speed * slope, slide - behind * yaw_rate
    # Each is the share of the sliding that its axle takes off the whole car's in this step.
    front = _hold(car, front_slide * cos, speed / cos, grip, tuning) * cos * cos * dt * behind / car.wheelbase
    rear = _hold(car, rear_slide, speed, grip, tuning) * dt * ahead / car.wheelbase
    inertia = tuning.yaw_inertia * ahead * behind  # m2, for each kg
    lever, aim = front * ahead - rear * behind, front * speed * slope
    a, b, p = 1 + front + rear, lever + speed * dt, slide + aim
    c, d = lever, inertia + front * ahead * ahead + rear * behind * behind
    q = inertia * yaw_rate + aim * ahead
    determinant = a * d - b * c
    slide, yaw_rate = (p * d - b * q) / determinant, (a * q - c * p) / determinant
    scrub = (front * (slide + ahead * yaw_rate) - aim) * slope
    return speed + scrub + slide * yaw_rate * dt, slide, yaw_rate
