"""The referee's findings, as they stand in a record's `meta`."""

from typing import NamedTuple

EGO, OTHER, UNCLEAR = FAULTS = ("ego", "other", "unclear")


class Touch(NamedTuple):
    """A report that the ego touched something. A sensor makes one in every frame of a contact."""

    time: float  # s: the last tick before it
    actor: int  # its id; 0 for the level itself
    type: str = ""  # its blueprint's id, if that is known


class Ruling(NamedTuple):
    """Whose fault a contact is, and why."""

    fault: str  # one of FAULTS
    reason: str


class Collision(NamedTuple):
    """One contact, however long the bodies touch."""

    time: float  # s: the last tick before it
    actor: int  # as in `Touch`
    type: str  # its blueprint's id, or else its kind
    side: str  # of the ego: "front", "rear", "left", "right" or "unknown"
    closing_speed: float  # m/s
    fault: str  # one of FAULTS
    reason: str
    avoidable_until: float | None  # s: a careful driver's last chance; None if there was none
    x: float  # m, the ego's centre in CARLA's frame
    y: float


class Escape(NamedTuple):
    """A contact that the ego escaped only by braking harder than a real car can."""

    time: float  # s at which that braking began
    actor: int  # whom it would have hit
    braking: float  # m/s2, the hardest
