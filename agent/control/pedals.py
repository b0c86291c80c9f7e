"""PID on speed, with an acceleration feed-forward map."""

import math
from typing import NamedTuple

from agent.control.maps import GRAVITY, clamp
from agent.control.pedal_model import PedalModel
from agent.control.settings import ControlSettings
from agent.control.shifts import NO_SHIFT, Shift, Surplus
from agent.control.standstill import ENTRY_SPEED, LAST_SPEED, Standstill, rolling_out
from ssc.qp.trajectory import Trajectory
from ssc.scene import Ego

ACCELERATION_NOISE = 0.3  # m/s2
CHATTER = 1.5  # m/s2 of noise at the speeds at which the wheels may lock
LEARNING_SPEED = 0.5  # m/s; slower tyres chatter, and at rest the brakes hold with whatever force it takes
GREATEST_SURPRISE = 1.0  # m/s2; a jolt is over before an answer to it could act
SURPRISE_DECAY = 0.6  # per tick
GREATEST_INTEGRAL = 1.0  # m/s2
INTEGRAL_BAND = 0.3  # m/s; larger errors come from steps and saturation, which an integral only prolongs
COMFORTABLE_PULL = 2.2  # m/s2, also while catching up with a plan that asks for less
CATCHING_UP = 1.9  # m/s2 in place of that around chatter or a change of gear, which give back more
SETTLING_PULL = 0.6  # m/s2 where both come together: the jolt is then more than the pedals can answer
AFTERMATH = 1.0  # m/s above the speeds of chatter that count as just after it
BRISK = 2.4  # m/s2: a plan that pulls harder is not after comfort, and only the next two limits hold
GREATEST_PULL = 3.1  # m/s2
LAUNCH = 0.45  # s by which the throttle leads a hard start, as the engine has to spin up
KERB_WAIT = 0.8  # s after which a car that has not got going is against something, and gets all the pull
CHATTER_PULL = 2.7  # m/s2 where the tyres chatter: they store up pull, and give it back at once
CHATTER_PUSH = 1.0  # m/s2 beyond the plan's, without which a low gear sticks where the tyres chatter
URGENT = 3.5  # m/s2 of planned acceleration at which none of these limits holds
LOCK_EXCESS = 0.5  # m/s above the plan at which the brake is worth the risk of locked wheels
EMERGENCY = 4.0  # m/s2 of planned braking at which it always is
PANIC = 7.0  # m/s2 of braking from which the pedal goes to the floor: what is lost now cannot be made up


class _Aim(NamedTuple):
    """What the plan asks of the car."""

    acceleration: float  # m/s2, with the P and I terms
    growth: float  # m/s2 that the plan's acceleration gains within the pedals' lag
    error: float  # m/s by which the car is too slow
    is_urgent: bool  # the brake is worth the risk of locked wheels
    is_rolling_out: bool = False


class Pedals:
    """Chooses throttle and brake."""

    def __init__(self, settings: ControlSettings) -> None:
        self._settings = settings
        self._model = PedalModel(settings)
        self._standstill = Standstill()
        self._surplus = Surplus(settings.pedal_lag)
        self._integral = 0.0
        self._last_speed = self._held_for = 0.0

    def update(
        self, ego: Ego, trajectory: Trajectory, ratio: float, dt: float, shift: Shift = NO_SHIFT
    ) -> tuple[float, float]:
        """Throttle and brake, of which one is zero. `ratio` is the gear's, over that of the maps' gear."""
        settings, model, surplus = self._settings, self._model, self._surplus
        slope = GRAVITY * math.sin(ego.pitch)
        surplus.update(shift, dt)
        measured = self._measure(ego.speed, slope, dt)
        speed, acceleration = self._predict(ego.speed, measured, slope, dt)
        if self._standstill.update(speed, trajectory, model.response.delay(dt) * dt):
            self._integral = 0.0
            model.hold(dt)
            return 0.0, settings.hold_brake

        aim = self._aim(speed - surplus.shown, trajectory, ratio, slope, dt)
        wanted = aim.acceleration + slope
        if not surplus.is_settling:
            wanted += settings.speed_derivative_gain * (aim.acceleration - aim.growth - acceleration)
        is_welcome = surplus.answer > 0 and aim.acceleration > URGENT  # a jolt forward, in a hurry
        throttle, brake = model.invert(wanted - surplus.answer * (not is_welcome), speed, ratio, dt)
        if aim.is_urgent and aim.acceleration < -PANIC:
            throttle, brake = 0.0, 1.0
        if brake and not aim.is_urgent and (shift.is_open or settings.may_lock(speed)):
            brake = 0.0
        elif max(throttle, brake) < 1 and not (surplus.is_settling or aim.is_rolling_out):
            self._integrate(aim.error, dt)
        surplus.add(model.press(throttle, brake, speed, ratio, shift.is_open, dt) - wanted, dt)
        return throttle, brake

    def _aim(self, speed: float, trajectory: Trajectory, ratio: float, slope: float, dt: float) -> _Aim:
        settings, delay = self._settings, self._model.response.delay(dt) * dt
        _, planned_speed, planned = trajectory.motion(delay)
        feed_forward = trajectory.motion(delay + settings.pedal_lag + dt / 2)[2]
        if speed < LEARNING_SPEED and (soon := trajectory.motion(delay + LAUNCH)[2]) > URGENT:
            feed_forward = soon
        error = planned_speed - speed
        if feed_forward < 0 < error and 0 < speed < ENTRY_SPEED:  # a slower car needs less for the same stop
            feed_forward = planned = feed_forward * (speed / planned_speed) ** 2
        target = feed_forward + settings.speed_gain * error + self._integral
        is_held_back = self._last_speed < LEARNING_SPEED and error > LOCK_EXCESS
        self._held_for = self._held_for + dt if is_held_back else 0.0
        if feed_forward < URGENT and self._held_for < KERB_WAIT:
            target = min(target, self._greatest_pull(feed_forward, speed, ratio))
        is_emergency = min(planned, feed_forward) <= -EMERGENCY
        rolling = (ENTRY_SPEED + LAST_SPEED) / 2
        drag = (slope - self._model.coasting(rolling, ratio, dt)) / rolling
        most = rolling_out(speed, trajectory, delay + settings.pedal_lag, drag)
        if most < target:
            return _Aim(most, 0.0, error, is_emergency or (error <= -LOCK_EXCESS and speed > rolling), True)
        return _Aim(target, feed_forward - planned, error, is_emergency or error <= -LOCK_EXCESS)

    def _greatest_pull(self, planned: float, speed: float, ratio: float) -> float:
        """The most to ask for. Speed that is lost to chatter or to a change of gear comes back by itself."""
        chatters, is_settling = self._settings.may_lock(speed), self._surplus.is_settling
        if planned > BRISK:
            return CHATTER_PULL if chatters else GREATEST_PULL
        if chatters and is_settling:
            return SETTLING_PULL
        gentle = max(planned, CATCHING_UP) if ratio > 1 else CATCHING_UP  # a low gear would stick
        if chatters and speed > ENTRY_SPEED:
            return min(max(planned + CHATTER_PUSH * (ratio > 1), CHATTER_PUSH), gentle)
        has_chattered = speed > ENTRY_SPEED + AFTERMATH and self._settings.may_lock(speed - AFTERMATH)
        return gentle if is_settling or has_chattered else max(planned, COMFORTABLE_PULL)

    def _integrate(self, error: float, dt: float) -> None:
        if abs(error) < INTEGRAL_BAND:
            self._integral += self._settings.speed_integral_gain * error * dt
            self._integral = clamp(self._integral, -GREATEST_INTEGRAL, GREATEST_INTEGRAL)

    def _measure(self, speed: float, slope: float, dt: float) -> float | None:
        """The acceleration over the last tick, which is also learned from; None if it says little."""
        last, self._last_speed = self._last_speed, speed
        if min(speed, last) < LEARNING_SPEED or self._surplus.is_settling:
            return None
        measured = (speed - last) / dt
        noise = CHATTER if self._settings.may_lock(speed) else ACCELERATION_NOISE
        self._model.response.learn(measured + slope, noise, dt)
        return measured

    def _predict(self, speed: float, measured: float | None, slope: float, dt: float) -> tuple[float, float]:
        """Speed and acceleration at the moment when this tick's command will start to act."""
        outputs = self._model.response.outputs(dt)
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
