"""How far each vehicle gets: its own acceleration at first, and then the pace of its leader."""

import math

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.frenet import wrap
from ssc.jit import kernel
from ssc.prediction.tracks import ACCELERATION, EARLIER_ROUGHNESS, PUSHED_FOR, RESPONSIVE, ROUGHNESS, SPEED
from ssc.scene import Actors, Kind

_BRIEF, _LASTING = 0.2, 5.0  # s over which the acceleration of the roughest and the smoothest driver fades
_SMOOTH, _SMOOTH_SHARE = 0.035, 0.025  # m/s2, and share of the acceleration: the roughness that halves that
_PULLING_AWAY = 5.0  # m/s under which a car that speeds up means it, however its gears jerk
_SPEEDS_UP_FOR, _BRAKES_FOR = 2.0, 6.0  # s over which a push that is meant fades; braking may end in a stop
_DAB, _LONGEST_DAB = 3.0, 0.8  # s on a pedal that mean nothing for each m/s2 of roughness, and at most
_HARD_BRAKING = 4.0  # m/s2: more than anyone uses to trim their speed
_ADAPTING = 0.9  # 1/s: a close follower takes up its leader's speed in about a second
_HEEDED_GAP, _SIGHT = 25.0, 60.0  # m at which a leader counts half, and beyond which it does not count
_COMFORT = 2.0  # m/s2: the most that following takes, and the need from which a driver brakes for a stop
_QUEUE_GAP = 2.0  # m that drivers leave to a stopped car

# The columns of a leader: the m between the bumpers, its m/s in the follower's direction, and 1 if it is so
# close and so straight ahead that even a driver who heeds nobody has to brake for it.
_GAP, _PACE, _IN_THE_WAY, LEADER_COLUMNS = range(4)


@kernel
def find_leader(actors: Actors, i: int, leader: Floats) -> int:
    """The row of the nearest vehicle in whose track actor i drives, or -1. Fills `leader` (3,) if any."""
    poses, extents, found, nearest = actors.poses, actors.extents, -1, _SIGHT
    cos, sin = math.cos(poses[i, 3]), math.sin(poses[i, 3])
    for j in range(len(poses)):
        dx, dy = poses[j, 0] - poses[i, 0], poses[j, 1] - poses[i, 1]
        ahead, aside = dx * cos + dy * sin, dy * cos - dx * sin
        gap = ahead - extents[i, 0] - extents[j, 0]
        if not 0 < gap < nearest or actors.kinds[j] == Kind.PROP.value:
            continue
        turn = poses[j, 3] - poses[i, 3]
        turn = turn if abs(turn) < 3 else wrap(turn)
        if abs(turn) >= 0.3 or abs(poses[j, 2] - poses[i, 2]) >= 3:
            continue
        in_the_way = abs(aside) <= 1.0 and gap < 30.0
        # The chord of a bend lies halfway between the headings at its ends. A brush does not count.
        if in_the_way or abs(aside - ahead * turn / 2) < 0.9 * (extents[i, 1] + extents[j, 1]):
            found, nearest = j, gap
            leader[_GAP], leader[_IN_THE_WAY] = gap, in_the_way
            leader[_PACE] = max(actors.velocities[j, 0] * cos + actors.velocities[j, 1] * sin, 0.0)
    return found


@kernel
def leaders_first(leaders: Ints) -> Ints:
    """(n,): the rows of `leaders` (n,), each after the one that it names.

    In a ring of followers one has to come first, and its leader is set to -1.
    """
    order, placed, count = np.empty(len(leaders), np.int64), np.zeros(len(leaders), np.bool_), 0
    for i in range(len(leaders)):
        first, j = count, i
        while j >= 0 and not placed[j]:
            order[count], placed[j] = j, True
            count, j = count + 1, leaders[j]
        for k in range(first, count):
            if order[k] == j:  # the chain has met itself
                leaders[order[count - 1]] = -1
        for k in range((count - first) // 2):
            order[first + k], order[count - 1 - k] = order[count - 1 - k], order[first + k]
    return order


@kernel
def _meant_for(track: Floats) -> float:
    """For how many seconds a vehicle has braked or sped up, beyond the dabs that are usual for it."""
    if track[PUSHED_FOR] > 0 and track[SPEED] < _PULLING_AWAY:
        return math.inf
    dab = 0.0 if track[ACCELERATION] < -_HARD_BRAKING else min(_DAB * track[EARLIER_ROUGHNESS], _LONGEST_DAB)
    return max(abs(track[PUSHED_FOR]) - dab, 0.0)


@kernel
def _lasts(track: Floats, meant_for: float) -> float:
    """The seconds over which the present acceleration dies away.

    One that has changed smoothly goes on, and so does one that has lasted. That of a hunting speed
    controller, or of a noisy track, does not.
    """
    rough = track[ROUGHNESS] / (_SMOOTH + _SMOOTH_SHARE * abs(track[ACCELERATION]))
    smooth = _BRIEF + (_LASTING - _BRIEF) / (1 + rough**2)
    lasted = 0.4 + 10 * meant_for**2 if meant_for > 0 else 0.0
    return max(smooth, min(lasted, _BRAKES_FOR if track[ACCELERATION] < 0 else _SPEEDS_UP_FOR))


@kernel
def _heed(gap: float) -> float:
    """How much a leader `gap` m ahead counts, from 0 to 1."""
    return _HEEDED_GAP**2 / (_HEEDED_GAP**2 + max(gap, 0.0) ** 2)


@kernel
def _short_of(wanted: float, closing: float, room: float, hardest: float) -> float:
    """The acceleration `wanted`, unless it takes firm braking to lose `closing` m/s within `room` m."""
    if closing > 0 and closing**2 > 2 * _COMFORT * room:
        return min(wanted, -min(closing**2 / (2 * room), hardest))
    return wanted


@kernel
def advance(
    track: Floats, limit: float, stop: float, leader: Floats, led: Floats, step: float, out: Floats
) -> None:
    """Fill `out` (k,) with the metres covered by each time step, short of a line `stop` m ahead.

    `leader` (3,) is from `find_leader`, or zeros. `led` (k,) is its `out`, or empty if it is not followed.
    """
    speed, acceleration, meant_for = track[SPEED], track[ACCELERATION], _meant_for(track)
    own, fading, top = 1.0, math.exp(-step / _lasts(track, meant_for)), max(speed, limit)
    adapting = _ADAPTING * track[RESPONSIVE] if len(led) else 0.0
    gap, pace, in_the_way = leader[_GAP], leader[_PACE], leader[_IN_THE_WAY] > 0
    # One that is stopping for something of its own is not drawn on by a leader that drives away.
    pull = 0.0 if meant_for > 0 and acceleration < 0 else _COMFORT
    out[0], covered, heed = 0.0, 0.0, adapting * _heed(gap)
    for k in range(1, len(out)):
        wanted = own * acceleration
        if adapting > 0:
            following = heed * ((led[k] - led[k - 1]) * (1 / step) - speed)
            wanted += (1 - own) * min(max(following, -_COMFORT), pull)
            # A step in advance, so that the next one need not wait for the division.
            heed = adapting * _heed(gap + led[k] - covered - speed * step)
        wanted = _short_of(wanted, speed, max(stop - covered, 0.01), math.inf)
        if in_the_way:
            room = gap + pace * (k - 1) * step - covered - _QUEUE_GAP
            wanted = _short_of(wanted, speed - pace, max(room, 0.1), 8.0)
        # When a vehicle that has stopped will move off again cannot be told.
        later = min(max(speed + wanted * step, 0.0), top) if speed > 0 else 0.0
        covered = min(covered + (speed + later) * (step / 2), stop)
        out[k], speed, own = covered, later, own * fading
