"""One road user's logged motion up to a moment."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from harness.views.shapes import corners, ego_box
from ssc.arrays import Bools, Floats
from ssc.scene import Body, Scene
from ssc.semantic_map.table import distances_along

STANDING = 0.1  # m/s
JUMP = 3.0  # m further in one tick than its speed explains: it was put there


@dataclass(frozen=True)
class Track:
    """n >= 1 ticks without a break."""

    times: Floats  # (n,) s
    poses: Floats  # (n, 4): x, y of the box's centre, z, and yaw without wrapping
    velocities: Floats  # (n, 2) m/s
    extent: Floats  # (2,): half length and half width

    @cached_property
    def speeds(self) -> Floats:
        """(n,) m/s over the ground."""
        return np.asarray(np.hypot(*self.velocities.T))

    @cached_property
    def headings(self) -> Floats:
        """(n, 2) unit vectors."""
        return np.c_[np.cos(self.poses[:, 3]), np.sin(self.poses[:, 3])]

    @cached_property
    def noses(self) -> Floats:
        """(n, 2): the middle of the front bumper."""
        return np.asarray(self.poses[:, :2] + self.extent[0] * self.headings)

    @cached_property
    def travel(self) -> Floats:
        """(n,) m driven since the first tick, in either direction."""
        return distances_along(self.poses)

    @cached_property
    def boxes(self) -> NDArray[np.object_]:
        """(n,) polygons."""
        return outlines(self.poses, self.extent)

    @property
    def stands(self) -> bool:
        """At the last tick."""
        return bool(self.speeds[-1] < STANDING)

    @property
    def reverses(self) -> bool:
        """At the last tick."""
        return bool(self.velocities[-1] @ self.headings[-1] < -STANDING)

    def last(self, count: int) -> "Track":
        """The last `count` ticks."""
        return Track(self.times[-count:], self.poses[-count:], self.velocities[-count:], self.extent)

    def hardest_braking(self, seconds: float, window: float = 0.25) -> float:
        """m/s2 within the last `seconds`, as a mean over `window`."""
        ends = self.times[self.times > self.times[-1] - seconds]
        before, after = (np.interp(at, self.times, self.speeds) for at in (ends - window, ends))
        return float((before - after).max() / window)

    def along_path(self, travel: Floats) -> Floats:
        """(n, 4): the poses after that many metres of its path, which goes straight on past its end."""
        poses = np.stack([np.interp(travel, self.travel, column) for column in self.poses.T], axis=1)
        onward = np.maximum(travel - self.travel[-1], 0.0) * (-1.0 if self.reverses else 1.0)
        poses[:, :2] += onward[:, None] * self.headings[-1]
        return poses


def outlines(poses: Floats, extents: Floats) -> NDArray[np.object_]:
    """(n,) polygons for poses (n, 4), with one extent for all or one for each."""
    return np.asarray(shapely.polygons(corners(poses, np.atleast_2d(extents))))


def stretch_start(holds: Bools) -> int:
    """The first index from which all are true; the length if the last is not."""
    return int(np.flatnonzero(~holds).max(initial=-1)) + 1


def ego_track(scenes: Sequence[Scene], body: Body) -> Track:
    """The ego's, since it was last put somewhere."""
    states = np.array([scene.ego for scene in scenes], dtype=float)
    poses, extents = ego_box(states, body)
    velocities = states[:, 4:5] * np.c_[np.cos(states[:, 3]), np.sin(states[:, 3])]
    return _unbroken(np.array([scene.time for scene in scenes]), poses, velocities, extents[0])


def actor_track(scenes: Sequence[Scene], actor: int) -> Track:
    """That of an actor in the last scene, since it last came into sight or was put somewhere."""
    rows = []
    for time, _, actors, *_ in reversed(scenes):
        if not len(found := np.flatnonzero(actors.ids == actor)):
            break
        row = found[0]
        rows.append((time, *actors.poses[row], *actors.velocities[row], *actors.extents[row, :2]))
    table = np.array(rows[::-1])
    return _unbroken(table[:, 0], table[:, 1:5], table[:, 5:7], table[-1, 7:])


def _unbroken(times: Floats, poses: Floats, velocities: Floats, extent: Floats) -> Track:
    track = Track(times, np.c_[poses[:, :3], np.unwrap(poses[:, 3])], velocities, extent)
    explained = np.maximum(track.speeds[1:], track.speeds[:-1]) * np.diff(times)
    return track.last(len(times) - stretch_start(np.diff(track.travel) < explained + JUMP))
