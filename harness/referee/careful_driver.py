"""What UN R157's careful and competent driver would have done in the ego's place.

That driver keeps to the ego's path, and only brakes. The other does as it did, and after the contact goes on.
"""

import numpy as np
import shapely

from harness.referee.case import ContactCase, Party
from harness.referee.tracks import Track, outlines, stretch_start
from ssc.arrays import Floats
from ssc.scene import Kind

JUDGING = 0.4  # s from a first sign of danger to knowing it for one
REACTION, COASTING = 0.75, 0.4  # s from then to the brake, and m/s2 meanwhile
JERK, BRAKING = 12.65, 7.59  # m/s3, up to 0.774 g
DRIFT, NEAR_EDGE = 0.2, 0.4  # m/s sideways that is noticed, so many m short of the lane
GENTLE = 3.0  # m/s2 that a driver may ask of another
WARNING = {Kind.WALKER: 1.0, Kind.CYCLIST: 1.0}  # s sooner than a car that these are a danger
AFTERMATH = np.arange(0.05, 6.0, 0.05)  # s after the contact, in which a car that stopped may yet be hit


def last_chance(case: ContactCase, earliest: float) -> float | None:
    """The latest time, from `earliest` on, at which seeing the danger would have avoided the contact."""
    ego, other = case.ego.track, case.other.track
    times = np.r_[other.times, case.time + AFTERMATH]
    theirs = np.r_[other.poses, _going_on(case.other)]
    boxes = outlines(theirs, other.extent)
    # It is never ahead of where the ego was: luck in getting through first is not care.
    as_logged = np.r_[ego.travel[-len(other.times) :], ego.travel[-1] + ego.speeds[-1] * AFTERMATH]
    margin = case.impact.gap + 1e-3
    reach = np.hypot(*ego.extent) + np.hypot(*other.extent) + margin
    tried = None
    for tick in np.flatnonzero(ego.times >= earliest)[::-1]:
        travel = np.minimum(
            ego.travel[tick] + _stopping(ego.speeds[tick], times - ego.times[tick]), as_logged
        )
        if tried is not None and tried - travel[-1] < 1e-3 and ego.speeds[tick] < 1e-2:
            continue  # it stands where it did in the last try
        tried, ours = travel[-1], ego.along_path(travel)
        near = (times > ego.times[tick]) & (np.hypot(*(ours - theirs)[:, :2].T) < reach)
        if not shapely.dwithin(outlines(ours[near], ego.extent), boxes[near], margin).any():
            return float(ego.times[tick])
    return None


def in_the_way_since(case: ContactCase) -> float:
    """When a careful driver knew that the other is in the ego's lane. For a walker, that it makes for it."""
    return _known_since(case, anticipating=case.kind == Kind.WALKER)


def dangerous_since(case: ContactCase) -> float:
    """When a careful driver knew that the other could no longer stop gently, short of the ego's lane."""
    return _known_since(case, anticipating=True)


def _known_since(case: ContactCase, anticipating: bool) -> float:
    other, way = case.other.track, case.ego.way
    if way is None or len(other.times) < 2:
        return float(other.times[0]) + JUDGING
    gaps = way.distances_to(other)
    if anticipating:
        closing = np.maximum(-np.gradient(gaps, other.times), 0.0)
        reach = closing**2 / (2 * GENTLE) + closing * WARNING.get(case.kind, 0.0)
        gaps = gaps - np.where(closing > DRIFT, np.maximum(reach, NEAR_EDGE), 0.0)
    return float(other.times[min(stretch_start(gaps <= 0), len(gaps) - 1)]) + JUDGING


def _stopping(speed: float, elapsed: Floats) -> Floats:
    """The metres that the careful driver covers in each time after seeing the danger at that speed."""
    times = np.arange(0.0, REACTION + BRAKING / JERK + speed / BRAKING + 0.02, 0.01)
    braking = np.minimum(COASTING + JERK * np.maximum(times - REACTION, 0.0), BRAKING)
    speeds = np.maximum(speed - np.cumsum(braking) * 0.01, 0.0)
    return np.asarray(np.interp(elapsed, times + 0.01, np.cumsum(speeds) * 0.01))


def _going_on(party: Party) -> Floats:
    """(k, 4): its poses in the aftermath, along its lanes if it keeps to them, and braking if it did."""
    track, way = party
    speed, braking = track.speeds[-1], _last_braking(track)
    moving = np.minimum(AFTERMATH, speed / max(braking, 1e-9))
    travel = speed * moving - braking * moving**2 / 2
    poses = np.tile(track.poses[-1], (len(travel), 1))
    if way is None or track.reverses or not way.has_settled(track.last(1))[0]:
        poses[:, :2] += travel[:, None] * track.velocities[-1] / max(speed, 1e-9)
        return poses
    s, offset, heading, _ = way.locate(track.poses[-1:])
    poses[:, :2] = way.point_at(s + travel, offset[0])
    poses[:, 3] += way.heading_at(s + travel) - heading
    return poses


def _last_braking(track: Track, window: float = 0.25) -> float:
    earlier = np.interp(track.times[-1] - window, track.times, track.speeds)
    return max(float(earlier - track.speeds[-1]) / window, 0.0)
