"""How a drive felt, over every tick: comfort by nuPlan's bounds, peak accelerations, and speeding."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ssc.arrays import Floats

WINDOW = 0.45  # s over which every rate of change is taken
MOVING = 0.5  # m/s
BRAKING, ACCELERATION, LATERAL_ACCELERATION = -4.05, 2.40, 4.89  # m/s2
JERK = 4.13  # m/s3, along the car
YAW_RATE = 0.95  # rad/s


class Ride(NamedTuple):
    """One drive, or several pooled. The peaks are of all ticks, moving or not."""

    moving_seconds: int = 0
    comfortable_seconds: int = 0  # of the moving ones
    braking: float = 0.0  # m/s2, at most 0
    acceleration: float = 0.0  # m/s2, at least 0
    lateral_acceleration: float = 0.0  # m/s2, to either side
    jerk: float = 0.0  # m/s3, of either sign
    yaw_rate: float = 0.0  # rad/s, to either side
    over_limit: float | None = None  # m/s, at least 0; None where no limit is known

    @property
    def comfortable(self) -> float | None:
        """The share of the moving seconds that are comfortable, or None if the car never moved."""
        return self.comfortable_seconds / self.moving_seconds if self.moving_seconds else None

    def plain(self) -> dict[str, Any]:
        """The fields and the share, rounded, as result files and analyses hold them."""
        figures = {"comfortable": self.comfortable, **self._asdict()}
        return {name: None if value is None else round(value, 4) for name, value in figures.items()}


class SmoothedMotion(NamedTuple):
    """The smoothed motion at each of n ticks."""

    along: Floats  # (n,) m/s2 forward
    across: Floats  # (n,) m/s2, towards growing yaw
    jerk: Floats  # (n,) m/s3 forward
    yaw_rate: Floats  # (n,) rad/s


def measure_ride(times: Floats, speeds: Floats, yaws: Floats, limits: Floats | None = None) -> Ride:
    """Judge ticks at rising `times` (s) of any step, from forward `speeds` (m/s) and `yaws` (rad), all (n,).

    The drive is cut into seconds from its first tick. A second is moving if any of its ticks is, and
    comfortable only if all of them are within every bound. `limits` is (n,) m/s, and infinite where unknown.
    """
    if not len(times):
        return Ride()
    along, across, jerk, yaw_rate = smoothed_motion(times, speeds, yaws)
    within = (along >= BRAKING) & (along <= ACCELERATION) & (np.abs(across) <= LATERAL_ACCELERATION)
    within &= (np.abs(jerk) <= JERK) & (np.abs(yaw_rate) <= YAW_RATE)
    seconds = _second_of_each(times)
    moving = np.unique(seconds[np.abs(speeds) > MOVING])
    excess = np.empty(0) if limits is None else (np.abs(speeds) - limits)[np.isfinite(limits)]
    return Ride(
        moving_seconds=len(moving),
        comfortable_seconds=len(np.setdiff1d(moving, seconds[~within])),
        braking=float(along.min(initial=0.0)),
        acceleration=float(along.max(initial=0.0)),
        lateral_acceleration=float(np.abs(across).max()),
        jerk=float(np.abs(jerk).max()),
        yaw_rate=float(np.abs(yaw_rate).max()),
        over_limit=float(excess.max(initial=0.0)) if len(excess) else None,
    )


def pool_rides(rides: Iterable[Ride]) -> Ride:
    """Several drives as one: the seconds add up, and each peak is the worst."""
    pool = [Ride(), *rides]
    return Ride(
        moving_seconds=sum(ride.moving_seconds for ride in pool),
        comfortable_seconds=sum(ride.comfortable_seconds for ride in pool),
        braking=min(ride.braking for ride in pool),
        acceleration=max(ride.acceleration for ride in pool),
        lateral_acceleration=max(ride.lateral_acceleration for ride in pool),
        jerk=max(ride.jerk for ride in pool),
        yaw_rate=max(ride.yaw_rate for ride in pool),
        over_limit=max((ride.over_limit for ride in pool if ride.over_limit is not None), default=None),
    )


def smoothed_motion(times: Floats, speeds: Floats, yaws: Floats) -> SmoothedMotion:
    """What `measure_ride` judges. As in nuPlan, the jerk is the rate of the smoothed acceleration."""
    along, yaw_rate = _rate(times, speeds), _rate(times, np.unwrap(yaws))
    return SmoothedMotion(along, speeds * yaw_rate, _rate(times, along), yaw_rate)


def _rate(times: Floats, values: Floats) -> Floats:
    """The mean rate of change in a window around each tick, which at the ends slides into the drive."""
    span = min(WINDOW, float(times[-1] - times[0]))
    starts = np.clip(times - span / 2, times[0], times[-1] - span)
    change = np.interp(starts + span, times, values) - np.interp(starts, times, values)
    return np.asarray(change / max(span, 1e-9))


def _second_of_each(times: Floats) -> Floats:
    """A last tick that falls on a whole second closes the second before it."""
    elapsed = np.round(times - times[0], 4)  # simulators' clocks drift by less
    return np.asarray(np.minimum(np.floor(elapsed), max(math.ceil(elapsed[-1]) - 1, 0)))
