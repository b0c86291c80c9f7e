"""The baseline's low-speed mode (Werling et al. 2010): l is a quintic of s, so it rests when the car does.

A quintic of time goes on moving sideways while the car slows down, which turns it across the road.
"""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats
from ssc.frenet import STEP
from ssc.optimizer import Outcome, Request
from ssc.qp.path_program import RUN_OUT, lay_path
from ssc.qp.trajectory import DISTANCE, PATH_CURVATURE, PATH_S, Trajectory
from ssc.safety.check import first_contact
from ssc.safety.fallback import through_states
from ssc.scene import Body

_LEAST_PACE = 1.5  # m/s: paths keep a length that can be steered, even for a car that stays at rest
_RECOVERY = 0.3  # m by which a car that starts over an edge may swing farther out as it turns back
_TOLERANCE = 1e-6


class Weights(NamedTuple):
    """Of a primitive's cost. Jerk and acceleration count as mean squares, the errors as squares."""

    jerk: float
    acceleration: float
    offset: float
    speed: float


class Sampling(NamedTuple):
    """The end states to try, and what they are judged by."""

    offset: float  # m, the target
    speed: float  # m/s, the target
    offsets: Floats  # (a,) m
    speeds: Floats  # (b,) m/s
    durations: Floats  # (c,) s, rising
    times: Floats  # (k + 1,) s: the time steps of the futures
    weights: Weights
    outline: Body  # the car with its margins
    rules: list[tuple[float, float, float]]  # from when and until when the axle may not pass which s


class _Path(NamedTuple):
    cost: float
    rows: Floats  # (n, 7) as `Trajectory.path`
    usable: float  # m of it that can be steered and are on the road


class _Profile(NamedTuple):
    cost: float
    states: Floats  # (k + 1, 3): distance along the path, speed and acceleration at the time steps
    points: Floats  # (k, 6) as `Trajectory.points`
    slices: int  # time steps until its end state; like fop, this mode checks no farther


def cheapest_primitive(request: Request, sampling: Sampling) -> Outcome:
    """The cheapest pair of a path and a speed profile that is within the limits and touches nothing."""
    profiles = _profiles(request, sampling)
    if not profiles:
        return Outcome(None, rejection="no primitive is valid: acceleration")
    length = max(profile.states[-1, 0] for profile in profiles) + RUN_OUT
    least, best = math.inf, None
    blockers: list[int] = []
    for offset in sorted(sampling.offsets, key=lambda offset: abs(offset - sampling.offset)):
        if sampling.weights.offset * (offset - sampling.offset) ** 2 + profiles[0].cost >= least:
            break  # no path to this offset or a farther one can be cheaper
        for duration in sampling.durations[::-1]:
            path = _path(request, sampling, offset, duration, length)
            cheaper = [profile for profile in profiles if path.cost + profile.cost < least]
            if profile := _first_valid(path, cheaper, request, sampling, blockers):
                least, best = path.cost + profile.cost, Trajectory(path.rows, sampling.times, profile.points)
    if best is not None:
        return Outcome(best)
    reason, blocker = ("collision", blockers[0]) if blockers else ("limits", -1)
    return Outcome(None, rejection=f"no primitive is valid: {reason}", obstacle=blocker)


def _first_valid(
    path: _Path, profiles: list[_Profile], request: Request, sampling: Sampling, blockers: list[int]
) -> _Profile | None:
    """The first profile that may be driven on a path. The futures that others touch go into `blockers`."""
    space, step = request.space, sampling.times.item(1)
    for profile in profiles:
        if _is_allowed(path, profile, request, sampling):
            trajectory = Trajectory(path.rows, sampling.times, profile.points)
            until = np.minimum(request.until, profile.slices)
            row = first_contact(trajectory, space.futures, until, step, sampling.outline, space.line)
            if row < 0:
                return profile
            blockers.append(row)
    return None


def _effort(weights: Weights, acceleration: Floats, jerk: Floats) -> float:
    """The cost of one polynomial, without that of its end state."""
    comfort = weights.acceleration * (acceleration @ acceleration) + weights.jerk * (jerk @ jerk)
    return float(comfort / len(jerk))


def _profiles(request: Request, sampling: Sampling) -> list[_Profile]:
    """The quartics that keep to the limits, or exceed them no more than the start does; cheapest first."""
    start, limits = request.start, request.limits
    least = min(-limits.braking, start.acceleration) - _TOLERANCE
    most = max(limits.acceleration, start.acceleration) + _TOLERANCE
    every = (_profile(request, sampling, end, span) for end in sampling.speeds for span in sampling.durations)
    within = [each for each in every if least <= each.states[:, 2].min() and each.states[:, 2].max() <= most]
    return sorted(within, key=lambda each: each.cost)


def _profile(request: Request, sampling: Sampling, end: float, duration: float) -> _Profile:
    """The quartic that reaches the speed `end` after `duration` seconds, and then holds it."""
    speed, gain, weights = request.start.speed, request.start.acceleration, sampling.weights
    cubic = (end - speed) / duration**2 - 2 * gain / (3 * duration)
    quartic = (speed - end) / (2 * duration**3) + gain / (4 * duration**2)
    t = np.minimum(sampling.times, duration)
    states = np.empty((len(t), 3))
    states[:, 0] = t * (speed + t * (gain / 2 + t * (cubic + t * quartic))) + end * (sampling.times - t)
    states[:, 1] = speed + t * (gain + t * (3 * cubic + 4 * quartic * t))
    states[:, 2] = gain + t * (6 * cubic + 12 * quartic * t)
    count = int(np.searchsorted(sampling.times, duration + _TOLERANCE))
    cost = _effort(weights, states[:count, 2], 6 * cubic + 24 * quartic * t[:count])
    if (backwards := states[:, 1] < -_TOLERANCE).any():  # brakes hold a car, and do not reverse it
        halt = max(int(backwards.argmax()), 1)
        states[halt:], end = (states[: halt + 1, 0].max(), 0.0, 0.0), 0.0
    points = through_states(request.space.line, sampling.times, states).points
    return _Profile(cost + weights.speed * (end - sampling.speed) ** 2, states, points, count - 1)


def _path(request: Request, sampling: Sampling, end: float, duration: float, length: float) -> _Path:
    """The quintic l(s) to the offset `end` over as far as the car gets in `duration` s, and `length` m on."""
    pace = max((request.start.speed + sampling.speed) / 2, _LEAST_PACE)
    start, space, weights = request.start, request.space, sampling.weights
    breaks = start.s + np.array([0.0, pace * duration, pace * duration + length])
    states = np.array([[start.offset, start.slope, start.bend], [end, 0.0, 0.0], [end, 0.0, 0.0]])
    rows, track = lay_path(space.line, breaks, through_states(space.line, breaks, states).points, 0.0)
    # Priced as if driven at the pace, so that the weights mean the same in both modes.
    sideways = track[: math.ceil(pace * duration / STEP) + 1, 2] * pace**2
    cost = _effort(weights, sideways, np.diff(sideways) * pace / STEP)
    return _Path(cost + weights.offset * (end - sampling.offset) ** 2, rows, _usable(request, rows, track))


def _usable(request: Request, rows: Floats, track: Floats) -> float:
    """The metres before a path (n, 7) with its track (n, 4) first bends or turns too far, or leaves the road.

    A start that breaks one of these bounds may go on doing so, or the car could never recover.
    """
    space, limits = request.space, request.limits
    bend, heading = np.abs(rows[:, PATH_CURVATURE]), np.arctan(track[:, 1])
    right, left = space.paved[np.clip(np.rint(rows[:, PATH_S] / STEP).astype(int), 0, len(space.line) - 1)].T
    ends = track[:, 0] + np.outer([-space.body.rear, space.body.front], np.sin(heading))
    over = np.maximum(right - ends, ends - left).max(axis=0)
    broken = over > (over[0] + _RECOVERY if over[0] > 0 else 0.0)
    broken |= bend > max(limits.curvature, bend[0])
    broken |= np.abs(heading) > max(limits.heading, abs(heading[0]))
    return rows.item(broken.argmax() - 1, DISTANCE) if broken.any() else math.inf


def _is_allowed(path: _Path, profile: _Profile, request: Request, sampling: Sampling) -> bool:
    """Whether a pair keeps to the usable path, the lateral acceleration, red lights and stop signs."""
    distances, speeds, _ = profile.states[: profile.slices + 1].T
    if distances[-1] > path.usable:
        return False
    along, times = path.rows[:, DISTANCE], sampling.times[: profile.slices + 1]
    sideways = speeds**2 * np.abs(np.interp(distances, along, path.rows[:, PATH_CURVATURE]))
    if sideways.max() > max(request.limits.lateral_acceleration, sideways[0]):
        return False
    s = np.interp(distances, along, path.rows[:, PATH_S])
    return not any(
        (s[(times >= t_from) & (times <= t_to)] > max(stop, s[0]) + _TOLERANCE).any()
        for t_from, t_to, stop in sampling.rules
    )
