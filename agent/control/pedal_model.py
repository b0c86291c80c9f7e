"""What the pedals do on level ground: the configured maps, in any gear, with gains that are learned."""

import math

from agent.control.maps import clamp, interpolate, interpolate_row
from agent.control.response import Gain, Response
from agent.control.settings import ControlSettings
from agent.control.travel import PEDAL, Travel

PRIORS = (
    Gain(1.0, 0.25, 0.01, 0.4, 2.5),  # on the engine's pull
    Gain(1.0, 0.3, 0.005, 0.0, 2.0),  # on the engine's drag
    Gain(0.0, 0.5, 0.02, 0.0, 1.0),  # the share of net drag that a freewheel keeps from the wheels
    Gain(1.0, 0.2, 0.005, 0.5, 1.8),  # on the brake
    Gain(0.0, 0.2, 0.02, -1.5, 1.5),  # m/s2 that no map explains
)


class PedalModel:
    """Accelerations are in m/s2, and a `ratio` is a gear's over that of the maps' gear."""

    def __init__(self, settings: ControlSettings) -> None:
        self._settings = settings
        self.response = Response(PRIORS, settings.pedal_lag, settings.delay, settings.adapt)
        self._throttle, self._brake = Travel(PEDAL), Travel(PEDAL)

    def coasting(self, speed: float, ratio: float, dt: float) -> float:
        """The acceleration with neither pedal."""
        _, drag, freewheel, _, bias = self.response.gains(dt)
        return self._row(speed, ratio)[0] * (drag - freewheel) + bias

    def invert(self, wanted: float, speed: float, ratio: float, dt: float) -> tuple[float, float]:
        """The throttle and the brake that give an acceleration."""
        pull, drag, freewheel, brake, bias = self.response.gains(dt)
        row, levels = self._row(speed, ratio), self._settings.throttle_levels
        # A freewheel puts a corner in the map, at the throttle that holds the speed.
        corner = (interpolate(0.0, row, levels), clamp(0.0, row[0], row[-1]))
        points = sorted([corner, *zip(levels, row, strict=True)])
        # From full throttle down, so that the pedal skips any stretch in which it does nothing.
        upper, upper_result = 1.0, math.inf
        for level, value in reversed(points):
            parts = _engine_parts(level, value, row[0])
            result = pull * parts[0] + drag * parts[1] + freewheel * parts[2] + bias
            if result <= wanted:
                return level + (upper - level) * (wanted - result) / (upper_result - result), 0.0
            upper, upper_result = level, result
        return 0.0, min((upper_result - wanted) / (brake * self._full_brake(ratio)), 1.0)

    def press(
        self, throttle: float, brake: float, speed: float, ratio: float, is_open: bool, dt: float
    ) -> float:
        """Note a command, and return the acceleration that it gives before the lag. `is_open` is neutral."""
        throttle, brake = self._throttle.move(throttle, dt), self._brake.move(brake, dt)
        row = self._row(speed, ratio)
        engine = _engine_parts(throttle, interpolate(throttle, self._settings.throttle_levels, row), row[0])
        inputs = (*((0.0, 0.0, 0.0) if is_open else engine), -brake * self._full_brake(ratio), 1.0)
        self.response.record(inputs, dt)
        return sum(gain * value for gain, value in zip(self.response.gains(dt), inputs, strict=True))

    def hold(self, dt: float) -> None:
        """Note a tick at rest on the brake."""
        self._throttle.position = self._brake.position = 0.0
        self.response.record((0.0, 0.0, 0.0, 0.0, 1.0), dt)

    def _row(self, speed: float, ratio: float) -> list[float]:
        """The acceleration at each of `throttle_levels`: the map's at the same engine speed, geared."""
        row = interpolate_row(speed * ratio, self._settings.pedal_speeds, self._settings.throttle_map)
        scale = ratio * self._lightness(ratio)
        return [value * scale for value in row]

    def _full_brake(self, ratio: float) -> float:
        return self._settings.brake_deceleration * self._lightness(ratio)

    def _lightness(self, ratio: float) -> float:
        """The car's inertia in the maps' gear, over that in another. The engine weighs more in a low one."""
        engine = self._settings.engine_inertia
        return (1 + engine) / (1 + engine * ratio**2)


def _engine_parts(throttle: float, mapped: float, coasting: float) -> tuple[float, float, float]:
    """Split a mapped acceleration into the parts that the first three of `PRIORS` scale."""
    drag = (1 - throttle) * coasting
    return mapped - drag, drag, max(-mapped, 0.0)
