"""Whether a vehicle's motion across its lane is the start of a lane change."""

import math

from ssc.arrays import Floats
from ssc.jit import kernel
from ssc.prediction.lanes import HAS_LEFT, HAS_RIGHT, HEADING, IN_JUNCTION, WIDTH, LaneArrays, S
from ssc.prediction.tracks import DRIFT, DRIFT_GROWTH, HABIT, IN_LANE_FOR, SPEED, WANDER, YAW_RATE

_SMOOTHING = 0.1  # s: short, because the first tenths of a second are the ones to gain
_MOST_GROWTH = 5.0  # m/s2: more is a kink in the map, or a jump to another lane
_UNKNOWN_WANDER, _UNKNOWN_FOR = 0.3, 0.1  # m/s2 assumed of a newcomer, and the s of evidence that it is worth
_PEAKS = 10.0  # the peaks of a wandering driver's growth of drift, over its mean WANDER
_WANDERS_FOR, _MOST_WANDER = 1.0, 0.25  # s that make a usual drift of WANDER, and m/s of that at most
_SLIGHT, _PLAIN = 0.12, 0.3  # m/s of drift that count if it is growing, and in any case
_DRIFTS_FOR, _GROWS_FOR = 1.5, 2.0  # s for which drift, and its growth, are carried on
_KEEPING, _LEAVING = 0.8, 2.0  # m from the centre: a car still within its lane, and one over the line
_CENTRED = 0.5  # m: a car that steers towards the centre from farther out is only returning to it
_PREVIEW = 1.0  # s by which drivers may steer into a bend before it begins


@kernel
def note_drift(track: Floats, drift: float, dt: float) -> None:
    """Take in a vehicle's speed across its lane, in m/s to the left."""
    if track[IN_LANE_FOR] == 0:
        track[DRIFT_GROWTH], track[WANDER] = 0.0, _UNKNOWN_WANDER
    elif dt > 0:
        change = min(max((drift - track[DRIFT]) / dt, -_MOST_GROWTH), _MOST_GROWTH)
        track[DRIFT_GROWTH] += dt / (dt + _SMOOTHING) * (change - track[DRIFT_GROWTH])
        # Only drift that is taken back is wander, or the start of a lane change would hide itself.
        back = abs(track[DRIFT_GROWTH]) if track[DRIFT_GROWTH] * drift <= 0 else 0.0
        share = min(dt / min(track[IN_LANE_FOR] + _UNKNOWN_FOR, HABIT), 1.0)
        track[WANDER] += share * (back - track[WANDER])
    track[DRIFT] = drift
    track[IN_LANE_FOR] += dt


@kernel
def _bend(lanes: LaneArrays, point: int, speed: float, side: float) -> float:
    """The most m/s2 towards `side` (1 is left) that the lane asks for, here or just ahead."""
    sharpest, lane = 0.0, lanes.lane_of[point]
    for _ in range(int(speed * _PREVIEW) + 2):  # the points are about 1 m apart
        if point + 1 == lanes.starts[lane + 1]:
            lane = lanes.successors[lane, 0]
            if lane < 0:
                break
            point = lanes.starts[lane]
        here, there = lanes.points[point], lanes.points[point + 1]
        sharpest = max(sharpest, side * (there[HEADING] - here[HEADING]) / (there[S] - here[S]))
        point += 1
    return sharpest * speed**2


@kernel
def steering_out(lanes: LaneArrays, point: int, track: Floats, drift: float) -> float:
    """The growth of a drift in m/s2, as far as neither the driver's wander nor a bend explains it."""
    if abs(drift) <= _SLIGHT or track[IN_LANE_FOR] == 0:
        return 0.0
    side = math.copysign(1.0, drift)
    # Where the lane turns away under a car that goes straight on, the drift grows with no will behind it.
    growth = min(side * track[DRIFT_GROWTH], side * track[YAW_RATE] * track[SPEED]) - _PEAKS * track[WANDER]
    return max(growth - _bend(lanes, point, track[SPEED], side), 0.0) if growth > 0 else 0.0


@kernel
def _leaving(reach: float) -> float:
    """The probability of a change for a car that is heading for `reach` m from its lane's centre."""
    return min(max((reach - _KEEPING) / (_LEAVING - _KEEPING), 0.0), 0.95)


@kernel
def lane_change(
    lanes: LaneArrays, point: int, track: Floats, offset: float, drift: float, growth: float
) -> tuple[float, float, float]:
    """An actor's final offset if it keeps its lane and if it changes, and the probability of a change.

    `growth` is that of `steering_out`.
    """
    facts = lanes.facts[lanes.lane_of[point]]
    if facts[IN_JUNCTION]:
        return 0.0, 0.0, 0.0
    out, rate, probability = offset if drift > 0 else -offset, abs(drift), 0.0
    if rate > _PLAIN and out >= 0:
        usual = min(track[WANDER] * _WANDERS_FOR, _MOST_WANDER)
        probability = _leaving(out + _DRIFTS_FOR * (rate - usual))
    if growth > 0 and out > -_CENTRED:
        reach = out + _DRIFTS_FOR * rate + growth * _GROWS_FOR**2 / 2
        probability = max(probability, _leaving(reach) * min(rate / _SLIGHT - 1, 1.0))
    if not facts[HAS_LEFT if drift > 0 else HAS_RIGHT]:
        probability *= 0.25
    kept = 0.0 if out < 0 and rate > 0.2 else offset + 0.4 * drift
    return kept, math.copysign(lanes.points[point, WIDTH], drift), probability
