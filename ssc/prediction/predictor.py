"""Runs both stages on each scene."""

import math
from typing import NamedTuple

import numpy as np

from ssc.arrays import Bools, Floats, Ints
from ssc.jit import kernel
from ssc.prediction.futures import Futures
from ssc.prediction.intents import ACTOR, PROBABILITY, infer
from ssc.prediction.lanes import HAS_LEFT, HEADING, LaneArrays, X, Y, lane_arrays
from ssc.prediction.motion import move
from ssc.prediction.nearby import Grid, grid_of, nearest
from ssc.prediction.phantoms import Phantoms
from ssc.prediction.tracks import AT_KERB, SPEED, STILL, Tracker
from ssc.scene import Actors, Kind, Scene
from ssc.semantic_map import SemanticMap
from ssc.settings import PlannerSettings, PredictionSettings

_KERB_OFFSET, _FIRST_SEEN = 1.4, 20.0  # m from the nearest lane centre, and from the ego
_DOOR_OPENS = 0.3  # the probability that is shown for it; it is an obstacle whatever `likely` is
_NEAREST_POINTS = 14  # enough to reach every lane that overlaps in a junction


class Prediction(NamedTuple):
    """h futures of n actors. Hypotheses that are not plausible, and flat props, have none."""

    actors: Actors  # those seen, those remembered through a drop-out, and phantoms, whose ids are negative
    tracks: Floats  # (n, ...) as in `ssc.prediction.tracks`
    rows: Ints  # (h,) each future's actor
    probabilities: Floats  # (h,)
    likely: Bools  # (h,) an obstacle; the others only need a way out
    futures: Futures  # their poses and sizes over time

    def name(self, row: int) -> str:
        """What explanations call the actor of a future."""
        id_ = self.actors.ids.item(self.rows.item(row))
        return f"actor {id_}" if id_ >= 0 else "traffic out of sight"


@kernel
def _mark_parked(lanes: LaneArrays, actors: Actors, tracks: Floats, near: Ints, x: float, y: float) -> None:
    """Note the cars whose doors may open. A client cannot see a door, so they are given room in any case.

    Beside several lanes they are not: waiting there for room in fast traffic is the greater risk.
    """
    for i in range(len(tracks)):
        if tracks[i, SPEED] >= STILL or actors.kinds[i] != Kind.VEHICLE.value:
            tracks[i, AT_KERB] = -1.0
        elif tracks[i, AT_KERB] == 0:
            pose, offset = actors.poses[i], 0.0
            if near[i, 0] < len(lanes.points) and not lanes.facts[lanes.lane_of[near[i, 0]], HAS_LEFT]:
                point = lanes.points[near[i, 0]]
                dx, dy = pose[0] - point[X], pose[1] - point[Y]
                offset = abs(dy * math.cos(point[HEADING]) - dx * math.sin(point[HEADING]))
            # One that is first seen close by is too near to be given more room than it has.
            far = (pose[0] - x) ** 2 + (pose[1] - y) ** 2 > _FIRST_SEEN**2
            tracks[i, AT_KERB] = 1.0 if far and offset > _KERB_OFFSET else -1.0


@kernel
def _select(
    actors: Actors, tracks: Floats, table: Floats, settings: PredictionSettings, likeliest: Ints
) -> tuple[Ints, Ints, Floats, Bools, Floats]:
    """The intents that matter: their rows, actors, probabilities, whether each is likely, and their sizes.

    A parked car's is there twice: with its doors shut, and open. `likeliest` (n,) gets each actor's row.
    """
    best, count = np.full(len(actors.ids), -1), 0
    for row in range(len(table)):
        i = int(table[row, ACTOR])
        if best[i] < 0 or table[row, PROBABILITY] > table[best[i], PROBABILITY]:
            best[i] = row
    most = 2 * len(table)
    kept, owners = np.empty(most, np.int64), np.empty(most, np.int64)
    probabilities, likely, sizes = np.empty(most), np.empty(most, np.bool_), np.zeros((most, 4))
    for row in range(len(table)):
        i, probability = int(table[row, ACTOR]), table[row, PROBABILITY]
        if actors.kinds[i] == Kind.PROP.value and 2 * actors.extents[i, 2] < settings.flat_height:
            continue
        is_likely, doors = best[i] == row or probability >= settings.likely, int(tracks[i, AT_KERB] > 0)
        for opened in range(1 + doors if is_likely or probability >= settings.plausible else 0):
            kept[count], owners[count], likely[count] = row, i, is_likely
            probabilities[count] = probability * (_DOOR_OPENS if opened else 1 - doors * _DOOR_OPENS)
            sizes[count, 0] = actors.extents[i, 0]
            sizes[count, 1] = actors.extents[i, 1] + opened * settings.door_zone
            if tracks[i, SPEED] >= STILL and actors.kinds[i] == Kind.WALKER.value:
                sizes[count, 2], sizes[count, 3] = settings.side_growth, settings.side_growth
            elif tracks[i, SPEED] >= STILL:
                sizes[count, 2] = settings.length_growth * tracks[i, SPEED]
            count += 1
            if best[i] == row and not opened:
                likeliest[i] = count - 1
    return kept[:count], owners[:count], probabilities[:count], likely[:count], sizes[:count]


@kernel
def _foresee(
    lanes: LaneArrays,
    grid: Grid,
    actors: Actors,
    tracks: Floats,
    lights: Ints,
    settings: PredictionSettings,
    options: tuple[float, float, float, int],
    times: tuple[float, float, float],
) -> tuple[Ints, Floats, Bools, Floats, Floats]:
    """Both stages in one call: each future's actor, probability, whether it is likely, poses and sizes."""
    x, y, step, slices = options
    near, scratch = np.empty((len(tracks), _NEAREST_POINTS), np.int64), np.empty(_NEAREST_POINTS)
    for i in range(len(tracks)):
        if tracks[i, SPEED] >= STILL or tracks[i, AT_KERB] == 0:  # nothing else looks at the lanes
            nearest(grid, actors.poses[i], near[i], scratch)
    _mark_parked(lanes, actors, tracks, near, x, y)
    intents = infer(lanes, actors, tracks, near, lights, times)
    likeliest = np.full(len(tracks), -1)
    kept, rows, probabilities, likely, sizes = _select(actors, tracks, intents.table, settings, likeliest)
    poses = move(lanes, actors, tracks, intents, kept, likeliest, slices, step)
    return rows, probabilities, likely, poses, sizes


class Predictor:
    """Keeps what it has seen of each actor, so it must be given the scenes in order."""

    def __init__(
        self, semantic_map: SemanticMap, planner: PlannerSettings, settings: PredictionSettings
    ) -> None:
        self._lanes = lane_arrays(semantic_map)
        self._grid = grid_of(self._lanes.points[:, :3])
        self._planner = planner
        self._settings = settings
        self._tracker = Tracker(settings.memory)
        self._phantoms = Phantoms()
        self._clock = 0.0  # s

    def predict(self, scene: Scene, dt: float) -> Prediction:
        """The futures of a scene that comes `dt` seconds after the last one."""
        seen = self._phantoms.added_to(scene.actors, scene.ego, self._clock + dt)
        self._tracker.update(seen, scene.ego.x, scene.ego.y, dt)
        actors, tracks = self._tracker.actors, self._tracker.tracks
        self._clock += dt
        options = scene.ego.x, scene.ego.y, self._planner.step, self._planner.slices
        times = self._planner.horizon, self._clock, dt
        rows, probabilities, likely, poses, sizes = _foresee(
            self._lanes, self._grid, actors, tracks, scene.lights, self._settings, options, times
        )
        return Prediction(actors, tracks, rows, probabilities, likely, Futures(poses, sizes))
