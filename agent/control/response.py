"""Learns, while driving, how strongly and how late an actuator answers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats
from ssc.jit import kernel

DELAYS = 7  # candidates, from 0 ticks up
MEMORY = 0.997  # per tick, of each delay's misfit
SWITCH_MARGIN = 3.0  # of misfit, in squared standard deviations, before another delay is believed
OUTLIER = 2.0  # standard deviations; a gear change, a kerb or a push counts for no more than this
DISTURBANCE = 4.0  # standard deviations; beyond this it counts for less and less, and favours no delay


class Gain(NamedTuple):
    """What is believed of one gain before the car has moved."""

    value: float
    spread: float  # standard deviation
    drift: float  # standard deviation of its change in one tick
    least: float
    most: float


class Response:
    """Models an output as gains times inputs, after a first-order lag and a delay of whole ticks.

    One Kalman filter runs for each candidate delay, and the one that has predicted best is believed.
    """

    def __init__(self, priors: Sequence[Gain], lag: float, delay: float, adapt: bool) -> None:
        self._priors = np.array(priors, dtype=float)
        self._lag, self._prior_delay, self._adapt = lag, delay, adapt
        self._inputs = np.zeros((DELAYS, len(priors)))  # after the lag, newest first
        self._gains = np.tile(self._priors[:, 0], (DELAYS, 1))
        self._covariances = np.tile(np.diag(self._priors[:, 1] ** 2), (DELAYS, 1, 1))
        self._misfits = np.zeros(DELAYS)
        self._best = -1

    def delay(self, dt: float) -> int:
        """Ticks that pass before an input starts to act."""
        if self._best < 0:
            self._best = min(round(self._prior_delay / dt), DELAYS - 1)
        return self._best

    def gains(self, dt: float) -> list[float]:
        """The gains that are believed now."""
        return self._gains[self.delay(dt)].tolist()  # type: ignore[no-any-return]

    def outputs(self, dt: float) -> list[float]:
        """The modelled output in the last tick, then in each tick that earlier inputs have decided."""
        delay = self.delay(dt)
        return _outputs(self._inputs, self._gains, delay).tolist()  # type: ignore[no-any-return]

    def record(self, inputs: tuple[float, ...], dt: float, more_lag: float = 0.0) -> None:
        """Note the inputs that are being sent. `more_lag` is added to the time constant for this tick."""
        lag = self._lag + more_lag
        _push(self._inputs, np.array(inputs, np.float64), 1 - math.exp(-dt / lag) if lag else 1.0)

    def learn(self, output: float, noise: float, dt: float) -> None:
        """Take in the output measured over the last tick; `noise` is its standard deviation."""
        if self._adapt:
            delay = self.delay(dt)
            best = _learn(
                self._gains, self._covariances, self._misfits, self._inputs, self._priors, output, noise
            )
            if self._misfits[best] < self._misfits[delay] - SWITCH_MARGIN:
                self._best = best


@kernel
def _outputs(inputs: Floats, gains: Floats, delay: int) -> Floats:
    outputs = np.zeros(delay + 1)
    for k in range(delay + 1):
        for i in range(inputs.shape[1]):
            outputs[k] += inputs[delay - k, i] * gains[delay, i]
    return outputs


@kernel
def _push(history: Floats, inputs: Floats, share: float) -> None:
    for i in range(len(inputs)):
        for k in range(len(history) - 1, 0, -1):
            history[k, i] = history[k - 1, i]
        history[0, i] += share * (inputs[i] - history[0, i])


@kernel
def _learn(
    gains: Floats,
    covariances: Floats,
    misfits: Floats,
    inputs: Floats,
    priors: Floats,
    output: float,
    noise: float,
) -> int:
    """Update the filter of every delay in place, and return the delay with the least misfit."""
    count, best = len(priors), 0
    lever = np.empty(count)
    for d in range(len(gains)):
        surprise, variance = output, noise * noise
        for i in range(count):
            if covariances[d, i, i] < priors[i, 1] * priors[i, 1]:
                covariances[d, i, i] += priors[i, 2] * priors[i, 2]
            lever[i] = 0.0
            for j in range(count):
                lever[i] += covariances[d, i, j] * inputs[d, j]
            surprise -= gains[d, i] * inputs[d, i]
            variance += inputs[d, i] * lever[i]
        size = surprise * surprise / variance
        misfits[d] = MEMORY * misfits[d] + math.log(1.0 + min(size, DISTURBANCE * DISTURBANCE))
        variance *= max(1.0, size / (OUTLIER * OUTLIER)) * max(1.0, size / (DISTURBANCE * DISTURBANCE))
        for i in range(count):
            gains[d, i] = min(max(gains[d, i] + lever[i] * surprise / variance, priors[i, 3]), priors[i, 4])
            for j in range(count):
                covariances[d, i, j] -= lever[i] * lever[j] / variance
        if misfits[d] < misfits[best]:
            best = d
    return best
