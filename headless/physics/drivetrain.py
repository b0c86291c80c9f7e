"""Engine, clutch, gearbox, wheels and tyres, as PhysX models them for CARLA.

The step sizes are CARLA's on purpose. The tyre force is explicit and stiff, so at low speed a wheel's spin
rings; a braked wheel whose spin touches zero stays locked. That is why CARLA's cars stop at over 20 m/s2
from walking pace, and the recordings cannot be followed without it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from headless.physics.body import GEAR, GRAVITY, HAND_BRAKE, MANUAL, PITCH, REVERSE
from headless.physics.compiled import kernel

RPM = 60 / (2 * math.pi)  # per rad/s
REVERSE_RATIO = -4.0
AIR_DENSITY = 1.25  # kg/m3
SLOW = 5.0  # m/s, below which a step is cut in three
FREE_SLIP_SPEED = 4.0  # m/s, the least by which slip is divided while no pedal is pressed
STICKY_SPEED = 0.2  # m/s, below which tyres hold a vehicle without throttle
STICKY_DECELERATION = 6.0  # m/s2
WHEEL_DAMPING = 0.25  # N m s
REFERENCE_MASS = 1696.0  # kg, of the Lincoln, to which the tuning applies


class CarTuning(NamedTuple):
    """What CARLA does not report about its cars, fitted to recordings; and gains that perturb them."""

    wheel_mass: float = 20.0  # kg
    tyre_stiffness: float = 29400.0  # N for each unit of slip
    front_drive: float = 0.45  # share of the torque
    grip: float = 0.8  # of the tyre friction, after load transfer
    shift_pause: float = 0.5  # s from one automatic shift to the next
    first_gear_revs: float = 0.15  # share of max_rpm at which a vehicle leaves neutral
    rolling: float = 0.15  # m/s2
    yaw_inertia: float = 0.71  # over that of the mass shared between the axles
    yaw_gain: float = 1.02
    throttle_gain: float = 1.0
    brake_gain: float = 1.0
    steer_gain: float = 1.0
    engine_braking: bool = True
    tyre_slip: float = 1.0


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def toward(value: float, target: float, step: float) -> float:
    return value + clip(target - value, -step, step)


@kernel
def look_up(curve: np.ndarray, x: float) -> float:
    if x <= curve[0, 0]:
        return curve[0, 1]
    for i in range(1, len(curve)):
        if x < curve[i, 0]:
            share = (x - curve[i - 1, 0]) / (curve[i, 0] - curve[i - 1, 0])
            return curve[i - 1, 1] + share * (curve[i, 1] - curve[i - 1, 1])
    return curve[-1, 1]


@kernel
def _shift(car: Any, tuning: CarTuning, dt: float) -> None:
    car.shift_wait -= dt
    if car.applied[MANUAL]:
        car.gear = car.next_gear = int(clip(car.applied[GEAR], -1.0, float(car.gear_count)))
    elif (car.applied[REVERSE] != 0) != (car.next_gear < 0):
        car.gear = car.next_gear = -1 if car.applied[REVERSE] else 1
    elif car.gear != car.next_gear:
        car.shift_left -= dt
        if car.shift_left <= 0:
            car.gear = car.next_gear
    elif car.gear >= 0 and car.shift_wait <= 0:
        revs = car.engine_speed * RPM / car.max_rpm
        if car.gear == 0:
            car.next_gear = 1 if revs > tuning.first_gear_revs else 0
        elif car.gear < car.gear_count and revs > car.gears[car.gear - 1, 2]:
            car.next_gear += 1
        elif car.gear > 1 and revs < car.gears[car.gear - 1, 1]:
            car.next_gear -= 1
        if car.next_gear != car.gear:
            car.gear, car.shift_left, car.shift_wait = 0, car.shift_time, tuning.shift_pause


@kernel
def _tyre_force(car: Any, axle: int, speed: float, stiffness: float, most: float) -> float:
    """Of both wheels of an axle, in N; it saturates smoothly at `most`."""
    rim = car.wheel_speed[axle] * car.wheel_radius
    pressed = car.throttle > 0 or car.brake > 0
    fastest = max(abs(speed), abs(rim))
    slip = (rim - speed) / (fastest + 0.1 if pressed else max(fastest, FREE_SLIP_SPEED))
    demand = min(stiffness * abs(slip) / max(most, 1e-6), 3.0)
    return math.copysign(most * (demand - demand * demand / 3 + demand**3 / 27), slip)


@kernel
def _spin(car: Any, speed: float, grip: float, tuning: CarTuning, dt: float) -> float:
    """Advance the engine and both axles together. Returns the force on the vehicle in N."""
    scale = car.mass / REFERENCE_MASS
    inertia = tuning.wheel_mass * scale * car.wheel_radius**2  # of an axle: two discs
    ratio = car.final_ratio * (car.gears[car.gear - 1, 0] if car.gear > 0 else REVERSE_RATIO * -car.gear)
    throttle = car.throttle if car.gear == car.next_gear else 0.0
    idle_damping = car.damping[1] if car.gear else car.damping[2]
    engine_load = car.engine_inertia + dt * (idle_damping + throttle * (car.damping[0] - idle_damping))
    torque = tuning.throttle_gain * throttle * look_up(car.torque_curve, car.engine_speed * RPM)
    engine = (car.engine_inertia * car.engine_speed + dt * torque) / engine_load
    if car.gear and not tuning.engine_braking:
        engine = max(engine, car.engine_speed)
    # Each part first moves as if the clutch were open; one implicit clutch torque then joins them.
    wheel_load = inertia + dt * 2 * WHEEL_DAMPING * scale
    shares, before = (tuning.front_drive, 1 - tuning.front_drive), (car.wheel_speed[0], car.wheel_speed[1])
    foot = car.brake * car.brake_torque / 2 * tuning.brake_gain
    brakes = foot, foot + car.applied[HAND_BRAKE] * car.hand_brake_torque
    force, shaft, give = 0.0, 0.0, 1 / engine_load
    for axle in range(2):
        tyre = _tyre_force(car, axle, speed, 2 * tuning.tyre_stiffness * scale, grip * car.mass / 2)
        resisting = tyre * car.wheel_radius + brakes[axle] * np.sign(before[axle])
        car.wheel_speed[axle] = (inertia * before[axle] - dt * resisting) / wheel_load
        shaft += ratio * shares[axle] * car.wheel_speed[axle]
        give += (ratio * shares[axle]) ** 2 / wheel_load
        force += tyre
    clutch = car.clutch * (engine - shaft) / (1 + dt * car.clutch * give) if car.gear else 0.0
    car.engine_speed = clip(engine - dt * clutch / engine_load, 0.0, car.max_rpm / RPM)
    for axle in range(2):
        car.wheel_speed[axle] += dt * clutch * ratio * shares[axle] / wheel_load
        if brakes[axle] > 0 and car.wheel_speed[axle] * before[axle] <= 0:
            car.wheel_speed[axle] = 0.0
    return force


@kernel
def next_speed(car: Any, speed: float, grip: float, tuning: CarTuning, dt: float) -> float:
    """The forward speed after one of CARLA's physics steps. `grip` is the tyres' limit in m/s2."""
    _shift(car, tuning, dt)
    parts = 3 if abs(speed) < SLOW else 1
    climb = GRAVITY * math.sin(math.radians(car.rotation[PITCH]))
    drag = 0.5 * AIR_DENSITY * car.drag * 4 * car.extent[1] * car.extent[2] / car.mass
    for _ in range(parts):
        push = _spin(car, speed, grip, tuning, dt / parts) / car.mass
        speed += (push - climb) * dt / parts
    sticky = abs(speed) < STICKY_SPEED and car.throttle == 0
    resistance = min(STICKY_DECELERATION, grip) if sticky else tuning.rolling + drag * speed * speed
    return toward(speed, 0.0, resistance * dt)
