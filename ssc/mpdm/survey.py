"""Where each actor is on the road, and whether one that stands is queueing or blocking the way."""

import math

import numpy as np

from ssc.arrays import Floats
from ssc.compiled import borrowed, inner, pinned
from ssc.frenet import STEP, Z, frame_at, project, station
from ssc.prediction.predictor import Prediction
from ssc.prediction.tracks import HAS_MOVED, IDLE_FOR, SPEED, STILL, STILL_FOR
from ssc.road import Road, junction_within
from ssc.scene import Kind
from ssc.state import Start

# The columns of a future's facts. A FOLLOWER is behind the ego in its lane, and so must keep clear itself.
AT_S, AT_L, FORWARD, PACE, KIND, LIKELY, BLOCKAGE, FOLLOWER = range(8)
_BEHIND, _AHEAD = 70.0, 130.0  # m of road that are surveyed
_QUEUE_LINK = 14.0  # m: the farthest that a queueing car stands from what holds it
_PARKED_OFFSET = 0.7  # m from the lane's centre: nobody queues that far out
_QUEUE_PATIENCE = 5.0  # times `blockage_wait`: after that even a queue that could go is a blockage


@inner
def _placed(road: Road, prediction: Prediction, s: float) -> Floats:
    """(n, 3): s, l and speed along the line of each actor; l is infinite far from the road."""
    actors, line = prediction.actors, road.line
    places = np.empty((len(actors.ids), 3))
    first, last = station(s - _BEHIND, len(line)), station(s + _AHEAD, len(line))
    for i in range(len(places)):
        x, y, z = actors.poses[i, 0], actors.poses[i, 1], actors.poses[i, 2]
        nearest, least = first, math.inf
        for j in range(first, last + 1, 8):
            distance = (x - line[j, 0]) ** 2 + (y - line[j, 1]) ** 2 + 4 * (z - line[j, Z]) ** 2
            if distance < least:
                nearest, least = j, distance
        places[i, 0], places[i, 1], places[i, 2] = nearest * STEP, math.inf, 0.0
        if least < 150 and abs(z - line[nearest, Z]) < 3:
            places[i, 0], places[i, 1] = project(line, x, y, z, nearest * STEP - 2.5, nearest * STEP + 2.5)
            heading = frame_at(line, places[i, 0])[2]
            places[i, 2] = actors.velocities[i, 0] * math.cos(heading) + actors.velocities[i, 1] * math.sin(
                heading
            )
    return places


@inner
def _is_held(road: Road, prediction: Prediction, places: Floats, i: int) -> bool:
    """Whether a standing vehicle is near a junction, or has a vehicle or a walker just ahead of it."""
    if junction_within(road, places[i, 0] - 2 * _QUEUE_LINK, places[i, 0] + 2 * _QUEUE_LINK - STEP):
        return True
    for j in range(len(places)):
        kind = prediction.actors.kinds[j]
        beside = abs(places[j, 1] - places[i, 1]) < (3.0 if kind == Kind.WALKER.value else 1.5)
        if beside and 0 < places[j, 0] - places[i, 0] < _QUEUE_LINK and prediction.tracks[j, IDLE_FOR] < 1.0:
            return True
    return False


@inner
def _patience_used(
    road: Road, prediction: Prediction, places: Floats, i: int, start: Start, red_at: float, wait: float
) -> float:
    """The share of our patience with a standing actor that one second uses up."""
    s, offset, track = places[i, 0], places[i, 1], prediction.tracks[i]
    j = station(s, len(road.line))
    off_centre = min(abs(offset), abs(offset - road.centres[j, 0]), abs(offset - road.centres[j, 1]))
    if prediction.actors.kinds[i] == Kind.WALKER.value:
        return 1 / wait
    if off_centre > _PARKED_OFFSET and not road.junctions[j] and not track[HAS_MOVED]:
        return 4.0
    if 0 < red_at - s < 80 or s - start.s > 75:
        return 0.0  # it waits for the light, or for something beyond the sensing range
    if _is_held(road, prediction, places, i):
        return 1 / (_QUEUE_PATIENCE * wait)
    return 1 / wait if track[HAS_MOVED] else 6 / wait


@pinned
def survey(road: Road, prediction: Prediction, start: Start, red_at: float, wait: float, dt: float) -> Floats:
    """(h, 8) facts about each future. `red_at` is the s of the next light that is not green.

    IDLE_FOR in the prediction's tracks is updated: it reaches 1 when an actor has become a blockage.
    """
    road, prediction = borrowed((road, prediction))
    places, tracks = _placed(road, prediction, start.s), prediction.tracks
    for i in range(len(places)):
        if prediction.actors.kinds[i] == Kind.PROP.value:
            tracks[i, IDLE_FOR] = 1.0
        elif tracks[i, SPEED] >= 1.0:
            tracks[i, IDLE_FOR] = 0.0
        elif tracks[i, STILL_FOR] > 0 and abs(places[i, 1]) < 8:
            tracks[i, IDLE_FOR] += dt * _patience_used(road, prediction, places, i, start, red_at, wait)
    facts = np.empty((len(prediction.rows), 8))
    for row in range(len(facts)):
        i = prediction.rows[row]
        s, offset, forward, pace, kind = (
            places[i, 0],
            places[i, 1],
            places[i, 2],
            tracks[i, SPEED],
            prediction.actors.kinds[i],
        )
        cycling = kind == Kind.CYCLIST.value and forward > 0.9 * pace > STILL
        facts[row, AT_S], facts[row, AT_L], facts[row, FORWARD], facts[row, PACE] = s, offset, forward, pace
        facts[row, KIND], facts[row, LIKELY] = kind, prediction.likely[row]
        facts[row, BLOCKAGE] = cycling or (tracks[i, IDLE_FOR] >= 1.0 and pace < STILL)
        behind = s < start.s - 1.5 and abs(offset - start.offset) < 1.7 and kind != Kind.WALKER.value
        facts[row, FOLLOWER] = behind and pace >= STILL and forward > 0.7 * pace
    return facts


@pinned
def siren_behind(facts: Floats, s: float) -> bool:
    """Whether an emergency vehicle follows the ego."""
    for row in range(len(facts)):
        if facts[row, KIND] == Kind.EMERGENCY.value and facts[row, FOLLOWER] and facts[row, AT_S] > s - 50:
            return True
    return False
