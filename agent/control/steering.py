"""Stanley steering with curvature feed-forward, for tyres that slip."""

import math

from agent.control.maps import clamp, curvature_of, interpolate, wheel_angle
from agent.control.response import Gain, Response
from agent.control.settings import ControlSettings
from agent.control.slip import YAW_SHARE, Slip, course_lag, yaw_lag
from agent.control.travel import STEERING, Travel
from ssc.arrays import Floats
from ssc.qp.trajectory import pose_at
from ssc.scene import Body, Ego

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


class Steering:
    """Steers the front axle to where it would be if the rear axle were on the path."""

    def __init__(self, settings: ControlSettings, body: Body) -> None:
        self._settings, self._body = settings, body
        self._response = Response(PRIORS, settings.steer_lag, settings.delay, settings.adapt)
        self._last: Ego | None = None
        self._disturbance = 0.0  # rad of wheel angle that no command explains
        self._asked = 0.0  # rad: the greatest wheel angle of late
        self._pause = 0.0  # s until learning resumes
        self._slip, self._wheel = Slip(settings), Travel(STEERING)

    def update(self, ego: Ego, path: Floats, dt: float) -> tuple[float, float]:
        """The steer command, and the rear axle's offset to the left of the path."""
        settings, body, speed = self._settings, self._body, max(ego.speed, 0.0)
        surprise = self._learn(ego, dt)
        self._disturbance += DISTURBANCE_SHARE * (surprise - self._disturbance)
        lag = course_lag(self._slip.value, speed)
        offset, heading, distance = _errors(path, ego.x, ego.y, ego.yaw, 0.0)
        error, angles, turning = offset, self._response.outputs(dt), self._slip.turning
        if pending := angles[1:]:
            x, y, yaw, turning = self._pose_after(ego, pending, lag, dt)
            offset, heading, distance = _errors(path, x, y, yaw, distance + speed * dt * len(pending))
        # The heading leads the course by its lag, and the offset goes on growing for as long.
        offset += lag * speed * (heading - lag * turning)
        heading -= lag * speed * pose_at(path, distance)[3]
        bend = _leading_bend(
            path, distance + speed * dt / 2, speed * (settings.steer_lag + (1 + YAW_SHARE) * lag)
        )
        angle = self._stanley(offset, heading, bend, speed)

        gain, trim = self._response.gains(dt)
        trim += settings.yaw_damping * self._disturbance
        reach = body.max_steer * interpolate(speed, settings.steer_speeds, settings.steer_map)
        steer = clamp(
            (wheel_angle(math.tan(angle) / body.wheelbase, body) - trim) / (gain * reach), -1.0, 1.0
        )
        self._response.record((self._wheel.move(steer, dt) * reach, 1.0), dt, yaw_lag(lag, dt))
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

    def _pose_after(self, ego: Ego, angles: list[float], lag: float, dt: float) -> tuple[float, ...]:
        """x, y, yaw and the course's rate of turn once the commands still on their way have acted."""
        x, y, yaw, step, turning = ego.x, ego.y, ego.yaw, ego.speed * dt, self._slip.turning
        for angle in angles:
            turn, before = step * curvature_of(angle, self._body), turning
            turning += (turn / dt - turning) * dt / (lag + dt / 2 if lag > dt / 2 else dt)
            course = yaw + turn / 2 - lag * (before + turning) / 2
            x, y, yaw = x + step * math.cos(course), y + step * math.sin(course), yaw + turn
        return x, y, yaw, turning

    def _learn(self, ego: Ego, dt: float) -> float:
        """Take in the last tick's motion, and return the wheel angle by which it differed from the model."""
        last, self._last = self._last, ego
        if last is None or min(ego.speed, last.speed) < LEARNING_SPEED:
            self._slip.turning = 0.0
            return 0.0
        turn = math.remainder(ego.yaw - last.yaw, math.tau)
        speed = (ego.speed + last.speed) / 2
        angle = wheel_angle(turn / (speed * dt), self._body)
        surprise = clamp(angle - self._response.outputs(dt)[0], -GREATEST_SURPRISE, GREATEST_SURPRISE)
        # No wrong gain or delay gives more than was asked for. Steering against a disturbance would look
        # like steering that does nothing, so learning waits until it is over.
        is_disturbed = abs(surprise) > self._asked + LEAST_DISTURBANCE
        self._pause = PAUSE if is_disturbed else self._pause - dt
        if self._pause <= 0:
            self._response.learn(angle, ANGLE_NOISE * (1 / speed + abs(angle)), dt)
        self._slip.observe(last, ego, self._settings.adapt and self._pause <= 0, dt)
        return surprise * min(speed / DAMPING_SPEED, 1.0)


def _leading_bend(path: Floats, distance: float, lead: float) -> float:
    """The curvature to steer for, so that two like lags of `lead` metres in all give the path's."""
    here, halfway = pose_at(path, distance)[3], pose_at(path, distance + lead / 2)[3]
    return 2 * halfway - here


def _errors(path: Floats, x: float, y: float, yaw: float, near: float) -> tuple[float, float, float]:
    """A pose's offset, heading error and distance along the path, given that distance roughly."""
    path_x, path_y, path_yaw, curvature, _, _ = pose_at(path, near)
    cos, sin = math.cos(path_yaw), math.sin(path_yaw)
    along, offset = (x - path_x) * cos + (y - path_y) * sin, (y - path_y) * cos - (x - path_x) * sin
    return offset, math.remainder(yaw - path_yaw - curvature * along, math.tau), near + along
