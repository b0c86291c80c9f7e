"""Drives a short manoeuvre with no controller, and fits the maps to what the car did."""

import math
from collections.abc import Callable, Sequence
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np

from agent.control.gearbox import Gearbox
from agent.control.maps import GRAVITY, wheel_angle
from agent.control.response import DELAYS
from agent.control.settings import ControlSettings
from agent.control.slip import Slip, course_lag, yaw_lag
from agent.control.travel import PEDAL, STEERING, Rates, Travel
from agent.decision import Command
from ssc.arrays import Floats
from ssc.errors import InputError
from ssc.scene import Body, Ego

STAGES = (1.0, 2.5, 4.0, 6.0, 8.5, 11.0, 14.0, 17.0, 19.0)  # m/s that the car hunts about, in turn
PULSES = 14  # in each stage
PULSE = 0.4  # s for which a command is held
BRAKING_SPEED = 10.0  # m/s; slower, the wheels may lock, which says nothing about the brake's gain
SWERVE = 2.0  # m/s2 across
TIGHTEST = 0.08  # 1/m
LAGS = np.arange(0.0, 0.31, 0.02)  # s
MOVING = 0.4  # m/s
LEAST_TICKS = 200
SMOOTHING = 0.5  # the weight of a bend in a map, against that of one tick


class Recording(NamedTuple):
    """n commands, and the n + 1 states between which they were sent."""

    commands: list[Command]
    states: list[Ego]
    dt: float


class Calibration(NamedTuple):
    """Fitted settings, and the median error of what they predict for the manoeuvre."""

    settings: ControlSettings
    acceleration_error: float  # m/s2
    yaw_rate_error: float  # rad/s


def drive_manoeuvre(
    step: Callable[[Command], Ego], body: Body, settings: ControlSettings, dt: float
) -> Recording:
    """Pulse the pedals and weave, ever faster, for 50 s and about 500 m. `step` advances the car one tick."""
    gearbox = Gearbox(settings, body)
    start = step(Command(brake=1.0, gear=gearbox.update(0.0)))
    recording = Recording([], [start], dt)
    faster = cycle((0.75, 0.5, 1.0))
    slower = cycle(((0.0, 0.0), (0.25, 0.0), (0.0, 0.6), (0.4, 0.0), (0.0, 0.3)))
    for target in np.repeat(STAGES, PULSES):
        ego = recording.states[-1]
        throttle, brake = (next(faster), 0.0) if ego.speed < target else next(slower)
        brake *= ego.speed > BRAKING_SPEED
        command = Command(throttle, _weave(ego, start, body), brake, gearbox.update(0.0))
        for _ in range(round(PULSE / dt)):
            recording.commands.append(command)
            recording.states.append(step(command))
    return recording


def _weave(ego: Ego, start: Ego, body: Body) -> float:
    """A steer that always turns back towards the line on which the car started."""
    offset = (ego.y - start.y) * math.cos(start.yaw) - (ego.x - start.x) * math.sin(start.yaw)
    astray = math.remainder(ego.yaw - start.yaw, math.tau) + 0.01 * offset
    curvature = min(SWERVE / max(ego.speed, 1.0) ** 2, TIGHTEST)
    return math.copysign(wheel_angle(curvature, body) / body.max_steer, -astray)


def fit_maps(recording: Recording, body: Body, settings: ControlSettings) -> Calibration:
    """`settings` with the maps, slip, lags and delay that explain the recording best."""
    dt, states = recording.dt, Ego(*np.array(recording.states).T)
    throttle, steer, brake, _ = np.array(recording.commands).T
    throttle, steer, brake = (
        _moved(throttle, PEDAL, dt),
        _moved(steer, STEERING, dt),
        _moved(brake, PEDAL, dt),
    )
    speeds = np.asarray(states.speed)
    speed, moving = (speeds[1:] + speeds[:-1]) / 2, np.minimum(speeds[1:], speeds[:-1]) > MOVING
    if moving.sum() < LEAST_TICKS:
        raise InputError("the car hardly moved under throttle, so there is nothing to fit")

    # Angles are scaled by speed, so that errors count as they do in the yaw rate.
    curvature = np.diff(np.unwrap(states.yaw)) / dt / np.maximum(speed, MOVING)
    angle = np.array([wheel_angle(value, body) for value in curvature])
    inputs = _hats(speed, settings.steer_speeds) * (steer * body.max_steer)[:, None]
    # Where the manoeuvre says little, the map keeps the shape that it had.
    shape = 0.3 * np.diff(np.diag(1 / np.array(settings.steer_map)), axis=0)
    slip = _fit_slip(recording, settings)
    lags = np.array([yaw_lag(course_lag(slip, value), dt) for value in np.maximum(speed, 0.0)])
    steering = _best_fit(inputs, angle, moving * speed / body.wheelbase, shape, range(DELAYS), lags, dt)

    cells = (
        _hats(speed, settings.pedal_speeds)[:, :, None] * _hats(throttle, settings.throttle_levels)[:, None]
    )
    inputs = np.c_[cells.reshape(len(speed), -1), -brake]
    acceleration = np.diff(speeds) / dt + GRAVITY * np.sin(np.asarray(states.pitch)[1:])
    pedals = _best_fit(
        inputs, acceleration, 1.0 * moving, _map_bends(settings), [steering.delay], 0 * lags, dt
    )

    fitted = settings._replace(
        delay=round(min(steering.delay * dt, 0.3), 3),
        steer_lag=round(steering.lag, 3),
        tyre_slip=round(slip, 4),
        pedal_lag=round(pedals.lag, 3),
        steer_map=tuple(steering.values.round(3).tolist()),
        throttle_map=_rising_rows(pedals.values[:-1].reshape(cells.shape[1:])),
        brake_deceleration=round(float(pedals.values[-1]), 2),
    )
    return Calibration(fitted, pedals.error, steering.error)


def _moved(commands: Floats, rates: Rates, dt: float) -> Floats:
    travel = Travel(rates)
    return np.array([travel.move(command, dt) for command in commands.tolist()])


def _fit_slip(recording: Recording, settings: ControlSettings) -> float:
    slip = Slip(settings)
    for last, ego in pairwise(recording.states):
        if min(last.speed, ego.speed) > MOVING:
            slip.observe(last, ego, True, recording.dt)
    return slip.value


class _Fit(NamedTuple):
    values: Floats
    delay: int
    lag: float
    error: float  # median, weighted
    misfit: float  # mean, weighted


def _best_fit(
    inputs: Floats,
    output: Floats,
    weights: Floats,
    penalty: Floats,
    delays: Sequence[int],
    known: Floats,
    dt: float,
) -> _Fit:
    """Fit `output = inputs @ values` for each delay and lag, keeping `penalty @ values` small.

    `known` is (n,): the seconds of lag that are known at each tick, to which the fitted lag is added.
    """
    used, fits = weights > 0, []
    for lag in LAGS:
        lagged = _lagged(inputs, -np.expm1(-dt / np.maximum(known + lag, 1e-9)))
        for delay in delays:
            late = np.pad(lagged, ((delay, 0), (0, 0)))[: len(lagged)]
            values, errors = _solve((late * weights[:, None])[used], (output * weights)[used], penalty)
            fits.append(_Fit(values, delay, float(lag), float(np.median(errors)), float(errors.mean())))
    return min(fits, key=lambda fit: fit.misfit)


def _lagged(inputs: Floats, shares: Floats) -> Floats:
    """(n, k) after a first-order lag that closes the given share of the gap in each tick."""
    lagged, state = np.empty_like(inputs), np.zeros(inputs.shape[1])
    for tick, share in enumerate(shares):
        lagged[tick] = state = state + share * (inputs[tick] - state)
    return lagged


def _solve(matrix: Floats, target: Floats, penalty: Floats) -> tuple[Floats, Floats]:
    """Values and absolute errors, by least squares in which jolts and skids are given little weight."""
    trust = np.ones(len(target))
    for _ in range(4):
        weighted = matrix.T * trust
        values = np.linalg.lstsq(weighted @ matrix + penalty.T @ penalty, weighted @ target, rcond=None)[0]
        errors = np.abs(matrix @ values - target)
        trust = 1 / (1 + (errors / (4 * np.median(errors) + 1e-9)) ** 2)
    return np.asarray(values, dtype=np.float64), errors


def _hats(values: Floats, knots: Sequence[float]) -> Floats:
    """(n, k): the weight of each knot in linear interpolation."""
    return np.column_stack([np.interp(values, knots, row) for row in np.eye(len(knots))])


def _map_bends(settings: ControlSettings) -> Floats:
    """Rows that measure how far the throttle map is from straight, either way. The brake's column is zero."""
    speeds, levels = np.array(settings.pedal_speeds), np.array(settings.throttle_levels)

    def bends(knots: Floats) -> Floats:
        steps = np.diff(knots)[:, None]
        return np.diff(np.diff(np.eye(len(knots)), axis=0) / steps, axis=0) * steps.mean()

    rows = np.vstack(
        [np.kron(bends(speeds), np.eye(len(levels))), np.kron(np.eye(len(speeds)), bends(levels))]
    )
    return SMOOTHING * np.pad(rows, ((0, 0), (0, 1)))


def _rising_rows(table: Floats) -> tuple[tuple[float, ...], ...]:
    """The table, rounded, with each row raised where it must be to have an inverse."""
    ramp = 0.05 * np.arange(table.shape[1])
    return tuple(map(tuple, (np.maximum.accumulate(table - ramp, axis=1) + ramp).round(2).tolist()))
