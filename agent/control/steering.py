"""Stanley steering with curvature feed-forward."""

import math

from agent.control.maps import clamp, curvature_of, interpolate, wheel_angle
from agent.control.response import Gain, Response
from agent.control.settings import ControlSettings
from ssc.arrays import Floats
from ssc.scene import Body, Ego
from ssc.trajectory import pose_at

__all__ = ["Steering"]

# The wheel angle that the car shows for each radian asked of it, and the angle that it shows unasked.
PRIORS = (Gain(1.0, 0.2, 0.004, 0.5, 1.7), Gain(0.0, 0.003, 0.0002, -0.05, 0.05))
LEARNING_SPEED = 0.7  # m/s; below it the yaw rate says little about the wheels
ANGLE_NOISE = 0.02  # rad at 1 m/s
GREATEST_ANGLE = 1.3  # rad, of the wheel of a bicycle; keeps the tangent finite
LEAST_DISTURBANCE = 0.005  # rad
DISTURBANCE_SHARE = 0.7  # of a surprise that is believed at once
GREATEST_SURPRISE = 0.15  # rad
DAMPING_SPEED = 8.0  # m/s; slower, a disturbance does little harm and the yaw rate is noisy
ASKED_MEMORY = 0.9  # per tick
PAUSE = 1.5  # s without learning after a disturbance
SLIDE_MEMORY = 0.995  # per tick
SLIDE_PRIOR = 0.3  # (rad/s)^2 of evidence that the rear axle does not slide
GREATEST_SLIDE = 0.6  # m


class Steering:
    """Steers the front axle to where it would be if the rear axle were on the path."""

    def __init__(self, settings: ControlSettings, body: Body) -> None:
        self._settings, self._body = settings, body
        self._response = Response(PRIORS, settings.steer_lag, settings.delay, settings.adapt)
        self._last: Ego | None = None
        self._disturbance = 0.0  # rad of wheel angle that no command explains
        self._asked = 0.0  # rad: the greatest wheel angle of late
        self._pause = 0.0  # s until learning resumes
        self._slide_sum = self._slide_weight = 0.0

    def update(self, ego: Ego, path: Floats, dt: float) -> tuple[float, float]:
        """The steer command, and the rear axle's offset to the left of the path."""
        settings, body, speed = self._settings, self._body, max(ego.speed, 0.0)
        surprise = self._learn(ego, dt)
        self._disturbance += DISTURBANCE_SHARE * (surprise - self._disturbance)
        offset, heading, distance = _errors(path, ego.x, ego.y, ego.yaw, 0.0)
        error = offset
        if pending := self._response.outputs(dt)[1:]:
            x, y, yaw = self._pose_after(ego, pending, dt)
            offset, heading, distance = _errors(path, x, y, yaw, distance + speed * dt * len(pending))
        bend = pose_at(path, distance + speed * (settings.steer_lag + dt / 2))[3]
        angle = self._stanley(offset, heading + self._slide() * bend, bend, speed)

        gain, trim = self._response.gains(dt)
        trim += settings.yaw_damping * self._disturbance
        reach = body.max_steer * interpolate(speed, settings.steer_speeds, settings.steer_map)
        steer = clamp(
            (wheel_angle(math.tan(angle) / body.wheelbase, body) - trim) / (gain * reach), -1.0, 1.0
        )
        self._response.record((steer * reach, 1.0), dt)
        self._asked = max(abs(steer * reach), ASKED_MEMORY * self._asked)
        return steer, error

    def _stanley(self, offset: float, heading: float, bend: float, speed: float) -> float:
        """The front wheel's angle, for a bicycle."""
        settings, wheelbase = self._settings, self._body.wheelbase
        front_offset = offset + wheelbase * math.sin(heading)
        pull = math.atan(settings.stanley_gain * front_offset / (speed + settings.stanley_softening))
        # Plain Stanley turns a heading error away at speed / wheelbase, too fast for the steering's lag.
        share = min(1.0, settings.heading_rate * wheelbase / max(speed, 0.1))
        return clamp(math.atan(bend * wheelbase) - share * (heading + pull), -GREATEST_ANGLE, GREATEST_ANGLE)

    def _pose_after(self, ego: Ego, angles: list[float], dt: float) -> tuple[float, float, float]:
        """Where the commands that are still on their way will take the car."""
        x, y, yaw, step, slide = ego.x, ego.y, ego.yaw, ego.speed * dt, self._slide()
        for angle in angles:
            curvature = curvature_of(angle, self._body)
            course = yaw + (step / 2 + slide) * curvature
            x, y, yaw = x + step * math.cos(course), y + step * math.sin(course), yaw + step * curvature
        return x, y, yaw

    def _slide(self) -> float:
        """Metres from the point that the car turns about to the rear axle ahead of it."""
        return self._slide_sum / (self._slide_weight + SLIDE_PRIOR)

    def _learn(self, ego: Ego, dt: float) -> float:
        """Take in the last tick's motion, and return the wheel angle by which it differed from the model."""
        last, self._last = self._last, ego
        if last is None or min(ego.speed, last.speed) < LEARNING_SPEED:
            return 0.0
        turn = math.remainder(ego.yaw - last.yaw, math.tau)
        speed, yaw = (ego.speed + last.speed) / 2, last.yaw + turn / 2
        angle = wheel_angle(turn / (speed * dt), self._body)
        surprise = clamp(angle - self._response.outputs(dt)[0], -GREATEST_SURPRISE, GREATEST_SURPRISE)
        # No wrong gain or delay gives more than was asked for. Steering against a disturbance would look
        # like steering that does nothing, so learning waits until it is over.
        is_disturbed = abs(surprise) > self._asked + LEAST_DISTURBANCE
        self._pause = PAUSE if is_disturbed else self._pause - dt
        if self._pause <= 0:
            self._response.learn(angle, ANGLE_NOISE * (1 / speed + abs(angle)), dt)
        sideways = (ego.y - last.y) * math.cos(yaw) - (ego.x - last.x) * math.sin(yaw)
        if self._settings.adapt and turn and self._pause <= 0:
            weight = min((turn / dt) ** 2, 1.0)
            slide = clamp(sideways / turn, -GREATEST_SLIDE, GREATEST_SLIDE)
            self._slide_sum = SLIDE_MEMORY * self._slide_sum + weight * slide
            self._slide_weight = SLIDE_MEMORY * self._slide_weight + weight
        return surprise * min(speed / DAMPING_SPEED, 1.0)


def _errors(path: Floats, x: float, y: float, yaw: float, near: float) -> tuple[float, float, float]:
    """A pose's offset, heading error and distance along the path, given that distance roughly."""
    path_x, path_y, path_yaw, curvature, _, _ = pose_at(path, near)
    cos, sin = math.cos(path_yaw), math.sin(path_yaw)
    along, offset = (x - path_x) * cos + (y - path_y) * sin, (y - path_y) * cos - (x - path_x) * sin
    return offset, math.remainder(yaw - path_yaw - curvature * along, math.tau), near + along
