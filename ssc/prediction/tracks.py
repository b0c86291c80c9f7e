"""What is remembered of each actor from one scene to the next."""

import math

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.compiled import pinned
from ssc.frenet import wrap
from ssc.scene import Actors

# The columns of a track. BELIEFS starts MOST_LANES pairs of a lane and the log-evidence for it.
(
    SPEED,
    ACCELERATION,
    YAW,
    YAW_RATE,
    STILL_FOR,
    HAS_MOVED,
    UNSEEN_FOR,
    IDLE_FOR,
    AT_KERB,
    BRAKING_FOR,
    BELIEFS,
) = range(11)
# AT_KERB is 0 until the actor has been looked at, then 1 for a car parked at the kerb and -1 for the rest.
MOST_LANES = 4
STILL = 0.25  # m/s
_SMOOTHING = 0.2  # s
_KEPT_WITHIN = 50.0  # m: an actor that vanishes farther away has most likely left the sensing range


@pinned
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
            share, change = dt / (dt + _SMOOTHING), (speed - track[SPEED]) / dt
            # Scripted actors are given their speed at a stroke, which says nothing of what comes next.
            track[ACCELERATION] += share * (
                (0.0 if change > 15 else max(change, -10.0)) - track[ACCELERATION]
            )
            track[YAW_RATE] += share * (min(max(wrap(yaw - track[YAW]) / dt, -1.5), 1.5) - track[YAW_RATE])
        else:
            for lane in range(MOST_LANES):
                track[BELIEFS + 2 * lane] = -1
        track[SPEED], track[YAW], track[UNSEEN_FOR] = speed, yaw, unseen[i]
        track[STILL_FOR] = track[STILL_FOR] + dt if speed < STILL else 0.0
        track[BRAKING_FOR] = track[BRAKING_FOR] + dt if track[ACCELERATION] < -1.0 else 0.0
        if speed > 1.0:
            track[HAS_MOVED] = 1.0
    return tracks


@pinned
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
