"""The ego's half of a rollout: speed caps, stops and IDM, under a limit on jerk."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Bools, Floats
from ssc.corridor.edges import along_track
from ssc.frenet import CURVATURE, CURVATURE_SLOPE, STEP, station
from ssc.jit import kernel
from ssc.mpdm.conflicts import Regions
from ssc.mpdm.situation import EgoModel, Way
from ssc.mpdm.tuning import TUNING
from ssc.state import curvature_of

# What holds a rollout back, besides a region.
NOTHING, STOP, LANE_END, EDGE = -1, -2, -3, -4
_UNDER_CAP = 0.16  # m/s
_SLAM = 40.0  # m/s3
_ENGINE, _ENGINE_GAIN = 3.4, 0.35  # m/s2 that an engine gives at rest, and more for each m/s
_CREEP = 0.08  # m/s: a car that slows to this is at rest
_TAPER = 1.2  # m/s from which a stop eases off the brake


class Effort(NamedTuple):
    """How hard a rollout drives."""

    acceleration: float  # m/s2
    lateral_acceleration: float  # m/s2
    jerk: float  # m/s3
    over_limit: float  # m/s
    spacing: float  # share of the usual gaps to a leader
    discomfort: float  # its price
    breach: float  # the price of the rules that it breaks


class Course(NamedTuple):
    """The road ahead along one path, at one effort."""

    effort: Effort
    speeds: Floats  # (m,) to aim for
    cruise: Floats  # (m,) beyond which it does not pull
    stretch: Floats  # (m,) m of path for each m of s
    curvatures: Floats  # (m,)
    gaps: Floats  # (r,) m to stop short of each region; negative for one that is never a leader
    stop_at: float  # is kept, by hard braking if need be
    lane_end: float  # is kept if comfortable braking will do


class Hold(NamedTuple):
    """How a rollout lets others go first."""

    ceiling: Floats  # (k,) the s not to pass in each slice
    glides: bool  # it slows just enough to keep under the ceiling
    line: float  # or else it makes for a stop here,
    release: int  # until this slice
    behind: Bools  # (r,) the regions that come from behind, and are not let by


class EgoStates(NamedTuple):
    """The rear axle at k + 1 times."""

    s: Floats
    speeds: Floats
    accelerations: Floats


@kernel
def new_motion(ego: EgoModel) -> EgoStates:
    """Room for a motion, with the start in it."""
    table = np.empty((3, ego.slices + 1))
    table[0, 0], table[1, 0], table[2, 0] = ego.start.s, ego.start.speed, ego.start.acceleration
    return EgoStates(table[0], table[1], table[2])


@kernel
def comfortable_braking(ego: EgoModel) -> float:
    """The most m/s2 that a rollout uses without need."""
    return 0.9 * ego.limits.braking


@kernel
def _planned_braking(ego: EgoModel) -> float:
    return min(ego.settings.braking, 0.75 * ego.limits.braking)


@kernel
def calm_effort(ego: EgoModel) -> Effort:
    """The way that the car drives unless traffic calls for more."""
    along = min(ego.settings.acceleration, 0.94 * ego.limits.acceleration)
    across = min(ego.settings.lateral_acceleration, 0.86 * ego.limits.lateral_acceleration)
    return Effort(along, across, TUNING.jerk, 0.0, 1.0, TUNING.effort * ego.eagerness, 0.0)


@kernel
def speed_profile(ego: EgoModel, way: Way, track: Floats, effort: Effort) -> Floats:
    """(3, m): the speed that caps and curves allow with room to brake, the stretch, and the curvature."""
    line, origin = way.road.line, ego.start.s
    caps, out = along_track(way.speed_caps, origin, len(track), 1.0), np.full((3, len(track)), math.inf)
    for i in range(len(track)):
        j = station(origin + i * STEP, len(line))
        out[1, i] = math.sqrt((1 - line[j, CURVATURE] * track[i, 0]) ** 2 + track[i, 1] ** 2)
        out[2, i] = curvature_of(
            line[j, CURVATURE], line[j, CURVATURE_SLOPE], track[i, 0], track[i, 1], track[i, 2]
        )
        # A cap of zero is a stop, which is made by its own law.
        cap = min(caps[i] + effort.over_limit if caps[i] > 0 else math.inf, ego.limits.speed) - _UNDER_CAP
        curve_speed = math.sqrt(effort.lateral_acceleration / max(abs(out[2, i]), 1e-6))
        # A cube's cap is that of its sharpest bend, so a curve's speed is kept for a little way after it.
        for later in range(i, min(i + 5, len(track))):
            out[0, later] = min(out[0, later], curve_speed)
        caps[i], out[0, i] = min(cap, curve_speed), min(out[0, i], cap)
    braking = _planned_braking(ego)
    for i in range(len(track) - 2, -1, -1):
        # The speed law lags, so each cap is brought forward by the road that it takes to settle.
        if caps[i + 1] < caps[i] - 0.02:
            for j in range(max(i - int(TUNING.response * caps[i + 1] / STEP), 0), i + 1):
                out[0, j] = min(out[0, j], caps[i + 1])
        out[0, i] = min(out[0, i], math.sqrt(out[0, i + 1] ** 2 + 2 * braking * STEP))
    return out


@kernel
def cruising(speeds: Floats, effort: Effort) -> Floats:
    """(m,): the speeds worth pulling for. A calm driver gains none that the next bend would take back."""
    out = speeds.copy()
    for i in range(len(out) - 2 if effort.jerk == TUNING.jerk else -1, -1, -1):
        out[i] = min(out[i], math.sqrt(out[i + 1] ** 2 + 2 * TUNING.coasting * STEP))
    return out


@kernel
def free_run(ego: EgoModel, way: Way, samples: int) -> tuple[Floats, Floats]:
    """The fields of `FreeRun`."""
    start, effort = ego.start, calm_effort(ego)
    profile, speeds, speed = (
        speed_profile(ego, way, np.zeros((samples, 3)), effort),
        np.empty(samples),
        start.speed,
    )
    for i in range(samples):
        to_stop = max(way.goals.stop_at - start.s - i * STEP, 0.0)
        allowed = min(profile[0, i], math.sqrt(2 * ego.settings.braking * to_stop))
        slowest = math.sqrt(max(speed**2 - 2 * ego.limits.braking * STEP, 0.0))
        speeds[i] = speed = max(min(allowed, math.sqrt(speed**2 + 2 * effort.acceleration * STEP)), slowest)
    s = np.full(ego.slices + 1, start.s)
    for k in range(ego.slices):
        rising = start.speed + effort.acceleration * (k + 0.5) * ego.step
        s[k + 1] = s[k] + min(speeds[station(s[k] - start.s, samples)], rising) * ego.step
    return speeds, s


@kernel
def _stopping(ego: EgoModel, speed: float, distance: float, spare: float) -> float:
    """The acceleration that stops after `distance`. Up to `spare` m more are given up before comfort is."""
    braking, comfortable = _planned_braking(ego), comfortable_braking(ego)
    if distance < 0.5 + min(spare, 1.0) and speed < _CREEP:
        return -1.0
    allowed = math.sqrt(2 * braking * max(distance - 0.3 * speed, 0.0))
    taper = 1 + min(_TAPER / max(speed, 0.1), 1.0) ** 2 / 3
    wanted = -taper * speed**2 / (2 * max(distance, 0.01)) + max(allowed - speed, 0.0) / TUNING.response
    needed = speed**2 / (2 * max(distance + spare, 0.02))
    gentle = min(comfortable, max(math.sqrt(4 * speed), 1.15 * needed))
    return max(wanted, -max(gentle, 1.1 * needed if needed > comfortable else 0.0))


@kernel
def _following(
    ego: EgoModel, effort: Effort, speed: float, gap: float, lead: float, standstill: float
) -> float:
    """IDM's interaction term, braking no harder than is comfortable unless the gap demands it."""
    reserve = min(0.2 + 0.15 * speed, 1.5)
    if lead < 0.3:
        return _stopping(ego, speed, gap - standstill, standstill - reserve)
    if lead > speed + 3:
        return math.inf  # it is drawing away
    approach = speed * (speed - lead) / (2 * math.sqrt(effort.acceleration * _planned_braking(ego)))
    least = standstill * min(max(1.4 - lead / 5, 0.6), 1.0)  # room to steer out matters only behind a stop
    desired = max(least - max(lead - speed, 0.0), min(least, 0.5))
    desired += max(speed * max(ego.settings.headway * effort.spacing, ego.step) + approach, 0.0)
    needed = max(speed - lead, 0.0) ** 2 / (2 * max(gap - reserve, 0.05))
    # A gap that is short but no longer shrinking is opened gently.
    gentle = min(max(1.0 + speed - lead, 0.5), comfortable_braking(ego))
    return max(effort.acceleration * (1 - (desired / max(gap, 0.1)) ** 2), -max(gentle, 1.15 * needed))


@kernel
def _behind_leaders(
    ego: EgoModel, course: Course, regions: Regions, k: int, s: float, speed: float, behind: Bools
) -> tuple[float, int]:
    """The acceleration that the regions ahead allow in slice k, and the one that allows least.

    `behind` (r,) notes those that the car has got in front of: their futures may go on through it.
    """
    least, by, last = math.inf, NOTHING, ego.horizon - 1
    for r in range(len(regions.rows)):
        if regions.near[r, k] == math.inf:
            continue
        behind[r] |= regions.near[r, k] < s and regions.fronts[r, k] < s + ego.body.front / 2
        is_past = behind[r] or regions.near[r, k] + regions.far[r, k] < 2 * s + 1
        if is_past or course.gaps[r] < 0 or not regions.leads[r, k]:
            continue
        lead = max(regions.along[r, k], 0.0)
        allowed = _following(ego, course.effort, speed, regions.near[r, k] - s, lead, course.gaps[r])
        if lead >= 0.3 and k < last and regions.leads[r, last] and regions.along[r, last] < 0.3:
            rest = regions.near[r, last] - s - course.gaps[r]  # it is going to stop, so stop for that
            allowed = min(allowed, _stopping(ego, speed, rest, course.gaps[r] - 1.0))
        if allowed < least:
            least, by = allowed, r
    return least, by


@kernel
def _gliding(ego: EgoModel, ceiling: Floats, k: int, s: float, speed: float) -> float:
    """The greatest steady acceleration that keeps under the ceiling from slice k on."""
    most = math.inf
    for j in range(k, len(ceiling)):
        time, room = (j + 1 - k) * ego.step, max(ceiling[j] - 0.05 * speed - s, 0.02)
        if room < math.inf:
            most = min(
                most,
                2 * (room - speed * time) / time**2 if 2 * room > speed * time else -(speed**2) / (2 * room),
            )
    return most


@kernel
def drive(
    ego: EgoModel, course: Course, regions: Regions, hold: Hold, motion: EgoStates, known: int, last: int
) -> int:
    """Roll `motion` on from slice `known` to slice `last`. Returns what holds it back first."""
    effort, step, comfortable, samples = course.effort, ego.step, comfortable_braking(ego), len(course.speeds)
    response, cause = TUNING.response * math.sqrt(TUNING.jerk / effort.jerk), NOTHING
    calm = calm_effort(ego)
    s, speed, behind = motion.s[known], motion.speeds[known], hold.behind.copy()
    acceleration = motion.accelerations[known] if speed > 0 or known == 0 else 0.0
    for k in range(known, last):
        i, ahead = (
            station(s - ego.start.s, samples),
            station(s + speed * (response + step) - ego.start.s, samples),
        )
        wanted = max((min(course.speeds[i], course.speeds[ahead]) - speed) / response, -comfortable)
        wanted = min(wanted, max(course.cruise[i] - speed, 0.0) / response)
        # The effort is for the gap, and not for rolling up to the place to wait for it.
        waits = k < hold.release and not hold.glides
        pull, jerk = (calm.acceleration, calm.jerk) if waits else (effort.acceleration, effort.jerk)
        wanted, by = min(wanted, pull, _ENGINE + _ENGINE_GAIN * speed), NOTHING
        # Every stop is judged from where the car is once it has stopped pulling.
        lag, stretch = max(acceleration, 0.0) / jerk / 2, course.stretch[i]
        soon, faster = s + speed * lag, speed + acceleration * lag
        for place, spare, reason in ((course.stop_at, 0.25, STOP), (course.lane_end, math.inf, LANE_END)):
            allowed = (
                _stopping(ego, faster, (place - soon) * stretch, spare) if place < math.inf else math.inf
            )
            if allowed < wanted:
                wanted, by = allowed, reason
        allowed, leader = _behind_leaders(ego, course, regions, k, soon, faster, behind)
        if allowed < wanted:
            wanted, by = allowed, leader
        if k < hold.release and hold.glides:
            wanted = min(wanted, _gliding(ego, hold.ceiling, k, s, speed))
        elif k < hold.release:
            wanted = min(wanted, _stopping(ego, faster, (hold.line - soon) * stretch, 0.6))
        cause, wanted = by if cause == NOTHING else cause, max(wanted, -0.85 * ego.emergency.braking)
        fall = _SLAM if wanted < -comfortable - 1e-6 else jerk * max(1.0, acceleration / 2.5)
        rise = jerk * max(1.0, -acceleration / 2.5, 1.5 - 2 * speed)  # a start is smoothed by lag
        acceleration = min(max(wanted, acceleration - fall * step), acceleration + rise * step)
        following = speed + acceleration * step
        if following < _CREEP and wanted <= 0:
            s += min(speed * step / 2, speed**2 / (2 * max(-acceleration, 0.1))) / stretch
            motion.accelerations[k + 1], speed, acceleration = -speed / step, 0.0, 0.0
        else:
            following = max(following, 0.0)
            s += (speed + following) / 2 * step / stretch
            motion.accelerations[k + 1], speed = acceleration, following
        motion.s[k + 1], motion.speeds[k + 1] = s, speed
    return cause
