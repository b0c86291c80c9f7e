"""The referee's findings, as they stand in a record's `meta`."""

from typing import NamedTuple

EGO, OTHER, UNCLEAR = FAULTS = ("ego", "other", "unclear")


class Collision(NamedTuple):
    """One contact, however long the bodies touch."""

    time: float  # s, on the log's clock
    actor: int  # its id; 0 for the level itself
    type: str  # its blueprint's id, or else its kind
    side: str  # of the ego: "front", "rear", "left" or "right"
    closing_speed: float  # m/s
    fault: str  # one of FAULTS
    reason: str
    avoidable_until: float | None  # s: the last moment at which a careful driver could still have acted
    x: float  # m, the ego's centre in CARLA's frame
    y: float


class Escape(NamedTuple):
    """A contact that the ego escaped only by braking harder than a real car can."""

    time: float  # s at which that braking began
    actor: int  # whom it would have hit
    braking: float  # m/s2, the hardest
