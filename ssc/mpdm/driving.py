"""The longitudinal half of a rollout: speed caps, stops and IDM, under a limit on jerk."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats
from ssc.compiled import inner
from ssc.edges import along_track
from ssc.frenet import CURVATURE, CURVATURE_SLOPE, STEP, station
from ssc.mpdm.situation import Situation
from ssc.mpdm.traffic import FAR, FIRM, GAP, LEADS, NEAR, SPEED, Traffic
from ssc.state import curvature_of

# What holds a rollout back, besides an index into `Traffic`.
NOTHING, STOP, LANE_END, EDGE, UNSEEN = -1, -2, -3, -4, -5
_RESPONSE = 0.6  # s in which a speed error is made up
_UNDER_CAP = 0.16  # m/s
_JERK_UP, _JERK_DOWN, _JERK_EMERGENCY = 7.0, 8.0, 40.0  # m/s3
_TIGHT = 0.9  # m
_LAUNCH, _LAUNCH_GAIN = 3.5, 0.4  # m/s2 that an engine gives at rest, and more for each m/s
_CREEP = 0.08  # m/s: a car that slows to this is at rest


class Tactic(NamedTuple):
    """A longitudinal policy: hold back in one way until a slice, then go."""

    release: int = 0
    line: float = math.inf  # s to stop at until then
    ease: float = math.inf  # m/s2: the most acceleration until then
    wary: bool = False  # only stay able to stop at the line
    slowest: float = 0.0  # m/s below which it does not ease off
    tight: bool = False  # close right up to leaders, to get out of someone's way


class Run(NamedTuple):
    """The road ahead along one track."""

    profile: Floats  # (m, 2): the speed to aim for, and metres of path per metre of s
    stop_at: float  # must be kept, by hard braking if need be
    lane_end: float  # is kept if comfortable braking will do


@inner
def speed_profile(situation: Situation, track: Floats) -> Floats:
    """(m, 2): the speed that caps and curves allow along a track, with room to brake; and its stretch."""
    line, origin, settings = situation.road.line, situation.start.s, situation.settings
    caps, profile = (
        along_track(situation.speed_caps, origin, len(track), 1.0),
        np.full((len(track), 2), math.inf),
    )
    grip = 0.9 if situation.memory.fleeing > 0 else 0.86
    across = min(settings.lateral_acceleration, grip * situation.limits.lateral_acceleration)
    for i in range(len(track)):
        j = station(origin + i * STEP, len(line))
        curvature = curvature_of(
            line[j, CURVATURE], line[j, CURVATURE_SLOPE], track[i, 0], track[i, 1], track[i, 2]
        )
        # A cap of zero is a stop, which is made by its own law.
        cap = min(caps[i] if caps[i] > 0 else math.inf, situation.limits.speed) - _UNDER_CAP
        # A manoeuvre keeps some grip in reserve, so that the next cycle can still make it sharper.
        curve_speed = math.sqrt(
            across / max(abs(curvature), min(1.3 * abs(track[i, 2]), abs(track[i, 2]) + 0.01), 1e-6)
        )
        caps[i] = min(cap, curve_speed)
        # A cube's cap is that of its sharpest bend, so a curve's speed is kept for a little way after it.
        for later in range(i, min(i + 5, len(track))):
            profile[later, 0] = min(profile[later, 0], curve_speed)
        profile[i, 0] = min(profile[i, 0], cap)
        profile[i, 1] = math.sqrt((1 - line[j, CURVATURE] * track[i, 0]) ** 2 + track[i, 1] ** 2)
    braking = min(settings.braking, 0.75 * situation.limits.braking)
    for i in range(len(track) - 2, -1, -1):
        # The speed law lags, so each cap is brought forward by the road that it takes to settle.
        if caps[i + 1] < caps[i] - 0.02:
            for j in range(max(i - int(0.7 * caps[i + 1] / STEP), 0), i + 1):
                profile[j, 0] = min(profile[j, 0], caps[i + 1])
        profile[i, 0] = min(profile[i, 0], math.sqrt(profile[i + 1, 0] ** 2 + 2 * braking * STEP))
    return profile


@inner
def _stopping(speed: float, distance: float, braking: float, near_enough: float) -> float:
    """The acceleration that comes to rest after `distance`, without slowing sooner than `braking` needs."""
    if distance < near_enough and speed < _CREEP:
        return -1.0
    if distance < 0.02:
        return -max(braking, 4 * speed)
    allowed = math.sqrt(2 * braking * max(distance - 0.15 * speed, 0.0))
    return -(speed**2) / (2 * distance) + max(allowed - speed, 0.0) / _RESPONSE


@inner
def _following(
    situation: Situation, speed: float, gap: float, lead: float, standstill: float, braking: float
) -> float:
    """IDM's interaction term, braking no harder than is comfortable unless the gap demands it."""
    settings = situation.settings
    needed = max(speed - lead, 0.0) ** 2 / (2 * max(gap - min(0.2 + 0.15 * speed, 1.5), 0.05))
    if lead > speed + 3:
        return math.inf  # it is drawing away
    if lead < 0.3:
        wanted = _stopping(speed, gap - standstill, braking, 1.5)
    else:
        approach = speed * (speed - lead) / (2 * math.sqrt(settings.acceleration * braking))
        least = standstill * min(
            max(1.4 - lead / 5, 0.6), 1.0
        )  # room to steer out matters only behind a car that stops
        desired = max(least - max(lead - speed, 0.0), 0.5) + max(speed * settings.headway + approach, 0.0)
        wanted = settings.acceleration * (1 - (desired / max(gap, 0.1)) ** 2)
    comfortable = 0.9 * situation.limits.braking if lead < speed + 0.5 else 1.0
    return max(wanted, -max(comfortable, 1.15 * needed if needed > comfortable else 0.0))


@inner
def _held_back(
    tactic: Tactic, s: float, speed: float, stretch: float, braking: float, situation: Situation
) -> float:
    distance, comfortable = (tactic.line - s) * stretch, 0.9 * situation.limits.braking
    if tactic.wary:
        firm = situation.settings.firm_braking
        late = speed**2 / (2 * (firm + 2)) < distance < speed * 0.6 + speed**2 / (2 * firm)
        return -braking if late and speed > 2.5 else math.inf
    if tactic.line == math.inf:
        return tactic.ease if speed > tactic.slowest or tactic.slowest == 0 else 0.0
    # The line lies a metre short of the conflict, and that metre is given up before comfort is.
    needed = speed**2 / (2 * max(distance + 0.7, 0.02))
    return max(
        _stopping(speed, distance, braking, 1.0),
        -max(comfortable, 1.1 * needed if needed > comfortable else 0.0),
    )


@inner
def drive(
    situation: Situation, run: Run, traffic: Traffic, tactic: Tactic, motion: Floats, known: int
) -> int:
    """Roll out a tactic into `motion` (k + 1, 3): s, speed, acceleration. Returns what holds it back.

    The first `known` slices are in `motion` already.
    """
    start, step, limits = situation.start, situation.step, situation.limits
    most = min(situation.settings.acceleration, 0.94 * limits.acceleration)
    braking, comfortable = min(situation.settings.braking, 0.75 * limits.braking), 0.9 * limits.braking
    fleeing = situation.memory.fleeing > 0
    response = _RESPONSE / 2 if fleeing else _RESPONSE
    cause, samples = NOTHING, len(run.profile)
    motion[0, 0], motion[0, 1], motion[0, 2] = start.s, start.speed, start.acceleration
    s, speed = motion[known, 0], motion[known, 1]
    acceleration = motion[known, 2] if speed > 0 or known == 0 else 0.0
    for k in range(known, situation.slices):
        i = station(s - start.s, samples)
        stretch, ahead = run.profile[i, 1], station(s + speed * (response + step) - start.s, samples)
        free = min(
            max((min(run.profile[i, 0], run.profile[ahead, 0]) - speed) / response, -comfortable),
            most,
            _LAUNCH + _LAUNCH_GAIN * speed,
        )
        wanted, by = free, NOTHING
        if run.stop_at < math.inf:
            needed = _stopping(speed, (run.stop_at - s) * stretch, braking, 0.5)
            # Rolling a few centimetres too far is no emergency.
            needed = max(needed, -max(comfortable, speed**2 / (2 * max(run.stop_at + 0.25 - s, 0.02))))
            if needed < wanted:
                wanted, by = needed, STOP
        if run.lane_end < math.inf:
            needed = max(_stopping(speed, run.lane_end - s, braking, 1.0), -comfortable)
            if needed < wanted:
                wanted, by = needed, LANE_END
        for r in range(len(traffic.rows)):
            blocked = traffic.stretches[r, k]
            if blocked[LEADS] and traffic.summaries[r, FIRM] and blocked[NEAR] + blocked[FAR] > 2 * s + 1:
                gap, lead = blocked[NEAR] - s, max(blocked[SPEED], 0.0)
                needed = _following(situation, speed, gap, lead, traffic.summaries[r, GAP], braking)
                last = traffic.stretches[r, -1]
                if tactic.tight:
                    needed = (lead + math.sqrt(braking * max(gap - _TIGHT, 0.0)) - speed) / (_RESPONSE / 2)
                    needed -= 4 * max(_TIGHT - gap, 0.0)
                elif (
                    lead >= 0.3 and last[LEADS] and last[SPEED] < 0.3
                ):  # it is going to stop, so stop for that
                    settling = _stopping(speed, last[NEAR] - s - traffic.summaries[r, GAP], braking, 1.5)
                    needed = min(needed, max(settling, -comfortable))
                if needed < wanted:
                    wanted, by = needed, r
        if k < tactic.release:
            wanted = min(wanted, _held_back(tactic, s, speed, stretch, braking, situation))
        cause = by if cause == NOTHING else cause
        wanted = max(wanted, -0.85 * situation.emergency.braking)
        # Easing off gently would carry a fleeing car over its curve's cap, or through its run-up.
        fall = _JERK_EMERGENCY if wanted < -comfortable or fleeing else _JERK_DOWN
        acceleration = min(max(wanted, acceleration - fall * step), acceleration + _JERK_UP * step)
        following = speed + acceleration * step
        if following < _CREEP and wanted <= 0:
            s += min(speed * step / 2, speed**2 / (2 * max(-acceleration, 0.1))) / stretch
            motion[k + 1, 2], speed, acceleration = -speed / step, 0.0, 0.0
        else:
            following = max(following, 0.0)
            s += (speed + following) / 2 * step / stretch
            motion[k + 1, 2], speed = acceleration, following
        motion[k + 1, 0], motion[k + 1, 1] = s, speed
    return cause
