"""Who is who in a drive. The driver is told none of this: it is for the log, and what is made from it.

Places are in metres and radians, with our right-handed axes.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

Vector = tuple[float, float, float]


class Hero(NamedTuple):
    """The ego as an actor."""

    id: int
    anchor: Vector  # the ground under the rear axle, in the actor's own frame
    extents: Vector  # half length, half width, half height


class Member(NamedTuple):
    """A vehicle, walker or prop."""

    type_id: str
    anchor: Vector  # the middle of its box's underside, in the actor's own frame
    mesh_path: str | None = None  # a prop's attributes, if it has them
    scale: str | None = None


class Signal(NamedTuple):
    """A traffic light or stop sign."""

    id: int  # the actor's
    centre: Vector  # of its trigger volume, in the world
    yaw: float
    pole: Vector  # the actor's own place


@dataclass
class Roster:
    """It grows as actors come into range."""

    hero: Hero | None = None
    members: dict[int, Member] = field(default_factory=dict)  # by actor id
    signals: dict[int, Signal] = field(default_factory=dict)  # by `StopLine.signal`
