"""Runs both stages on each scene."""

import math
from operator import is_
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ssc.arrays import Bools, Floats, Ints, plain
from ssc.compiled import pinned
from ssc.occupancy import Futures
from ssc.prediction.intents import ACTOR, PROBABILITY, Intents, infer
from ssc.prediction.lanes import HAS_LEFT, HEADING, LaneTable, X, Y, lane_table
from ssc.prediction.motion import move
from ssc.prediction.tracks import AT_KERB, SPEED, STILL, Tracker
from ssc.scene import Actors, Kind, Scene
from ssc.semantic_map import SemanticMap
from ssc.settings import PlannerSettings, PredictionSettings

__all__ = ["Prediction", "Predictor"]

_KERB_OFFSET, _FIRST_SEEN = 1.4, 20.0  # m from the nearest lane centre, and from the ego
_NEAREST_POINTS = 14  # enough to reach every lane that overlaps in a junction


class Prediction(NamedTuple):
    """h futures of n actors. Hypotheses that are not plausible, and flat props, have none."""

    actors: Actors  # those seen, and those remembered through a drop-out
    tracks: Floats  # (n, ...) as in `ssc.prediction.tracks`
    rows: Ints  # (h,) each future's actor
    probabilities: Floats  # (h,)
    likely: Bools  # (h,) an obstacle; the others only need a way out
    futures: Futures


@pinned
def _mark_parked(lanes: LaneTable, actors: Actors, tracks: Floats, near: Ints, x: float, y: float) -> None:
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


@pinned
def _select(
    actors: Actors, tracks: Floats, table: Floats, settings: PredictionSettings
) -> tuple[Ints, Ints, Floats, Bools, Floats]:
    """The intents that matter: their rows, actors, probabilities, whether each is likely, and their sizes."""
    best, count = np.full(len(actors.ids), -1), 0
    for row in range(len(table)):
        i = int(table[row, ACTOR])
        if best[i] < 0 or table[row, PROBABILITY] > table[best[i], PROBABILITY]:
            best[i] = row
    kept, owners = np.empty(len(table), np.int64), np.empty(len(table), np.int64)
    probabilities, likely, sizes = (
        np.empty(len(table)),
        np.empty(len(table), np.bool_),
        np.zeros((len(table), 4)),
    )
    for row in range(len(table)):
        i, probability = int(table[row, ACTOR]), table[row, PROBABILITY]
        if actors.kinds[i] == Kind.PROP.value and 2 * actors.extents[i, 2] < settings.flat_height:
            continue
        likely[count] = best[i] == row or probability >= settings.likely
        if likely[count] or probability >= settings.plausible:
            kept[count], owners[count], probabilities[count] = row, i, probability
            sizes[count, 0], sizes[count, 1] = actors.extents[i, 0], actors.extents[i, 1]
            if tracks[i, AT_KERB] > 0:
                sizes[count, 1] += settings.door_zone
            if actors.kinds[i] == Kind.CYCLIST.value:
                sizes[count, 1] += settings.cyclist_zone
            if tracks[i, SPEED] >= STILL and actors.kinds[i] == Kind.WALKER.value:
                sizes[count, 2], sizes[count, 3] = settings.side_growth, settings.side_growth
            elif tracks[i, SPEED] >= STILL:
                sizes[count, 2] = settings.length_growth * tracks[i, SPEED]
            count += 1
    return kept[:count], owners[:count], probabilities[:count], likely[:count], sizes[:count]


def _plain_actors(actors: Actors) -> Actors:
    columns = tuple(map(plain, actors, (np.int64, np.int64, np.float64, np.float64, np.float64)))
    return actors if all(map(is_, columns, actors)) else Actors(*columns)


class Predictor:
    """Keeps what it has seen of each actor, so it must be given the scenes in order."""

    def __init__(
        self, semantic_map: SemanticMap, planner: PlannerSettings, settings: PredictionSettings
    ) -> None:
        self._lanes = lane_table(semantic_map)
        self._tree = cKDTree(self._lanes.points[:, :3], balanced_tree=False)
        self._planner = planner
        self._settings = settings
        self._tracker = Tracker(settings.memory)

    def predict(self, scene: Scene, dt: float, squeezed: bool = False) -> Prediction:
        """The futures of a scene that comes `dt` seconds after the last one.

        If `squeezed`, cyclists get no more room than anyone else.
        """
        settings = self._settings._replace(cyclist_zone=0.0) if squeezed else self._settings
        self._tracker.update(_plain_actors(scene.actors), scene.ego.x, scene.ego.y, dt)
        actors, tracks = self._tracker.actors, self._tracker.tracks
        near = self._tree.query(actors.poses[:, :3], _NEAREST_POINTS, distance_upper_bound=3.5)[1]
        _mark_parked(self._lanes, actors, tracks, near, scene.ego.x, scene.ego.y)
        intents = infer(
            self._lanes, actors, tracks, near, plain(scene.lights, np.int64), self._planner.horizon
        )
        kept, rows, probabilities, likely, sizes = _select(actors, tracks, intents.table, settings)
        intents = (
            intents if len(kept) == len(intents.table) else Intents(intents.table[kept], intents.chains[kept])
        )
        poses = move(self._lanes, actors, tracks, intents, self._planner.slices, self._planner.step)
        return Prediction(actors, tracks, rows, probabilities, likely, Futures(poses, sizes))
