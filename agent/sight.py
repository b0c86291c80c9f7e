"""Which actors a sensor on the ego's roof could see. Only other actors hide them: the map has no walls."""

import math

import numpy as np

from ssc.arrays import Bools, Floats
from ssc.scene import Actors, Body, Ego

# The places looked at on a box, in half lengths and half widths: its middle, corners and flanks.
_MARKS = np.array([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1), (0.5, 0), (-0.5, 0)]) * 0.9
_SHOWN = 0.8  # of its height: a sliver above a roof is not enough to tell what an actor is
_THIN = 0.2  # m of half width under which a thing hides nobody, as a pole does not


def in_sight(ego: Ego, actors: Actors, body: Body, height: float, field_of_view: float) -> Bools:
    """(n,): whether any part of each actor shows to a sensor `height` m above the ground at the car's middle.

    `field_of_view` is the whole angle in rad, about the car's heading.
    """
    ahead = (body.front - body.rear) / 2
    eye = np.array([ego.x + ahead * math.cos(ego.yaw), ego.y + ahead * math.sin(ego.yaw), ego.z + height])
    rays = _marks(actors) - eye
    bearings = (np.arctan2(rays[..., 1], rays[..., 0]) - ego.yaw + math.pi) % math.tau - math.pi
    return ((np.abs(bearings) <= field_of_view / 2) & ~_blocked(eye, rays, actors)).any(axis=1)


def _marks(actors: Actors) -> Floats:
    """(n, m, 3) in the world."""
    x, y, z, yaw = actors.poses.T[..., None]
    along, across = np.moveaxis(_MARKS * actors.extents[:, None, :2], 2, 0)
    cos, sin, top = np.cos(yaw), np.sin(yaw), z + 2 * _SHOWN * actors.extents[:, 2:]
    return np.stack([x + along * cos - across * sin, y + along * sin + across * cos, top + 0 * along], axis=2)


def _blocked(eye: Floats, rays: Floats, actors: Actors) -> Bools:
    """(n, m): whether each ray meets another actor's box before its end, by the slab test."""
    walls = np.flatnonzero(actors.extents[:, :2].max(axis=1, initial=0.0) > _THIN)
    poses, halves = actors.poses[walls], actors.extents[walls]
    cos, sin, (x, y, z) = np.cos(poses[:, 3]), np.sin(poses[:, 3]), (eye - poses[:, :3]).T
    dx, dy, dz = np.moveaxis(rays, 2, 0)[..., None]
    # Each ray in the frame of each box: (n, m, walls) for each axis.
    starts = (x * cos + y * sin, y * cos - x * sin, z - halves[:, 2])
    steps = (dx * cos + dy * sin, dy * cos - dx * sin, dz)
    enters, leaves = np.zeros(steps[0].shape), np.ones(steps[0].shape)
    for start, step, half in zip(starts, steps, halves.T, strict=True):
        pace = 1 / np.where(step == 0, 1e-12, step)
        middle, spread = -start * pace, half * np.abs(pace)
        enters, leaves = np.maximum(enters, middle - spread), np.minimum(leaves, middle + spread)
    is_other = np.arange(len(rays))[:, None, None] != walls
    return ((enters < leaves) & is_other).any(axis=2)
