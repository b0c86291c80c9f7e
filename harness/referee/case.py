"""The two parties to a contact, and where their boxes met."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from harness.referee.tracks import Track, actor_track, ego_track, outlines
from harness.referee.ways import LaneChain, way_of
from harness.views.shapes import corners
from ssc.arrays import Floats
from ssc.scene import Body, Kind, Scene
from ssc.semantic_map import SemanticMap

LOOK_AHEAD = np.arange(0.0, 0.1001, 0.005)  # s after the last tick, within which the boxes meet


class Party(NamedTuple):
    """The ego or the other."""

    track: Track
    way: LaneChain | None  # None for a walker or a thing, and off the map


class Impact(NamedTuple):
    """The first touch."""

    point: Floats  # (2,)
    normal: Floats  # (2,) unit vector from the ego to the other
    gap: float  # m by which the boxes miss each other, as they do round an open door


class ContactCase(NamedTuple):
    """All that is known at the last tick before a contact. Both tracks end at that tick."""

    ego: Party
    other: Party
    kind: Kind  # the other's
    impact: Impact
    appeared: bool  # its track begins well within sight: it was put there
    scenes: Sequence[Scene]
    semantic_map: SemanticMap

    @property
    def time(self) -> float:
        """s."""
        return float(self.ego.track.times[-1])

    @property
    def side(self) -> str:
        """Of the ego."""
        (cos, sin), (x, y) = self.ego.track.headings[-1], self.impact.normal
        ahead, left = x * cos + y * sin, y * cos - x * sin
        if abs(ahead) >= abs(left):
            return "front" if ahead > 0 else "rear"
        return "left" if left > 0 else "right"

    @property
    def approaches(self) -> tuple[float, float]:
        """m/s at which the ego moves towards the other, and the other towards the ego."""
        ours, theirs = (party.track.velocities[-1] @ self.impact.normal for party in (self.ego, self.other))
        return float(ours), -float(theirs)


def case_with(
    row: int, scenes: Sequence[Scene], semantic_map: SemanticMap, body: Body, sight: float
) -> ContactCase:
    """With the actor in that row of the last scene. `sight` is the metres that a scene reaches."""
    ego, actors = ego_track(scenes, body), scenes[-1].actors
    scenes = scenes[-len(ego.times) :]
    other, kind = actor_track(scenes, int(actors.ids[row])), Kind(actors.kinds[row])
    first_seen_from = np.hypot(*(other.poses[0, :2] - ego.poses[-len(other.times), :2]))
    appeared = len(other.times) < len(ego.times) and bool(first_seen_from < sight - 10.0)
    way = None if kind in (Kind.WALKER, Kind.PROP) else way_of(other, semantic_map)
    parties = Party(ego, way_of(ego, semantic_map)), Party(other, way)
    return ContactCase(*parties, kind, _impact(ego, other), appeared, scenes, semantic_map)


def _impact(ego: Track, other: Track) -> Impact:
    ours, theirs = _moving_on(ego), _moving_on(other)
    boxes = outlines(ours, ego.extent), outlines(theirs, other.extent)
    gaps = shapely.distance(*boxes)
    first = int(gaps.argmin())
    grown = shapely.buffer([each[first] for each in boxes], gaps[first] / 2 + 0.05)
    point = shapely.get_coordinates(shapely.intersection(*grown).centroid)[0]
    before = [max(first - 1, 0)]
    rings = corners(ours[before], ego.extent[None])[0], corners(theirs[before], other.extent[None])[0]
    return Impact(
        point, _parting_direction(*rings, np.r_[ego.headings[-1:], other.headings[-1:]]), gaps[first]
    )


def _moving_on(track: Track) -> Floats:
    poses = np.tile(track.poses[-1], (len(LOOK_AHEAD), 1))
    poses[:, :2] += LOOK_AHEAD[:, None] * track.velocities[-1]
    return poses


def _parting_direction(ours: Floats, theirs: Floats, headings: Floats) -> Floats:
    """Of the normals of two boxes' sides, the one along which their corners (4, 2) lie furthest apart."""
    axes = np.r_[headings, headings[:, ::-1] * (-1, 1)]
    axes = np.r_[axes, -axes]
    return np.asarray(axes[((theirs @ axes.T).min(axis=0) - (ours @ axes.T).max(axis=0)).argmax()])
