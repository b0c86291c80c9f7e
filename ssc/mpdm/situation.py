"""What every policy and rollout of one cycle shares."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Bools, Floats, Ints
from ssc.corridor.occupancy import ALONG, L_FROM, L_TO, ROW, S_FROM, S_TO, SLICE
from ssc.jit import kernel
from ssc.mpdm.tuning import TUNING
from ssc.prediction.futures import Futures
from ssc.prediction.survey import ActorStates
from ssc.prediction.tracks import STILL
from ssc.road import Road
from ssc.scene import Body, Kind
from ssc.settings import BehaviorSettings, Limits, PredictionSettings
from ssc.state import Start


class Goals(NamedTuple):
    """What the route and the rules ask of this cycle. Positions are the rear axle's s."""

    stop_at: float  # the next stop that every policy makes; infinite if there is none
    home_by: float  # the ego must be in the route's lane by here, for a lane change that the route makes
    leave_by: float  # the route's lane must be left by here, for the route's next lane change
    red_at: float  # the next light that is not green
    goal: float  # the end of the route, if it is on this leg


class Traffic(NamedTuple):
    """h futures, as the behaviours weigh them."""

    actors: Ints  # (h,) rows of `states`
    probabilities: Floats  # (h,)
    likely: Bools  # (h,)
    stands: Bools  # (h,) it never moves, and has boxes in slice 0 alone
    outlines: Floats  # (h, 4): s from, s to, l from, l to, around its boxes of slice 0
    berths: Floats  # (h,) m that are kept on each side of it, unless the car has to squeeze by
    clearances: Floats  # (h,) m that are sought beside it
    boxes: Floats  # (b, 7) as from `occupy`; whoever ends up moving along the road goes on past the horizon
    states: ActorStates


class EgoModel(NamedTuple):
    """The car, and what it is allowed."""

    start: Start
    body: Body
    settings: BehaviorSettings
    limits: Limits
    emergency: Limits
    urgency: float  # from 0 to 1
    boldness: float  # from 0 to 1: how far a wait has taken it from `limits` towards `emergency`
    eagerness: float  # from 0 to 1: how far it prefers to be brisk, as the end of a gap may be out of sight
    step: float  # s
    horizon: int  # slices that are planned
    slices: int  # slices that are rolled out, which are more


class Way(NamedTuple):
    """The road at its n stations, and what is asked on it."""

    road: Road
    paved: Floats  # (n, 2) bounds on l
    speed_caps: Floats  # (n,)
    goals: Goals


class FreeRun(NamedTuple):
    """The drive along the route's lane if there were no traffic."""

    speeds: Floats  # (m,) at the samples of a path, which lie STEP apart from the start
    s: Floats  # (slices + 1,)


class Situation(NamedTuple):
    """One cycle."""

    ego: EgoModel
    way: Way
    traffic: Traffic
    free: FreeRun


def without_chances(traffic: Traffic) -> Traffic:
    """The traffic with only the likeliest future of whatever stands."""
    kept = ~traffic.stands | (traffic.probabilities > 0.5)
    boxes = traffic.boxes[kept[traffic.boxes[:, ROW].astype(np.int64)]]
    return traffic._replace(likely=traffic.likely & kept, boxes=boxes)


@kernel
def _berth(states: ActorStates, i: int, outline: Floats, start: Start, cyclist_zone: float) -> float:
    """The m added to each side of a person who stands or goes along the road; never more than we have."""
    person = states.kinds[i] == Kind.WALKER.value or states.kinds[i] == Kind.CYCLIST.value
    if not person or (states.speeds[i] >= STILL and abs(states.along[i]) < 0.9 * states.speeds[i]):
        return 0.0
    berth = TUNING.berth if states.kinds[i] == Kind.WALKER.value else TUNING.berth / 2 + cyclist_zone
    if outline[0] < start.s + 1.0:
        nose = start.offset + 2 * start.slope
        apart = max(outline[2] - max(start.offset, nose), min(start.offset, nose) - outline[3])
        return min(berth, max(apart - TUNING.path_slack, 0.0))
    return berth


@kernel
def _clearance(states: ActorStates, i: int, stands: bool, gap: float, door_zone: float) -> float:
    """The m sought beside an actor: `gap`, and more for a door or for oncoming traffic at speed."""
    if stands:
        return max(gap, door_zone if states.kinds[i] == Kind.VEHICLE.value else 0.0)
    return TUNING.path_slack + gap * (2 if states.along[i] < -TUNING.easy_stop else 1)


@kernel
def _outlines(boxes: Floats, rows: int) -> Floats:
    out = np.empty((rows, 4))
    for row in range(rows):
        out[row, 0], out[row, 1], out[row, 2], out[row, 3] = math.inf, -math.inf, math.inf, -math.inf
    for box in boxes:
        if box[SLICE] > 0:
            break
        own = out[int(box[ROW])]
        own[0], own[1] = min(own[0], box[S_FROM]), max(own[1], box[S_TO])
        own[2], own[3] = min(own[2], box[L_FROM]), max(own[3], box[L_TO])
    return out


@kernel
def _carried_on(boxes: Floats, stands: Bools, last_speeds: Floats, ego: EgoModel) -> Floats:
    """`Traffic.boxes`."""
    last, count, beyond = 0, 0, ego.slices - ego.horizon
    for box in boxes:
        last += box[SLICE] == ego.horizon - 1
    out = np.empty((len(boxes) + last * beyond, 7))
    for b in range(len(out)):
        later = 0 if b < len(boxes) else (b - len(boxes)) // last + 1
        box = boxes[len(boxes) - last + (b - len(boxes)) % last if later else b]
        row, moved = int(box[ROW]), box[ALONG] * later * ego.step
        if (stands[row] and box[SLICE] > 0) or (later and abs(box[ALONG]) < 0.9 * last_speeds[row]):
            continue
        out[count, SLICE], out[count, ROW], out[count, ALONG] = box[SLICE] + later, row, box[ALONG]
        out[count, S_FROM], out[count, S_TO] = box[S_FROM] + moved, box[S_TO] + moved
        out[count, L_FROM], out[count, L_TO] = box[L_FROM], box[L_TO]
        count += 1
    return out[:count]


@kernel
def weighed_boxes(
    boxes: Floats,
    futures: Futures,
    actors: Ints,
    states: ActorStates,
    ego: EgoModel,
    zones: PredictionSettings,
) -> tuple[Bools, Floats, Floats, Floats, Floats]:
    """The fields of `Traffic` from `stands` to `boxes`."""
    poses, sizes = futures
    outlines, stands = _outlines(boxes, len(actors)), np.empty(len(actors), np.bool_)
    berths, clearances, last_speeds = np.empty(len(actors)), np.empty(len(actors)), np.empty(len(actors))
    for row, i in enumerate(actors):
        stands[row] = poses[row, 0, 0] == poses[row, -1, 0] and poses[row, 0, 1] == poses[row, -1, 1]
        berths[row] = _berth(states, i, outlines[row], ego.start, zones.cyclist_zone)
        outlines[row, 2], outlines[row, 3] = outlines[row, 2] - berths[row], outlines[row, 3] + berths[row]
        widened = sizes[row, 1] - states.extents[i, 1]  # the prediction may have allowed for a door already
        clearances[row] = _clearance(states, i, stands[row], ego.settings.passing_gap, zones.door_zone)
        clearances[row] = max(clearances[row] - widened, ego.settings.passing_gap)
        dx, dy = poses[row, -1, 0] - poses[row, -2, 0], poses[row, -1, 1] - poses[row, -2, 1]
        last_speeds[row] = math.sqrt(dx * dx + dy * dy) / ego.step
    return stands, outlines, berths, clearances, _carried_on(boxes, stands, last_speeds, ego)
