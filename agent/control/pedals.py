"""PID on speed, with an acceleration feed-forward map."""

import math

from agent.control.maps import GRAVITY, clamp, interpolate, interpolate_row
from agent.control.response import Gain, Response
from agent.control.settings import ControlSettings
from agent.control.standstill import Standstill
from ssc.scene import Ego
from ssc.trajectory import Trajectory

__all__ = ["Pedals"]

PRIORS = (
    Gain(1.0, 0.25, 0.01, 0.4, 2.5),  # on the engine's pull
    Gain(1.0, 0.3, 0.005, 0.0, 2.0),  # on the engine's drag
    Gain(0.0, 0.5, 0.02, 0.0, 1.0),  # the share of net drag that a freewheel keeps from the wheels
    Gain(1.0, 0.2, 0.005, 0.5, 1.8),  # on the brake
    Gain(0.0, 0.2, 0.02, -1.5, 1.5),  # m/s2 that no map explains
)
ACCELERATION_NOISE = 0.3  # m/s2
CHATTER = 1.5  # m/s2 of noise at the speeds at which the wheels may lock
LEARNING_SPEED = 0.5  # m/s; slower tyres chatter, and at rest the brakes hold with whatever force it takes
GREATEST_SURPRISE = 1.0  # m/s2; a jolt is over before an answer to it could act
SURPRISE_DECAY = 0.6  # per tick
GREATEST_INTEGRAL = 1.0  # m/s2
INTEGRAL_BAND = 0.3  # m/s; larger errors come from steps and saturation, which an integral only prolongs
GREATEST_PULL = 3.0  # m/s2, also while catching up with the plan
CHATTER_PULL = 2.7  # m/s2 where the tyres chatter: they store up pull, and give it back at once
URGENT = 3.5  # m/s2 of planned acceleration at which neither limit holds
LOCK_EXCESS = 0.5  # m/s above the plan at which the brake is worth the risk of locked wheels
EMERGENCY = 4.0  # m/s2 of planned braking at which it always is


class Pedals:
    """Chooses throttle and brake."""

    def __init__(self, settings: ControlSettings) -> None:
        self._settings = settings
        self._response = Response(PRIORS, settings.pedal_lag, settings.delay, settings.adapt)
        self._standstill = Standstill()
        self._integral = 0.0
        self._last_speed = 0.0

    def update(self, ego: Ego, trajectory: Trajectory, ratio: float, dt: float) -> tuple[float, float]:
        """Throttle and brake, of which one is zero. `ratio` is the gear's, over that of the maps' gear."""
        settings, slope = self._settings, GRAVITY * math.sin(ego.pitch)
        measured = self._measure(ego.speed, slope, dt)
        speed, acceleration = self._predict(ego.speed, measured, slope, dt)
        delay = self._response.delay(dt) * dt
        if self._standstill.update(speed, trajectory, delay):
            self._integral = 0.0
            self._response.record((0.0, 0.0, 0.0, 0.0, 1.0), dt)
            return 0.0, settings.hold_brake

        _, planned_speed, planned = trajectory.motion(delay)
        feed_forward = trajectory.motion(delay + settings.pedal_lag + dt / 2)[2]
        error = planned_speed - speed
        target = feed_forward + settings.speed_gain * error + self._integral
        is_held_back = measured is None and error > LOCK_EXCESS  # as by a kerb
        if feed_forward < URGENT and not is_held_back:
            target = min(target, CHATTER_PULL if settings.may_lock(speed) else GREATEST_PULL)
        wanted = target + settings.speed_derivative_gain * (target + planned - feed_forward - acceleration)

        # A higher gear slows the engine, and loses less than its ratio in pull: there is less inertia.
        row = interpolate_row(speed * ratio, settings.pedal_speeds, settings.throttle_map)
        row = [value * math.sqrt(ratio) for value in row]
        throttle, brake = self._invert(wanted + slope, row, dt)
        can_wait = error > -LOCK_EXCESS and min(planned, feed_forward) > -EMERGENCY
        if brake and can_wait and settings.may_lock(speed):
            brake = 0.0
        elif max(throttle, brake) < 1 and abs(error) < INTEGRAL_BAND:
            self._integral += settings.speed_integral_gain * error * dt
            self._integral = clamp(self._integral, -GREATEST_INTEGRAL, GREATEST_INTEGRAL)
        engine = _engine_parts(throttle, interpolate(throttle, settings.throttle_levels, row), row[0])
        self._response.record((*engine, -brake * settings.brake_deceleration, 1.0), dt)
        return throttle, brake

    def _measure(self, speed: float, slope: float, dt: float) -> float | None:
        """The acceleration over the last tick, which is also learned from; None if the car hardly moved."""
        last, self._last_speed = self._last_speed, speed
        if min(speed, last) < LEARNING_SPEED:
            return None
        measured = (speed - last) / dt
        noise = CHATTER if self._settings.may_lock(speed) else ACCELERATION_NOISE
        self._response.learn(measured + slope, noise, dt)
        return measured

    def _predict(self, speed: float, measured: float | None, slope: float, dt: float) -> tuple[float, float]:
        """Speed and acceleration at the moment when this tick's command will start to act."""
        outputs = self._response.outputs(dt)
        acceleration = outputs[0] - slope
        surprise = 0.0 if measured is None else measured - acceleration
        # Where the tyres chatter, pull that seems to be missing is about to come back.
        least = 0.0 if self._settings.may_lock(speed) else -GREATEST_SURPRISE
        surprise = clamp(surprise, least, GREATEST_SURPRISE)
        acceleration += surprise
        for output in outputs[1:]:
            surprise *= SURPRISE_DECAY
            acceleration = output - slope + surprise
            speed = max(speed + acceleration * dt, min(speed, 0.0))
        return speed, max(acceleration, 0.0) if speed <= 0 else acceleration

    def _invert(self, wanted: float, row: list[float], dt: float) -> tuple[float, float]:
        """The pedals that give an acceleration on level ground; `row` is the throttle map at this speed."""
        pull, drag, freewheel, brake, bias = self._response.gains(dt)
        # A freewheel puts a corner in the map, at the throttle that holds the speed.
        corner = (interpolate(0.0, row, self._settings.throttle_levels), clamp(0.0, row[0], row[-1]))
        points = sorted([corner, *zip(self._settings.throttle_levels, row, strict=True)])
        # From full throttle down, so that the pedal skips any stretch in which it does nothing.
        upper, upper_result = 1.0, math.inf
        for level, value in reversed(points):
            parts = _engine_parts(level, value, row[0])
            result = pull * parts[0] + drag * parts[1] + freewheel * parts[2] + bias
            if result <= wanted:
                return level + (upper - level) * (wanted - result) / (upper_result - result), 0.0
            upper, upper_result = level, result
        return 0.0, min((upper_result - wanted) / (brake * self._settings.brake_deceleration), 1.0)


def _engine_parts(throttle: float, mapped: float, coasting: float) -> tuple[float, float, float]:
    """Split a mapped acceleration into the parts that the first three of `PRIORS` scale."""
    drag = (1 - throttle) * coasting
    return mapped - drag, drag, max(-mapped, 0.0)
