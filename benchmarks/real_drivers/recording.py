"""Recorded traffic on its map, and what it shows at any moment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ssc.arrays import Floats, Ints
from ssc.scene import Actors, Kind
from ssc.semantic_map import SemanticMap
from ssc.semantic_map.table import turn

STEP = 0.05  # s between the ticks of a drive
HALF_HEIGHT = 0.75  # m; the recordings are flat
UNDER_WAY = 2.0  # m/s from which a track shows a direction of travel


def tick_at(time: float) -> int:
    """The tick nearest to a time of the recording."""
    return round(time / STEP)


class Track(NamedTuple):
    """One road user at n ticks in a row."""

    id: int
    kind: Kind
    length: float  # m
    width: float  # m
    first: int  # the tick of the first state
    states: Floats  # (n, 4): x, y of the box's centre, unwrapped yaw, speed

    @classmethod
    def from_samples(cls, id: int, kind: Kind, length: float, width: float, samples: Floats) -> "Track":
        """Interpolate `samples` (m, 5), which are rows of t, x, y, yaw and speed."""
        times, x, y, yaw, speed = samples.T
        first = tick_at(times[0])
        ticks = np.arange(first, tick_at(times[-1]) + 1) * STEP
        states = [np.interp(ticks, times, column) for column in (x, y, np.unwrap(yaw), speed)]
        return cls(id, kind, length, width, first, np.stack(states, axis=1))

    @property
    def last(self) -> int:
        """The tick of the last state."""
        return self.first + len(self.states) - 1


def without_heading_bias(tracks: Sequence[Track]) -> tuple[Track, ...]:
    """Turn all headings by their median angle to the direction of travel.

    MONA's point 0.034 rad to the left. That would start us askew, and handicap constant velocity.
    """
    steps = np.concatenate([np.diff(track.states[:, :2], axis=0) for track in tracks])
    yaws = np.concatenate([track.states[1:, 2] for track in tracks])
    slips = turn(np.arctan2(steps[:, 1], steps[:, 0]), yaws)[np.hypot(*steps.T) > UNDER_WAY * STEP]
    bias = np.median(slips) if len(slips) else 0.0
    return tuple(track._replace(states=track.states - (0.0, 0.0, bias, 0.0)) for track in tracks)


@dataclass(frozen=True)
class Recording:
    """One file's road, traffic and lights."""

    name: str
    data_set: str
    semantic_map: SemanticMap
    tracks: tuple[Track, ...]  # sorted by id
    lights: Ints  # (ticks, m, 2): `Scene.lights` at every tick


class Replay:
    """Plays tracks back, whatever the ego does."""

    def __init__(self, recording: Recording) -> None:
        tracks = recording.tracks
        self._ids = np.array([track.id for track in tracks], np.int64)
        self._kinds = np.array([track.kind for track in tracks], np.int64)
        self._extents = np.array([(track.length / 2, track.width / 2, HALF_HEIGHT) for track in tracks])
        self._states = np.full((len(recording.lights), len(tracks), 4), np.nan)
        for column, track in enumerate(tracks):
            self._states[track.first : track.last + 1, column] = track.states
        self._shown = np.ones(len(tracks), bool)

    def hide(self, actor: int) -> None:
        """Leave an actor out of `actors` from now on."""
        self._shown[self._ids == actor] = False

    def actors(self, tick: int, x: float, y: float, reach: float) -> Actors:
        """Those within `reach` m of a point."""
        states = self._states[tick]
        seen = self._shown & (np.hypot(states[:, 0] - x, states[:, 1] - y) <= reach)
        xs, ys, yaws, speeds = states[seen].T
        poses = np.stack((xs, ys, np.zeros(len(xs)), np.arctan2(np.sin(yaws), np.cos(yaws))), axis=1)
        velocities = np.stack((speeds * np.cos(yaws), speeds * np.sin(yaws)), axis=1)
        return Actors(self._ids[seen], self._kinds[seen], poses, velocities, self._extents[seen])

    def places(self, tick: int, ids: Ints) -> Floats:
        """(n, 2): where the actors are at a tick; NaN for those that are not in the recording then."""
        if tick >= len(self._states):
            return np.full((len(ids), 2), np.nan)
        return self._states[tick, np.searchsorted(self._ids, ids), :2]
