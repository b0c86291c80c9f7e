"""What is remembered of each actor from one scene to the next."""

import math

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.frenet import wrap
from ssc.jit import kernel
from ssc.scene import Actors

# The columns of a track. BELIEFS starts MOST_LANES pairs of a lane and the log-evidence for it.
(
    SPEED,
    ACCELERATION,
    YAW,
    YAW_RATE,
    UNSEEN_FOR,
    AT_KERB,
    PUSHED_FOR,  # s for which it has plainly sped up, or braked if negative
    FOLLOWED_FOR,  # s since the actor was first seen
    ROUGHNESS,  # m/s2 by which its changes of speed have lately missed ACCELERATION
    EARLIER_ROUGHNESS,  # the same before that push, whose own start is rough
    RESPONSIVE,  # 1 while its speed varies, falling to 0 while it holds that exactly
    IN_LANE_FOR,  # s for which the next three have been kept, by `ssc.prediction.drift`
    DRIFT,  # m/s to the left, across its lane
    DRIFT_GROWTH,  # m/s2
    WANDER,  # m/s2 with which it has lately taken its drift back
    BELIEFS,
) = range(16)
# AT_KERB is 0 until the actor has been looked at, then 1 for a car parked at the kerb and -1 for the rest.
MOST_LANES = 4
STILL = 0.25  # m/s
HABIT = 3.0  # s over which a driver's manner is judged: a few of its corrections
_SMOOTHING = 0.2  # s
_PUSH = 1.0  # m/s2: more than coasting or a slope gives
_HELD, _HELD_FOR = 0.05, 0.5  # m/s2 and s: above a cruise control's jitter, and steadier than a person's foot
_KEPT_WITHIN = 50.0  # m: an actor that vanishes farther away has most likely left the sensing range


@kernel
def _note_speed(track: Floats, speed: float, dt: float) -> None:
    """Update the acceleration, and what it tells of the driver."""
    change = (speed - track[SPEED]) / dt
    # Scripted actors are given their speed at a stroke, which says nothing of what comes next.
    change = 0.0 if change > 15 else max(change, -10.0)
    track[FOLLOWED_FOR] += dt
    surprise = change - track[ACCELERATION]
    track[ACCELERATION] += dt / (dt + _SMOOTHING) * surprise
    track[ROUGHNESS] += min(dt / min(track[FOLLOWED_FOR], HABIT), 1.0) * (abs(surprise) - track[ROUGHNESS])
    if surprise * track[ACCELERATION] <= 0 and abs(track[ACCELERATION]) < _PUSH:  # no push is building up
        track[EARLIER_ROUGHNESS] = track[ROUGHNESS]
    held = min(abs(track[ACCELERATION]), abs(change)) < _HELD  # the one has no jitter, the other no lag
    track[RESPONSIVE] = max(track[RESPONSIVE] - dt / _HELD_FOR, 0.0) if held else 1.0


@kernel
def _note_push(track: Floats, dt: float) -> None:
    if track[ACCELERATION] > _PUSH:
        track[PUSHED_FOR] = max(track[PUSHED_FOR], 0.0) + dt
    elif track[ACCELERATION] < -_PUSH:
        track[PUSHED_FOR] = min(track[PUSHED_FOR], 0.0) - dt
    else:
        track[PUSHED_FOR] = 0.0


@kernel
def _followed(old_ids: Ints, old: Floats, actors: Actors, unseen: Floats, dt: float) -> Floats:
    tracks, j = np.zeros((len(actors.ids), BELIEFS + 2 * MOST_LANES)), 0
    for i in range(len(tracks)):
        track, yaw = tracks[i], actors.poses[i, 3]
        speed = math.sqrt(actors.velocities[i, 0] ** 2 + actors.velocities[i, 1] ** 2)
        while j < len(old_ids) and old_ids[j] < actors.ids[i]:
            j += 1
        if j < len(old_ids) and old_ids[j] == actors.ids[i] and dt > 0:
            for column in range(len(track)):
                track[column] = old[j, column]
            _note_speed(track, speed, dt)
            _note_push(track, dt)
            share = dt / (dt + _SMOOTHING)
            track[YAW_RATE] += share * (min(max(wrap(yaw - track[YAW]) / dt, -1.5), 1.5) - track[YAW_RATE])
        else:
            for lane in range(MOST_LANES):
                track[BELIEFS + 2 * lane] = -1
        track[SPEED], track[YAW], track[UNSEEN_FOR] = speed, yaw, unseen[i]
    return tracks


@kernel
def _missing(old_ids: Ints, ids: Ints) -> Ints:
    rows, count, j = np.empty(len(old_ids), np.int64), 0, 0
    for i in range(len(old_ids)):
        while j < len(ids) and ids[j] < old_ids[i]:
            j += 1
        if j == len(ids) or ids[j] != old_ids[i]:
            rows[count], count = i, count + 1
    return rows[:count]


class Tracker:
    """Follows actors by id, and bridges short drop-outs."""

    def __init__(self, memory: float) -> None:
        self._memory = memory
        self.actors = Actors.none()
        self.tracks: Floats = np.zeros((0, BELIEFS + 2 * MOST_LANES))

    def update(self, seen: Actors, x: float, y: float, dt: float) -> None:
        """Take in the actors seen from x, y, `dt` seconds after the last ones."""
        actors, unseen = seen, np.zeros(len(seen.ids))
        lost = _missing(self.actors.ids, seen.ids)
        if len(lost):
            near = np.hypot(self.actors.poses[lost, 0] - x, self.actors.poses[lost, 1] - y) < _KEPT_WITHIN
            lost = lost[near & (self.tracks[lost, UNSEEN_FOR] + dt <= self._memory + 1e-6)]
        if len(lost):
            kept = Actors._make(column[lost] for column in self.actors)
            kept.poses[:, :2] += kept.velocities * dt
            order = np.argsort(np.r_[seen.ids, kept.ids])
            actors = Actors(*(np.concatenate(pair)[order] for pair in zip(seen, kept, strict=True)))
            unseen = np.r_[unseen, self.tracks[lost, UNSEEN_FOR] + dt][order]
        self.tracks = _followed(self.actors.ids, self.tracks, actors, unseen, dt)
        self.actors = actors
