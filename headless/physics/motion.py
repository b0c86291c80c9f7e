"""How vehicles, walkers and loose props move in the plane.

A vehicle has the drive train of CARLA's PhysX cars: a damped engine behind a viscous clutch and an automatic
gearbox. It steers as a bicycle with a lag, up to the grip of its tyres.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from headless.physics.body import (
    BRAKE,
    GEAR,
    GRAVITY,
    HAND_BRAKE,
    MANUAL,
    PITCH,
    PROP,
    REVERSE,
    STEER,
    THROTTLE,
    VEHICLE,
    WALK_SPEED,
    WALKER,
    YAW,
)

SUBSTEP = 0.0125  # s
RPM = 60 / (2 * math.pi)  # per rad/s
REVERSE_RATIO = -4.0
AIR_DENSITY = 1.25  # kg/m3
GRIP = 0.67  # of the tyre friction: locked wheels of friction 3.5 stop a car at 23 m/s2
PROP_FRICTION = 0.7
WALKER_ACCELERATION = 20.48  # m/s2, the default of Unreal's characters
WALKER_TOP_SPEED = 40.96  # m/s


class Tuning(NamedTuple):
    """What CARLA does not report about its cars, fitted to recordings; and gains that perturb them."""

    pedal_rate: float = 10.0  # 1/s
    brake_rate: float = 10.0  # 1/s
    shift_pause: float = 2.0  # s between two automatic shifts
    rolling: float = 0.05  # m/s2
    lock_speed: float = 5.0  # m/s below which braked wheels lock
    lock_time: float = 0.3  # s that they take
    yaw_lag: float = 0.08  # s
    yaw_gain: float = 0.98
    throttle_gain: float = 1.0
    brake_gain: float = 1.0
    steer_gain: float = 1.0
    engine_braking: bool = True


@njit(cache=True)
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@njit(cache=True)
def _toward(value: float, target: float, step: float) -> float:
    return value + _clip(target - value, -step, step)


@njit(cache=True)
def _look_up(curve: np.ndarray, x: float) -> float:
    if x <= curve[0, 0]:
        return curve[0, 1]
    for i in range(1, len(curve)):
        if x < curve[i, 0]:
            share = (x - curve[i - 1, 0]) / (curve[i, 0] - curve[i - 1, 0])
            return curve[i - 1, 1] + share * (curve[i, 1] - curve[i - 1, 1])
    return curve[-1, 1]


@njit(cache=True)
def _shift(car: Any, tuning: Tuning, dt: float) -> None:
    car.shift_wait -= dt
    if car.applied[MANUAL]:
        car.gear = car.next_gear = int(_clip(car.applied[GEAR], -1.0, float(car.gear_count)))
    elif (car.applied[REVERSE] != 0) != (car.next_gear < 0):
        car.gear = car.next_gear = -1 if car.applied[REVERSE] else 1
    elif car.gear != car.next_gear:
        car.shift_left -= dt
        if car.shift_left <= 0:
            car.gear = car.next_gear
    elif car.gear >= 0 and car.shift_wait <= 0:
        revs = car.engine_speed * RPM / car.max_rpm
        if car.gear == 0:
            car.next_gear = 1 if revs > 0.15 else 0
        elif car.gear < car.gear_count and revs > car.gears[car.gear - 1, 2]:
            car.next_gear += 1
        elif car.gear > 1 and revs < car.gears[car.gear - 1, 1]:
            car.next_gear -= 1
        if car.next_gear != car.gear:
            car.gear, car.shift_left, car.shift_wait = 0, car.shift_time, tuning.shift_pause


@njit(cache=True)
def _drive_force(car: Any, speed: float, tuning: Tuning, dt: float) -> float:
    """Advance the engine, and return the force at the wheels in N."""
    torque = car.pedal * _look_up(car.torque_curve, car.engine_speed * RPM)
    idle_damping = car.damping[1] if car.gear else car.damping[2]
    damping = idle_damping + car.pedal * (car.damping[0] - idle_damping)
    clutch = ratio = 0.0
    if car.gear:
        ratio = car.gears[car.gear - 1, 0] if car.gear > 0 else REVERSE_RATIO
        ratio *= car.final_ratio / car.wheel_radius
        # Implicit in the car's speed too, so that a light vehicle stays stable.
        clutch = car.clutch / (1 + dt * car.clutch * ratio * ratio / car.mass)
    shaft = ratio * speed * (1 - car.wheel_slip)
    momentum = car.engine_inertia * car.engine_speed + dt * (torque + clutch * shaft)
    car.engine_speed = _clip(
        momentum / (car.engine_inertia + dt * (damping + clutch)), 0.0, car.max_rpm / RPM
    )
    force = clutch * (car.engine_speed - shaft) * ratio
    return 0.0 if force * speed < 0 and force * ratio < 0 and not tuning.engine_braking else force


@njit(cache=True)
def _next_speed(car: Any, speed: float, grip: float, tuning: Tuning, dt: float) -> float:
    car.pedal = _toward(car.pedal, car.applied[THROTTLE], tuning.pedal_rate * dt)
    car.brake_pedal = _toward(car.brake_pedal, car.applied[BRAKE], tuning.brake_rate * dt)
    _shift(car, tuning, dt)
    drive = _drive_force(car, speed, tuning, dt) / car.mass
    if drive * speed >= 0:
        drive *= tuning.throttle_gain
    torque = car.brake_pedal * car.brake_torque + car.applied[HAND_BRAKE] * car.hand_brake_torque
    braking = torque / (car.wheel_radius * car.mass)
    locking = abs(speed) < tuning.lock_speed * car.brake_pedal and car.pedal == 0
    car.wheel_slip = _toward(car.wheel_slip, 1.0, dt / tuning.lock_time) if locking else 0.0
    braking = tuning.brake_gain * (braking + car.wheel_slip**4 * max(grip - braking, 0.0))
    area = 4 * car.extent[1] * car.extent[2]
    resistance = tuning.rolling + 0.5 * AIR_DENSITY * car.drag * area * speed * speed / car.mass
    speed += dt * (_clip(drive, -grip, grip) - GRAVITY * math.sin(math.radians(car.rotation[PITCH])))
    return _toward(speed, 0.0, dt * (min(braking, grip) + resistance))


@njit(cache=True)
def _curvature(car: Any, speed: float, tuning: Tuning) -> float:
    """`steer` sets the inner front wheel, through a curve that falls with speed."""
    lock = math.radians(car.max_steer) * _look_up(car.steering_curve, abs(speed) * 3.6)
    steer = car.applied[STEER] * tuning.steer_gain
    tangent = math.tan(min(abs(steer) * lock, 1.5))
    return math.copysign(tuning.yaw_gain * tangent / (car.wheelbase + tangent * car.track / 2), steer)


@njit(cache=True)
def _drive(car: Any, tuning: Tuning, dt: float) -> None:
    yaw, yaw_rate = math.radians(car.rotation[YAW]), math.radians(car.spin[2])
    cos, sin, level = math.cos(yaw), math.sin(yaw), max(math.cos(math.radians(car.rotation[PITCH])), 0.5)
    speed = (car.velocity[0] * cos + car.velocity[1] * sin) / level
    slide = car.velocity[1] * cos - car.velocity[0] * sin
    friction = car.friction if car.patch_friction < 0 else car.patch_friction
    grip = 0.0 if car.airborne else GRIP * GRAVITY * friction
    substeps = math.ceil(dt / SUBSTEP - 1e-9)
    h = dt / substeps
    for _ in range(substeps):
        speed = _next_speed(car, speed, grip, tuning, h)
        if car.holds_velocity:
            speed = car.held_velocity[0]
        most = grip / max(abs(speed), 0.1)
        wanted = _clip(speed * _curvature(car, speed, tuning), -most, most)
        yaw_rate += _clip((wanted - yaw_rate) * h / (tuning.yaw_lag + h / 2), -grip * h, grip * h)
        slide = _toward(slide, yaw_rate * car.rear_axle, 2 * grip * h)
        if speed == 0 and abs(yaw_rate) < 1e-3:
            yaw_rate = 0.0
        if car.holds_velocity:
            slide = car.held_velocity[1]
        yaw += yaw_rate * h
        cos, sin = math.cos(yaw), math.sin(yaw)
        car.velocity[0] = speed * level * cos - slide * sin
        car.velocity[1] = speed * level * sin + slide * cos
        car.location[0] += car.velocity[0] * h
        car.location[1] += car.velocity[1] * h
    car.rotation[YAW] = (math.degrees(yaw) + 180) % 360 - 180
    car.spin[2] = math.degrees(yaw_rate)


@njit(cache=True)
def _glide(body: Any, vx: float, vy: float, acceleration: float, dt: float) -> None:
    """Approach the velocity (vx, vy) at `acceleration`, and move."""
    dx, dy = vx - body.velocity[0], vy - body.velocity[1]
    share = min(1.0, acceleration * dt / max(math.hypot(dx, dy), 1e-9))
    body.velocity[0] += share * dx
    body.velocity[1] += share * dy
    body.location[0] += body.velocity[0] * dt
    body.location[1] += body.velocity[1] * dt


@njit(cache=True)
def _walk(walker: Any, dt: float) -> None:
    speed = min(walker.applied[WALK_SPEED], WALKER_TOP_SPEED)
    vx, vy = walker.applied[0] * speed, walker.applied[1] * speed
    _glide(walker, vx, vy, WALKER_ACCELERATION, dt)
    if vx or vy:
        walker.rotation[YAW] = math.degrees(math.atan2(vy, vx))


@njit(cache=True)
def move(bodies: np.ndarray, controls: np.ndarray, tuning: Tuning, dt: float) -> None:
    """Advance every simulated body by `dt` under `controls` (n, 7), which may hold anything."""
    for row in range(len(bodies)):
        body = bodies[row]
        for column in range(7):
            value = controls[row, column]
            # The Traffic Manager sends NaN brakes to vehicles at rest.
            body.applied[column] = _clip(value, -100.0, 100.0) if math.isfinite(value) else 0.0
        if body.kind == VEHICLE:
            body.applied[THROTTLE] = _clip(body.applied[THROTTLE], 0.0, 1.0)
            body.applied[STEER] = _clip(body.applied[STEER], -1.0, 1.0)
            body.applied[BRAKE] = _clip(body.applied[BRAKE], 0.0, 1.0)
        if not body.simulated:
            continue
        if body.kind == VEHICLE:
            _drive(body, tuning, dt)
        elif body.kind == WALKER:
            _walk(body, dt)
        elif body.kind == PROP:
            _glide(body, 0.0, 0.0, PROP_FRICTION * GRAVITY, dt)
