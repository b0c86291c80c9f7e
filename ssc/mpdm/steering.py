"""The lateral half of a rollout: a pursuit law steers the car along the road towards its aim."""

import math

import numpy as np

from ssc.arrays import Floats
from ssc.compiled import inner
from ssc.edges import along_track
from ssc.frenet import CURVATURE, STEP, station
from ssc.mpdm.aims import FROM, OFFSET, SIDE, TO
from ssc.mpdm.situation import Situation
from ssc.mpdm.survey import LIKELY, PACE
from ssc.occupancy import L_FROM, L_TO, ROW, S_FROM, S_TO, SLICE, half_trim
from ssc.prediction.tracks import STILL
from ssc.state import extents

# A track is shaped for a share of the expected speed, but for no less than a least speed. A lower one turns
# in sharper, and is driven slower. Boxes overstate a car that is turned far, so at a crawl the last attempts
# cut into them by some metres, and leave it to the Cartesian check to say whether the car really fits.
_ATTEMPTS = (  # share, m/s, m
    (1.0, 5.6, 0.0),  # these two are for pulling out into oncoming traffic, where a sharp turn costs time
    (1.0, 4.2, 0.0),
    (1.0, 2.5, 0.0),
    (0.75, 2.25, 0.0),
    (0.58, 2.08, 0.0),
    (0.44, 1.94, 0.0),
    (0.3, 1.8, 0.0),
    (0.1, 1.6, 0.0),
    (0.3, 1.8, 0.01),
    (0.3, 1.8, 0.45),
    (0.3, 1.8, 1.2),
)
_BRISK = 3.0  # m/s: the least speeds above this are those for pulling out
_SLOWEST = 1.5  # m/s
_DAMPING = 0.85
_SWERVE, _SWERVE_RATE = 1.3, 2.5  # m/s2 and m/s3 across the road, at the speed that a track is shaped for
_HASTE, _HURRY = 1.7, 2.8  # how much quicker the oncoming lane is entered and left, and in a hurry
_ROOM = 0.15  # m
_LAG = 1.5  # m by which the heading follows its aim at a crawl
_OVERSHOOT = 0.2  # m past its aim that a track may swing
_SLACK = 0.1  # m kept from every box, which leaves the QP room to smooth


@inner
def _slowed(situation: Situation, distance: float) -> float:
    """The speed left after braking gently for a distance."""
    initial = situation.start.speed
    return math.sqrt(max(initial**2 - situation.settings.braking * max(distance - 0.7 * initial, 0.0), 0.0))


@inner
def _shaping_speeds(
    situation: Situation, expected: Floats, share: float, least: float, sharp_for: float
) -> Floats:
    """The speeds to shape a track for: a `share` of the expected ones for `sharp_for` m, then rising."""
    speeds = np.empty(len(expected))
    for i in range(len(speeds)):
        speed = expected[i] * share
        if i * STEP > sharp_for:
            speed = min(expected[i], math.sqrt(speeds[i - 1] ** 2 + situation.settings.acceleration * STEP))
        speeds[i] = max(speed, 0.72 * _slowed(situation, i * STEP), least)
    return speeds


@inner
def _with_detours(centres: Floats, around: Floats, speeds: Floats, origin: float, wide: float) -> Floats:
    """The aims. Just before a detour they lie `wide` m farther out, so as to get there sooner."""
    floor, ceiling, aims = np.full(len(centres), -math.inf), np.full(len(centres), math.inf), centres.copy()
    for detour in around:
        first = station(detour[FROM] - origin, len(aims))
        # A fast car takes some road to begin to move back; a slow one swings its flank in at once.
        lead = 0.3 * speeds[station(detour[TO] - origin, len(aims))] - 2.0
        for i in range(station(detour[TO] - lead - origin, len(aims)), -1, -1):
            if (first - i) * STEP > 4 * speeds[i] + 3:
                break
            offset = detour[OFFSET] + (detour[SIDE] * wide if i < first + 4 else 0.0)
            if detour[SIDE] > 0:
                floor[i] = max(floor[i], offset)
            else:
                ceiling[i] = min(ceiling[i], offset)
    for i in range(len(aims)):
        squeezed = floor[i] > ceiling[i]
        aims[i] = (floor[i] + ceiling[i]) / 2 if squeezed else min(max(aims[i], floor[i]), ceiling[i])
    return aims


@inner
def _wanted_bend(
    situation: Situation,
    error: float,
    slope: float,
    steepest: float,
    speed: float,
    slowed: float,
    haste: float,
) -> tuple[float, float]:
    """The d2l/ds2 that closes an error in l, and how fast it may change along s."""
    rate = 4.2 / situation.settings.change_duration / speed
    haste = 1 + (haste - 1) * min(speed / 8, 1.0)  # a slow track is as sharp as it can be already
    rate, most = rate * haste, _SWERVE * math.sqrt(haste) / speed**2
    heading = min(rate / (2 * _DAMPING) * abs(error), steepest, math.sqrt(most * abs(error)))
    wanted = min(max(2 * _DAMPING * rate * (math.copysign(heading, error) - slope), -most), most)
    # A car that would overshoot its aim, or is moving away from it, straightens up as firmly as it can.
    needed = slope**2 / (2 * ((abs(error) if error * slope > 0 else 0.0) + _OVERSHOOT))
    if needed < 0.8 * most:
        return wanted, haste * _SWERVE_RATE / speed**3
    needed = min(1.25 * needed, situation.settings.lateral_acceleration / slowed**2)
    firmly = -math.copysign(max(needed, -math.copysign(1.0, slope) * wanted), slope)
    return firmly, max(_SWERVE_RATE / speed**3, 2 * _SWERVE_RATE / max(slowed, 3.0) ** 3)


@inner
def _pursue(situation: Situation, aims: Floats, speeds: Floats, haste: float) -> Floats:
    """(m, 3): the track that steers for `aims`, within bounds on heading, curvature and their rates."""
    start, line, limits = situation.start, situation.road.line, situation.limits
    track = np.empty((len(aims), 3))
    offset, slope, bend, steepest = start.offset, start.slope, start.bend, 0.7 * math.tan(limits.heading)
    for i in range(len(aims)):
        track[i, 0], track[i, 1], track[i, 2] = offset, slope, bend
        j, error = station(start.s + i * STEP, len(line)), aims[i] - offset
        curvature, slowed = line[j, CURVATURE], max(_slowed(situation, i * STEP), _SLOWEST)
        # On a narrow road a steep turn would swing the nose over the far edge.
        to_edge = situation.paved[j, 1] - offset if error > 0 else offset - situation.paved[j, 0]
        heading = min(steepest, max((to_edge - _ROOM) / (situation.body.front + _LAG), 0.25))
        wanted, change = _wanted_bend(situation, error, slope, heading, speeds[i], slowed, haste)
        room = min(0.72 * limits.curvature, 0.85 * limits.lateral_acceleration / slowed**2)
        least = 0.1 * room  # in a curve that is too tight for the speed, some steering must still be left
        wanted = min(max(wanted, min(-room - curvature, -least)), max(room - curvature, least))
        change = STEP * max(change, abs(bend) / _SLOWEST if abs(bend) * speeds[i] ** 2 > 2 * _SWERVE else 0.0)
        following = bend + min(max(wanted - bend, -change), change)
        offset += STEP * (slope + STEP * (2 * bend + following) / 6)
        slope, bend = slope + STEP * (bend + following) / 2, following
    return track


@inner
def _envelope(
    situation: Situation, track: Floats, expected: Floats, shaping: Floats, squeeze: float
) -> Floats:
    """(m, 4): `extents`, widened to all that the car covers in one time slice around each sample."""
    covered = extents(track, situation.body)
    out = covered.copy()
    for i in range(len(out)):
        speed = min(expected[i], 1.5 * shaping[i])
        spread, slack = min(int(speed * situation.step / STEP + 1.5), i), _SLACK * min(i / 8, 1.0)
        if squeeze > 0 and i * STEP < 12:
            spread, slack = 0, -squeeze * min(abs(track[i, 1]) / 0.4, 1.0)
        before, after = max(i - spread, 0), min(i + spread, len(out) - 1)
        for column in range(0, 4, 2):
            out[i, column] = min(covered[before, column], covered[i, column], covered[after, column]) - slack
            out[i, column + 1] = (
                max(covered[before, column + 1], covered[i, column + 1], covered[after, column + 1]) + slack
            )
    return out


@inner
def _meets(envelope: Floats, i: int, s: float, box: Floats, trim: float) -> bool:
    if s > box[S_FROM] + trim and envelope[i, 0] < box[L_TO] and envelope[i, 1] > box[L_FROM]:
        return True
    return s < box[S_TO] - trim and envelope[i, 2] < box[L_TO] and envelope[i, 3] > box[L_FROM]


@inner
def overlap(envelope: Floats, origin: float, box: Floats, trim: float) -> tuple[float, float]:
    """The range of s in which a track's envelope is inside a box; empty if the first is the greater."""
    first, last = station(box[S_FROM] - origin, len(envelope)), station(box[S_TO] - origin, len(envelope))
    i, j = first, last
    while i <= last and not _meets(envelope, i, origin + i * STEP, box, trim):
        i += 1
    if i > last:
        return math.inf, -math.inf
    while j > i and not _meets(envelope, j, origin + j * STEP, box, trim):
        j -= 1
    return box[S_FROM] if i == first else origin + (i - 1) * STEP, box[S_TO] if j == last else origin + (
        j + 1
    ) * STEP


@inner
def _leaves_road(situation: Situation, envelope: Floats) -> float:
    """The s at which a track runs off the road. One that starts off it is left to come back first."""
    leaves = math.inf
    for side in range(2):
        sign, inside = 2.0 * side - 1.0, False
        edge = along_track(situation.paved[:, side], situation.start.s, len(envelope), sign)
        for i in range(len(envelope)):
            beyond = max(sign * envelope[i, side], sign * envelope[i, 2 + side]) - sign * edge[i]
            if inside and beyond > 0:
                leaves = min(leaves, situation.start.s + i * STEP)
            inside = inside or beyond < -0.2  # with the slack, a little less than the corridor allows
    return leaves


@inner
def _first_standing(situation: Situation, envelope: Floats, room: float) -> float:
    """The s at which a track first comes within `room` of a standing obstacle ahead."""
    origin, trim, first, box = situation.start.s, half_trim(situation.body), math.inf, np.empty(7)
    for own in situation.boxes:
        if own[SLICE] > 0:
            break
        facts = situation.facts[int(own[ROW])]
        if facts[PACE] < STILL and facts[LIKELY] and own[S_FROM] + own[S_TO] > 2 * origin:
            box[S_FROM], box[S_TO] = own[S_FROM] - 3 * room, own[S_TO]
            box[L_FROM], box[L_TO] = own[L_FROM] - room, own[L_TO] + room
            first = min(first, overlap(envelope, origin, box, trim)[0])
    return first


@inner
def steer(
    situation: Situation, centres: Floats, around: Floats, expected: Floats, under_way: bool, hurried: bool
) -> tuple[Floats, Floats, float]:
    """The gentlest track that gets farthest, its envelope, and the s at which it leaves the road."""
    origin = situation.start.s
    best, farthest = (np.empty((0, 3)), np.empty((0, 4)), math.inf), -math.inf
    sharp_for, haste = math.inf, (_HURRY if situation.memory.hurrying > 0 else _HASTE) if hurried else 1.0
    for share, least, squeeze in _ATTEMPTS:
        if least > _BRISK and not (hurried and situation.start.speed < least):
            continue
        if squeeze > 0 and (situation.start.speed > 3.5 or farthest > origin + 14):
            break
        speeds = _shaping_speeds(situation, expected, share, least, sharp_for)
        aims = _with_detours(centres, around, speeds, origin, 0.6 if share < 0.3 else 0.0)
        track = _pursue(situation, aims, speeds, haste)
        envelope = _envelope(situation, track, expected, speeds, 0.0)
        leaves = _leaves_road(situation, envelope)
        if squeeze > 0:
            envelope = _envelope(situation, track, expected, speeds, squeeze)
        reached = min(leaves, _first_standing(situation, envelope, 0.0), origin + len(aims) * STEP)
        # A track that only just clears would be lost at the next cycle, so a sharper one with room wins.
        roomy = min(reached, _first_standing(situation, envelope, _ROOM / 4 if under_way else _ROOM))
        score = reached + (0.0 if roomy < reached - 4 else 5.0)
        if score > farthest + 4:
            best, farthest = (track, envelope, leaves), score
        sharp_for = roomy - origin + 5 if share == 1 else max(sharp_for, roomy - origin + 5)
        i = station(roomy - origin, len(aims))
        if i == len(aims) - 1 or (abs(track[i, 0] - aims[i]) < 0.1 and abs(track[i, 1]) < 0.02):
            break  # it is clear, or has settled on its aim, so a sharper one would get no farther
    return best
