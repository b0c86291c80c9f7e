"""The controller's tunables. The maps describe CARLA's Lincoln MKZ; `ssc-agent calibrate` refits them."""

from itertools import pairwise
from typing import Annotated, NamedTuple

from ssc.settings import Doc

Row = tuple[float, ...]


class ControlSettings(NamedTuple):
    """Gains and actuator maps."""

    stanley_gain: Annotated[float, Doc("1/s", "gain on the front axle's lateral error", 0.01, 20)] = 1.5
    stanley_softening: Annotated[float, Doc("m/s", "added to the speed in Stanley's law", 0.1, 20)] = 1.5
    heading_rate: Annotated[float, Doc("1/s", "fastest decay asked of a heading error", 0.1, 50)] = 3.0
    yaw_damping: Annotated[float, Doc("", "share of an unexplained yaw rate to steer against", 0, 1)] = 0.7
    speed_gain: Annotated[float, Doc("1/s", "proportional gain on the speed error", 0.01, 20)] = 2.0
    speed_integral_gain: Annotated[float, Doc("1/s2", "integral gain on the speed error", 0, 20)] = 0.5
    speed_derivative_gain: Annotated[float, Doc("", "derivative gain on the speed error", 0, 5)] = 0.5
    adapt: Annotated[bool, Doc("", "learn the actuators' gains and delays while driving")] = True
    delay: Annotated[float, Doc("s", "from a command to its first effect, until learned", 0, 0.3)] = 0.0
    steer_lag: Annotated[float, Doc("s", "time constant of the steering, beyond the tyres'", 0, 1)] = 0.0
    pedal_lag: Annotated[float, Doc("s", "time constant from pedals to acceleration", 0, 1)] = 0.12
    hold_gear: Annotated[bool, Doc("", "hold one gear up to 20 m/s; false uses the automatic gearbox")] = True
    hold_brake: Annotated[float, Doc("", "brake that holds the car at rest", 0.05, 1)] = 1.0
    steer_speeds: Annotated[Row, Doc("m/s", "speeds of the steering map")] = (0.0, 5.56, 16.67, 33.33)
    steer_map: Annotated[Row, Doc("", "share of the greatest wheel angle at full steer", 0.05, 3)] = (
        1.02, 0.92, 0.82, 0.71,
    )  # fmt: skip
    pedal_speeds: Annotated[Row, Doc("m/s", "speeds of the pedal maps")] = (
        0.0,
        2.0,
        4.0,
        6.0,
        9.0,
        12.0,
        16.0,
        20.0,
    )
    throttle_levels: Annotated[Row, Doc("", "throttles of the throttle map, from 0 to 1", 0, 1)] = (
        0.0, 0.25, 0.5, 0.75, 1.0,
    )  # fmt: skip
    throttle_map: Annotated[tuple[Row, ...], Doc("m/s2", "acceleration by speed, then throttle", -30, 30)] = (
        (-0.3, 0.0, 1.2, 2.5, 3.8),
        (-1.3, -0.3, 1.1, 2.6, 4.0),
        (-2.3, -0.9, 0.8, 2.9, 5.2),
        (-3.2, -1.7, 0.5, 3.5, 6.8),
        (-4.5, -2.5, 0.5, 3.7, 7.6),
        (-6.2, -3.3, 0.0, 3.5, 6.9),
        (-8.0, -4.6, -1.3, 2.6, 6.0),
        (-9.2, -5.7, -2.3, 1.5, 5.1),
    )
    brake_deceleration: Annotated[float, Doc("m/s2", "what full brake adds to coasting", 0.5, 30)] = 3.6
    lock_speeds: Annotated[tuple[Row, ...], Doc("m/s", "ranges in which any brake may lock the wheels")] = (
        (0.0, 1.9),
        (4.7, 6.2),
    )
    tyre_slip: Annotated[float, Doc("rad", "of the tyres for each m/s2 across, until learned", 0, 0.03)] = (
        0.0072
    )
    engine_inertia: Annotated[
        float, Doc("", "in the held gear, over the car's; sets a shift's jolt", 0, 5)
    ] = 0.41

    def may_lock(self, speed: float) -> bool:
        """Whether the speed is in one of `lock_speeds`."""
        return any(least <= speed < most for least, most in self.lock_speeds)

    def problem(self) -> str:
        """What is wrong across keys; empty if nothing is."""
        for name in ("steer_speeds", "pedal_speeds", "throttle_levels"):
            if not _rises(getattr(self, name)):
                return f"{name} must have two or more values, each above the last"
        if len(self.steer_map) != len(self.steer_speeds):
            return "steer_map must have a value for each of steer_speeds"
        if (self.throttle_levels[0], self.throttle_levels[-1]) != (0, 1):
            return "throttle_levels must run from 0 to 1"
        if [len(row) for row in self.throttle_map] != [len(self.throttle_levels)] * len(self.pedal_speeds):
            return "throttle_map must have a row for each of pedal_speeds, as long as throttle_levels"
        if not all(_rises(row) for row in self.throttle_map):
            return "each row of throttle_map must rise with the throttle"
        if not all(len(row) == 2 and _rises(row) for row in self.lock_speeds):
            return "each of lock_speeds must be a lower speed and a higher one"
        return ""


def _rises(values: Row) -> bool:
    return len(values) > 1 and all(a < b for a, b in pairwise(values))
