"""Turns the driver's command into CARLA's."""

import math

import carla

from agent.decision import Command


def fault_in(command: Command) -> str:
    """Why the command cannot be driven, or nothing."""
    if all(map(math.isfinite, command)):
        return ""
    fields = [field for field, value in command._asdict().items() if not math.isfinite(value)]
    return f"the driver's command is not finite in {', '.join(fields)}"


def to_control(command: Command) -> carla.VehicleControl:
    """Always a valid control: values are clipped, and one that is not a number gives a full brake."""
    if fault_in(command):
        return carla.VehicleControl(brake=1.0)
    throttle, brake = min(max(float(command.throttle), 0.0), 1.0), min(max(float(command.brake), 0.0), 1.0)
    steer, hand_brake = min(max(-float(command.steer), -1.0), 1.0), False
    reverse, manual, gear = bool(command.gear < 0), bool(command.gear > 0), max(int(command.gear), 0)
    return carla.VehicleControl(throttle, steer, brake, hand_brake, reverse, manual, gear)


def to_command(control: carla.VehicleControl) -> Command:
    """Another agent's control, in our terms."""
    gear = -1 if control.reverse else control.gear if control.manual_gear_shift else 0
    return Command(control.throttle, -control.steer, 1.0 if control.hand_brake else control.brake, gear)
