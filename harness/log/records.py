"""What a log holds once it is read. Positions are in the planner's right-handed frame."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agent.decision import Command
from agent.route import Route
from bridges.observing.roster import Roster
from ssc.arrays import Floats, Ints
from ssc.scene import Actors, Body, Scene
from ssc.semantic_map import SemanticMap

FORMAT_VERSION = 1
HEADER, TICK, PLAN, EVENT, RESULT = (f"/ssc/{name}" for name in ("header", "tick", "plan", "event", "result"))
ROSTER = "/ssc/roster"
CONTACT = "contact"  # the kind of event that holds the referee's words
STAGES = ("prediction", "behavior", "corridor", "trajectory")  # what `Tick.checksums` stand for


class Option(NamedTuple):
    """A candidate without its geometry."""

    behavior: str  # as in `Candidate`
    cost: float  # as in `Candidate`
    rejection: str  # as in `Candidate`
    bound_by: str  # as in `Candidate`
    costs: Mapping[str, int] = {}  # the terms of `cost`, rounded, without those of 0; older logs have none


class Tick(NamedTuple):
    """One step, exactly as it was. A scene for which nothing was decided has no command."""

    scene: Scene  # what the driver was given
    command: Command | None  # None if nothing was decided
    behavior: str  # as in `Decision`
    fallback: str  # as in `Decision`
    options: tuple[Option, ...]  # cheapest first
    lateral_error: float  # as in `Decision`
    stage_ms: dict[str, float]  # as in `Decision`
    checksums: tuple[float, ...]  # one for each of STAGES
    applied: Command | None  # what moved the car, if that was not `command`
    relaxations: tuple[str, ...] | None = None  # None if the driver failed, or is too old to declare them
    tug: float = 0.0  # as in `Decision`


class Outline(NamedTuple):
    """The rounded geometry of one candidate."""

    seeds: Floats  # (k, 3) as in `Candidate`
    cubes: Floats  # (c, 11) as in `Candidate`
    motion: Floats  # (m, 9): t, then the columns of `Trajectory.sample`; no rows if it was rejected


class Plan(NamedTuple):
    """The rounded geometry of one decision. Its times count from the scene of tick `tick`."""

    tick: int  # index into `Run.ticks`
    motion: Floats  # (m, 9) as in `Outline`: the trajectory being tracked
    path: Floats  # (n, 2): x, y of its path, which reaches ahead even at rest
    outlines: tuple[Outline, ...]  # one for each of that tick's options
    obstacles: Floats  # (b, 7) as in `Decision`
    forecast_rows: Ints  # (h,) rows of that tick's actors
    forecast_probabilities: Floats  # (h,)
    forecast_times: Floats  # (k,)
    forecast_points: Floats  # (h, k, 2): x, y


class Step(NamedTuple):
    """A tick, as a log is read front to back."""

    tick: Tick
    plan: Callable[[], Plan] | None  # a call unpacks it; None if none was stored for this tick


class Event(NamedTuple):
    """An infraction, a contact or an error."""

    time: float
    kind: str
    message: str
    x: float
    y: float


@dataclass
class Run:
    """A whole log."""

    path: Path  # of the file
    about: dict[str, Any]  # plain values that describe the drive, such as its name
    config: dict[str, Any]  # plain values, so that a log outlives changes to the set of tunables
    semantic_map: SemanticMap  # the part that the driver had
    route: Route  # what it was to follow
    body: Body  # the ego's
    ticks: list[Tick] = field(default_factory=list)  # every step, in order
    plans: dict[int, Callable[[], Plan]] = field(default_factory=dict)  # by tick; a call unpacks one
    events: list[Event] = field(default_factory=list)  # infractions, contacts and errors
    record: dict[str, Any] | None = None  # the leaderboard's record of the route
    complete: bool = False  # false if the file is cut off or damaged after the ticks that were read
    driver: str = ""  # the digest of the driver that made it; older logs have none
    roster: Roster = field(default_factory=Roster)  # the actors' types; empty in older logs

    @cached_property
    def times(self) -> Floats:
        """(n,) s."""
        return np.array([tick.scene.time for tick in self.ticks])

    @cached_property
    def ego(self) -> Floats:
        """(n, 8): the fields of `Ego`."""
        return np.array([tick.scene.ego for tick in self.ticks], dtype=float).reshape(-1, 8)

    @cached_property
    def sightings(self) -> tuple[Ints, Actors]:
        """The actors of all ticks in one table, after the tick of each row."""
        seen = [tick.scene.actors for tick in self.ticks]
        ticks = np.repeat(np.arange(len(seen)), [len(actors.ids) for actors in seen])
        return ticks, Actors(*map(np.concatenate, zip(*seen, strict=True)))

    @cached_property
    def incidents(self) -> list[Event]:
        """The events that belong to one moment, with each crash once. Speed is judged over a stretch."""
        contacts = [event.time for event in self.events if event.kind == CONTACT]
        return [
            event
            for event in self.events
            if event.kind != "min_speed_infractions"
            if not (event.kind.startswith("collisions") and any(abs(event.time - t) < 0.5 for t in contacts))
        ]

    @cached_property
    def _planned(self) -> list[int]:
        return sorted(self.plans)

    def index_at(self, time: float) -> int:
        """The tick nearest to a time."""
        return int(np.abs(self.times - time).argmin())

    def plan_at(self, index: int) -> Plan | None:
        """The latest plan that was stored at or before a tick."""
        place = bisect_right(self._planned, index)
        return self.plans[self._planned[place - 1]]() if place else None
