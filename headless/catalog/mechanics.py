"""A vehicle's `VehiclePhysicsControl`: the default of each model, and its way into a body's record."""

from typing import Any

import msgspec
import numpy as np

from headless.errors import Refused
from headless.physics.body import CURVE_POINTS, GEARS
from headless.wire import Physics, Wheel

LINCOLN_MASS, LINCOLN_WHEEL = 1696.0, 0.355
TORQUE = ((1000, 347), (1500, 523), (2000, 606), (3000, 695), (4000, 677), (5300, 607), (6500, 466))
RATIOS = (4.584, 2.964, 1.912, 1.446, 1.0, 0.746)
UPSHIFT = 0.46  # share of max_rpm
LATE_UPSHIFTS = {"lincoln.mkz_2017": {0: 0.54, 1: 0.5}}  # by gear, from 0
STEERING = [(0.0, 1.0), (20.0, 0.9), (60.0, 0.8), (120.0, 0.7)]
MASS_CENTRES = {"lincoln.mkz_2017": (0.6, 0.0, -0.3), "tesla.model3": (0.45, 0.0, -0.3)}
BETWEEN_AXLES = (0.1, 0.9)  # shares of the wheelbase; a car with its mass beyond an axle would tip
TRACK_SHARE = 0.867  # of the width


def default_physics(model: dict[str, str]) -> Physics:
    """The Lincoln's drive train, scaled to the model's mass, on the model's own wheels and brakes."""
    mass, radius, front = (float(model[key]) for key in ("mass", "wheel_radius", "front_axle"))
    scale = mass / LINCOLN_MASS
    side = min(TRACK_SHARE * float(model["half_width"]), 0.8 if mass < 2500 else 1.2)
    brake = float(model["brake_torque"])
    wheels = [
        Wheel(
            3.5,
            0.25,
            steer,
            radius * 100,
            brake,
            hand_brake,
            3.0,
            20.0,
            3000.0,
            (x * 100, y * 100, radius * 100),
        )
        for x, steer, hand_brake in ((front, 70.0, 0.0), (front - float(model["wheelbase"]), 0.0, 2 * brake))
        for y in (-side, side)
    ]
    late = LATE_UPSHIFTS.get(model["name"], {})
    return Physics(
        torque_curve=[(rpm, torque * scale) for rpm, torque in TORQUE],
        max_rpm=6500.0,
        engine_inertia=scale,
        damping_full_throttle=0.05 * scale,
        damping_clutch_engaged=2.0 * scale,
        damping_clutch_free=0.35 * scale,
        automatic=True,
        shift_time=0.1,
        clutch=10.0 * scale,
        final_ratio=3.21 * radius / LINCOLN_WHEEL,
        gears=[(ratio, 0.23, late.get(gear, UPSHIFT)) for gear, ratio in enumerate(RATIOS)],
        mass=mass,
        drag=0.3,
        centre_of_mass=MASS_CENTRES.get(model["name"], (0.3, 0.0, -0.2)),
        steering_curve=STEERING,
        wheels=wheels,
        sweep=False,
    )


def fit_chassis(body: Any, physics: Physics) -> None:
    """Take the axles from the wheels, whose positions are centimetres in the vehicle's frame."""
    front, rear = physics.wheels[0].position, physics.wheels[-1].position
    body["wheelbase"], body["rear_axle"] = (front[0] - rear[0]) / 100, -rear[0] / 100
    body["track"] = abs(front[1]) / 50


def fit_mechanics(body: Any, physics: Physics) -> None:
    _check(physics)
    for name in ("torque_curve", "steering_curve"):
        points = sorted(getattr(physics, name))
        body[name] = points + points[-1:] * (CURVE_POINTS - len(points))
    body["gears"][: len(physics.gears)] = physics.gears
    body["gear_count"] = len(physics.gears)
    body["gear"] = body["next_gear"] = min(body["gear"], len(physics.gears))
    for name in ("max_rpm", "engine_inertia", "shift_time", "clutch", "final_ratio", "mass", "drag"):
        body[name] = getattr(physics, name)
    body["damping"] = (
        physics.damping_full_throttle,
        physics.damping_clutch_engaged,
        physics.damping_clutch_free,
    )
    wheels = physics.wheels
    body["friction"] = np.mean([wheel.friction for wheel in wheels])
    body["max_steer"], body["wheel_radius"] = wheels[0].max_steer, wheels[0].radius / 100
    body["cornering_stiffness"] = np.mean([_cornering_stiffness(wheel) for wheel in wheels])
    axles = -body["rear_axle"] + body["wheelbase"] * np.array(BETWEEN_AXLES)
    body["mass_centre"] = np.clip(physics.centre_of_mass[0], *axles)
    body["brake_torque"] = sum(wheel.brake_torque for wheel in wheels)
    body["hand_brake_torque"] = sum(wheel.hand_brake_torque for wheel in wheels)


def _cornering_stiffness(wheel: Wheel) -> float:
    """Under the load at rest. It levels off at `lateral_stiffness` under `lateral_load` times that load."""
    share = 1 / max(wheel.lateral_load, 1.0)
    return max(wheel.lateral_stiffness, 0.0) * (1 - (1 - share) ** 3)


def _check(physics: Physics) -> None:
    if not all(1 <= len(curve) <= CURVE_POINTS for curve in (physics.torque_curve, physics.steering_curve)):
        raise Refused(f"a curve needs 1 to {CURVE_POINTS} points")
    if not 1 <= len(physics.gears) <= GEARS or len(physics.wheels) != 4:
        raise Refused(f"a vehicle needs 4 wheels and 1 to {GEARS} gears")
    if min(physics.mass, physics.max_rpm, physics.engine_inertia, physics.wheels[0].radius) < 1e-3:
        raise Refused("mass, max_rpm, moi and wheel radius must be positive")


def with_wheels_at(physics: Physics, positions: list[Any]) -> Physics:
    wheels = [
        msgspec.structs.replace(wheel, position=tuple(position))
        for wheel, position in zip(physics.wheels, positions, strict=True)
    ]
    return msgspec.structs.replace(physics, wheels=wheels)
