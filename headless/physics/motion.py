"""How vehicles, walkers and loose props move in the plane."""

import math
from typing import Any

import numpy as np

from headless.physics.body import (
    BRAKE,
    GRAVITY,
    MANUAL,
    PITCH,
    PROP,
    STEER,
    THROTTLE,
    VEHICLE,
    WALK_SPEED,
    WALKER,
    YAW,
)
from headless.physics.compiled import kernel
from headless.physics.cornering import corner
from headless.physics.drivetrain import CarTuning, clip, next_speed, toward

SUBSTEP = 0.01  # s, CARLA's default
PEDAL_RATES, STEERING_RATES = (6.0, 10.0), (2.5, 5.0)  # 1/s away from zero and back: Unreal's defaults
IDLE_ENGINE = 0.1  # rad/s
PROP_FRICTION = 0.7
WALKER_ACCELERATION = 20.48  # m/s2, the default of Unreal's characters
WALKER_TOP_SPEED = 40.96  # m/s


@kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """`target[:] = source`, which would take seconds to compile."""
    for index in range(len(target)):
        target[index] = source[index]


@kernel
def _follow(value: float, target: float, rates: tuple[float, float], dt: float) -> float:
    """An input after `dt`, on its way to `target`."""
    rise, fall = rates
    if value * (target - value) < 0:
        return toward(value, target if value * target > 0 else 0.0, fall * dt)
    return toward(value, target, rise * dt)


@kernel
def _asleep(car: Any) -> bool:
    """Whether a step would change nothing. Half of a town's traffic waits at a light."""
    still = car.velocity[0] == 0 and car.velocity[1] == 0 and car.spin[2] == 0 and not car.holds_velocity
    idle = car.applied[THROTTLE] == 0 and car.engine_speed < IDLE_ENGINE
    return still and idle and car.gear == car.next_gear and 0 <= car.gear <= 1 and not car.applied[MANUAL]


@kernel
def _drive(car: Any, tuning: CarTuning, dt: float) -> None:
    yaw, yaw_rate = math.radians(car.rotation[YAW]), math.radians(car.spin[2])
    cos, sin, level = math.cos(yaw), math.sin(yaw), max(math.cos(math.radians(car.rotation[PITCH])), 0.5)
    speed = (car.velocity[0] * cos + car.velocity[1] * sin) / level
    slide = car.velocity[1] * cos - car.velocity[0] * sin
    friction = car.friction if car.patch_friction < 0 else car.patch_friction
    grip = 0.0 if car.airborne else tuning.grip * GRAVITY * friction
    substeps = math.ceil(dt / SUBSTEP - 1e-9)
    h = dt / substeps
    for _ in range(substeps):
        car.throttle = _follow(car.throttle, car.applied[THROTTLE], PEDAL_RATES, h)
        car.brake = _follow(car.brake, car.applied[BRAKE], PEDAL_RATES, h)
        car.steer = _follow(car.steer, car.applied[STEER], STEERING_RATES, h)
        speed = next_speed(car, speed, grip, tuning, h)
        if car.holds_velocity:
            speed, slide = car.held_velocity[0], car.held_velocity[1]
        stands = speed == 0
        speed, slide, yaw_rate = corner(car, speed, slide, yaw_rate, grip, tuning, h)
        if stands and abs(yaw_rate) + abs(slide) < 1e-3:
            speed = slide = yaw_rate = 0.0
        if car.holds_velocity:
            speed, slide = car.held_velocity[0], car.held_velocity[1]
        yaw += yaw_rate * h
        cos, sin = math.cos(yaw), math.sin(yaw)
        car.velocity[0] = speed * level * cos - slide * sin
        car.velocity[1] = speed * level * sin + slide * cos
        swing = yaw_rate * car.mass_centre  # the velocity is that of the centre of mass, as CARLA's is
        car.location[0] += (car.velocity[0] + swing * sin) * h
        car.location[1] += (car.velocity[1] - swing * cos) * h
    car.rotation[YAW] = (math.degrees(yaw) + 180) % 360 - 180
    car.spin[2] = math.degrees(yaw_rate)


@kernel
def _glide(body: Any, vx: float, vy: float, acceleration: float, dt: float) -> None:
    """Approach the velocity (vx, vy) at `acceleration`, and move."""
    dx, dy = vx - body.velocity[0], vy - body.velocity[1]
    share = min(1.0, acceleration * dt / max(math.hypot(dx, dy), 1e-9))
    body.velocity[0] += share * dx
    body.velocity[1] += share * dy
    body.location[0] += body.velocity[0] * dt
    body.location[1] += body.velocity[1] * dt


@kernel
def _walk(walker: Any, dt: float) -> None:
    speed = min(walker.applied[WALK_SPEED], WALKER_TOP_SPEED)
    vx, vy = walker.applied[0] * speed, walker.applied[1] * speed
    _glide(walker, vx, vy, WALKER_ACCELERATION, dt)
    if vx or vy:
        walker.rotation[YAW] = math.degrees(math.atan2(vy, vx))


@kernel
def move(bodies: np.ndarray, controls: np.ndarray, tuning: CarTuning, dt: float) -> None:
    """Advance every simulated body by `dt` under `controls` (n, 7), which may hold anything."""
    for row in range(len(bodies)):
        body = bodies[row]
        body.start[0], body.start[1] = body.location[0], body.location[1]
        copy(body.velocity, body.start_velocity)
        for column in range(7):
            value = controls[row, column]
            # The Traffic Manager sends NaN brakes to vehicles at rest.
            body.applied[column] = clip(value, -100.0, 100.0) if math.isfinite(value) else 0.0
        if body.kind == VEHICLE:
            body.applied[THROTTLE] = clip(body.applied[THROTTLE], 0.0, 1.0)
            body.applied[STEER] = clip(body.applied[STEER], -1.0, 1.0)
            body.applied[BRAKE] = clip(body.applied[BRAKE], 0.0, 1.0)
        if not body.simulated:
            continue
        if body.kind == VEHICLE and not _asleep(body):
            _drive(body, tuning, dt)
        elif body.kind == VEHICLE:
            body.throttle, body.steer, body.brake = 0.0, body.applied[STEER], body.applied[BRAKE]
        elif body.kind == WALKER:
            _walk(body, dt)
        elif body.kind == PROP:
            _glide(body, 0.0, 0.0, PROP_FRICTION * GRAVITY, dt)


@kernel
def end_step(bodies: np.ndarray, dt: float) -> None:
    """Work out the accelerations, and give each attached body the motion of its carrier."""
    for row in range(len(bodies)):
        body = bodies[row]
        body.patch_friction = -1.0
        for axis in range(3):
            body.acceleration[axis] = (body.velocity[axis] - body.start_velocity[axis]) / dt
    for row in range(len(bodies)):
        if bodies[row].carrier >= 0:
            body, carrier = bodies[row], bodies[bodies[row].carrier]
            copy(carrier.location, body.location)
            copy(carrier.rotation, body.rotation)
            copy(carrier.velocity, body.velocity)
            copy(carrier.spin, body.spin)
            copy(carrier.acceleration, body.acceleration)
