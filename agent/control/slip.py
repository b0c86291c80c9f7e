"""How far the tyres slip sideways, and how late that makes the car.

PhysX's tyres slip by an angle in proportion to the acceleration across them, the same at both axles. So the
yaw rate follows the wheels late, and the course follows the heading late, by times that grow with speed.
"""

import math

from agent.control.maps import clamp
from agent.control.settings import ControlSettings
from ssc.scene import Ego

SLIP_SPEED = 1.0  # m/s that PhysX adds to the speed by which it divides a tyre's sideways speed
YAW_SHARE = 0.7  # of the course's lag: a car's yaw inertia, over that of its mass shared between the axles
PRIOR_WEIGHT = 30.0  # (m2/s3)^2 of evidence for the configured slip: one tick of a gentle bend in town
GREATEST_WEIGHT = 2000.0  # of one tick, so that a single jolt at speed teaches little
STEADY = 0.3  # by which the yaw rate exceeds the course's, as a share, where a tick counts half
MEMORY = 0.998  # per tick
GREATEST_SLIP = 0.03  # rad for each m/s2


def course_lag(slip: float, speed: float) -> float:
    """Seconds by which the rear axle's course follows the heading. `slip` is in rad for each m/s2."""
    return slip * (speed + SLIP_SPEED)


def yaw_lag(lag: float, dt: float) -> float:
    """Seconds by which a tick's mean yaw rate follows the wheels, given the course's `lag`."""
    return YAW_SHARE * lag + dt / 2


class Slip:
    """Estimates the slip from the rear axle's sideways speed, by least squares."""

    def __init__(self, settings: ControlSettings) -> None:
        self.value = self._prior = settings.tyre_slip
        self.turning = 0.0  # rad/s at which the course turns
        self._sum = self._weight = 0.0

    def observe(self, last: Ego, ego: Ego, may_learn: bool, dt: float) -> None:
        """Take in one tick of forward motion."""
        turn = math.remainder(ego.yaw - last.yaw, math.tau)
        speed, yaw = (ego.speed + last.speed) / 2, last.yaw + turn / 2
        sideways = (ego.y - last.y) * math.cos(yaw) - (ego.x - last.x) * math.sin(yaw)
        turning = self._follow(speed, turn / dt, dt)
        if may_learn:
            self._learn(speed, turn / dt, turning, sideways / dt)

    def _follow(self, speed: float, yaw_rate: float, dt: float) -> float:
        """The course's mean rate of turn in a tick with that mean speed and yaw rate."""
        steps = dt / max(course_lag(self.value, speed), 1e-6)
        change = (yaw_rate - self.turning) * -math.expm1(-steps)
        self.turning += change
        return yaw_rate - change / steps

    def _learn(self, speed: float, yaw_rate: float, turning: float, sideways: float) -> None:
        """`sideways` is in m/s to the left. The model is true only of a steady bend, which counts most."""
        per_slip = -course_lag(1.0, speed) * speed * turning
        if per_slip:
            weight = min(per_slip**2, GREATEST_WEIGHT) / (1 + ((yaw_rate / turning - 1) / STEADY) ** 2)
            self._sum = MEMORY * self._sum + weight * clamp(sideways / per_slip, 0.0, GREATEST_SLIP)
            self._weight = MEMORY * self._weight + weight
            self.value = (self._sum + PRIOR_WEIGHT * self._prior) / (self._weight + PRIOR_WEIGHT)
