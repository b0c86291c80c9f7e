"""The road users and props of a frame, as the actors that CARLA would list."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bridges.observing.poles import LIGHT_POLE, SIGN_POLE
from bridges.observing.props import type_of_size
from bridges.observing.roster import Hero, Member, Roster
from ssc.arrays import Floats
from ssc.scene import Actors, Body, Kind


class Cast(NamedTuple):
    """n actors."""

    actors: Actors
    members: list[Member]
    origins: Floats  # (n, 3): the actors' own, which are not the centres of their boxes


def hero_of(roster: Roster, body: Body) -> Hero:
    """The roster's, or what the body tells of it."""
    half_length, axle = (body.front + body.rear) / 2, (body.rear - body.front) / 2
    return roster.hero or Hero(-1, (axle, 0.0, 0.0), (half_length, body.half_width, math.nan))


def cast_of(seen: Actors, roster: Roster) -> Cast:
    """Without the poles of signals and the cars that are part of the map, as neither is an actor's box."""
    is_pole = (seen.extents == LIGHT_POLE).all(axis=1) | (seen.extents == SIGN_POLE).all(axis=1)
    listed = (seen.ids >= 0) & ~(is_pole & (seen.kinds == Kind.PROP))
    actors = Actors._make(column[listed] for column in seen)
    rows = zip(actors.ids.tolist(), actors.kinds.tolist(), actors.extents.tolist(), strict=True)
    members = [roster.members.get(id_) or _stranger(kind, tuple(extents)) for id_, kind, extents in rows]
    ahead, left, up = np.array([member.anchor for member in members]).reshape(-1, 3).T
    x, y, z, yaw = actors.poses.T
    cos, sin = np.cos(yaw), np.sin(yaw)
    origins = np.column_stack([x - ahead * cos + left * sin, y - ahead * sin - left * cos, z - up])
    return Cast(actors, members, origins)


@lru_cache(maxsize=1024)
def _stranger(kind: int, extents: tuple[float, float, float]) -> Member:
    """An actor of a log with no roster. A walker's origin is at its middle, and others' on the ground."""
    anchor = (0.0, 0.0, -extents[2] if kind == Kind.WALKER else 0.0)
    return Member(type_of_size(extents) if kind == Kind.PROP else "", anchor)
