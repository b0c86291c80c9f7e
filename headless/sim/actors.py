"""Actors, and the array that holds the bodies of those that clients spawn."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from headless import limits
from headless.errors import Refused
from headless.physics.body import BODY, GREEN, PROP
from headless.release import TURNS_PROP_BOXES
from headless.sim import frames
from headless.wire import ZERO, Description, Physics, Transform, Vector

DEFAULT_SPEED_LIMIT = 30.0  # km/h, until a vehicle has passed a sign


@dataclass(slots=True)
class Actor:
    id: int
    description: Description
    kind: int = 0
    centre: Vector = ZERO
    extent: Vector = ZERO
    tag: int = 0
    row: int = -1  # in `Bodies`; signals have none
    parent: int = 0
    mount: Transform = (ZERO, ZERO)  # in the parent's frame
    token: bytes = b""
    physics: Physics | None = None
    attributes: dict[str, str] = field(init=False)
    spawn_rotation: Vector = field(init=False)

    def __post_init__(self) -> None:
        self.attributes = {name: value for name, _, value in self.description.attributes}
        self.spawn_rotation = self.mount[1]

    def number(self, name: str, default: float = 0.0) -> float:
        """An attribute that must be a number of a sensible size."""
        try:
            value = float(self.attributes.get(name, default))
        except ValueError:
            value = np.nan
        if not abs(value) <= limits.COORDINATE:
            raise Refused(f"attribute {name} is not a number within {limits.COORDINATE:.0e}")
        return value

    def box(self) -> list[Any]:
        if TURNS_PROP_BOXES and self.kind == PROP:  # not the box around it: CARLA turns only the diagonal
            extent = np.abs(frames.matrix(self.spawn_rotation) @ self.extent).tolist()
            return [self.centre, extent, self.spawn_rotation, self.id]
        return [self.centre, self.extent, ZERO, self.id]

    def record(self) -> list[Any]:
        """As clients get it."""
        description = [self.description.uid, self.description.type_id, self.description.attributes]
        tags = bytes([self.tag]) if self.tag else b""
        return [self.id, self.parent, description, self.box(), tags, self.token]


class Bodies:
    """Keeps the rows dense, so that kernels need no mask: the last row fills the gap of a removed one."""

    def __init__(self) -> None:
        self._rows = np.zeros(limits.ACTORS + 1, BODY)  # and the spectator; unused pages cost no memory
        self._actors: list[Actor] = []
        self.controls = self._rows["control"]
        self.live = self._rows[:0]

    def __getitem__(self, actor: Actor) -> Any:
        """The actor's record, as a view."""
        if actor.row < 0:
            raise Refused(f"actor {actor.id} is part of the map and cannot be changed")
        return self._rows[actor.row]

    def add(self, actor: Actor, transform: Transform, carrier: Actor | None = None) -> Any:
        if len(self._actors) == len(self._rows):
            raise Refused(f"the world is at its limit of {limits.ACTORS} actors")
        actor.row = len(self._actors)
        self._actors.append(actor)
        self.live = self._rows[: len(self._actors)]
        self._rows[actor.row] = np.zeros((), BODY)
        body = self[actor]
        body["id"], body["kind"] = actor.id, actor.kind
        body["centre"], body["extent"] = actor.centre, actor.extent
        body["location"], body["rotation"] = transform
        body["speed_limit"], body["light_state"], body["patch_friction"] = DEFAULT_SPEED_LIMIT, GREEN, -1.0
        body["carrier"] = carrier.row if carrier else -1
        return body

    def remove(self, actor: Actor) -> None:
        last, carriers = self._actors.pop(), self.live["carrier"]
        carriers[carriers == actor.row] = -1
        carriers[carriers == last.row] = actor.row
        self._rows[actor.row] = self._rows[last.row]
        if last is not actor:
            self._actors[actor.row], last.row = last, actor.row
        self.live = self._rows[: len(self._actors)]
