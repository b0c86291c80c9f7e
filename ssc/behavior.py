"""What a behaviour planner is given, and what it hands to the corridor."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from ssc.arrays import Ints
from ssc.elements import Element
from ssc.ground import Ground
from ssc.mpdm.situation import Goals
from ssc.prediction.predictor import Prediction
from ssc.settings import BehaviorSettings, CorridorSettings, Limits, PlannerSettings, PredictionSettings
from ssc.space import Space
from ssc.state import Seeds, Start


class Settings(NamedTuple):
    """All the planner's sections of the configuration."""

    planner: PlannerSettings
    limits: Limits
    emergency: Limits
    prediction: PredictionSettings
    behavior: BehaviorSettings
    corridor: CorridorSettings


class Task(NamedTuple):
    """Where the car is and what is asked of it."""

    ground: Ground  # the road, with its edges and solid lines
    start: Start  # the ego's state
    goals: Goals  # where to stop and to change lane
    elements: Sequence[Element] = ()  # the rules that bind every behaviour
    stop_reason: str = ""  # names `goals.stop_at` in explanations


class Behavior(NamedTuple):
    """One way to drive on. Only the first three fields have to be given."""

    name: str  # such as "keep/go"
    seeds: Seeds  # its rough motion
    costs: Mapping[str, float]  # the named terms, in m of progress
    bound_by: str = ""  # what holds it back
    until: Ints | None = None  # (h,) the slice from which each future is ignored; None ignores the unlikely
    elements: Sequence[Element] = ()  # of its own, such as a lane change
    strained: bool = False  # it needs the emergency bounds
    over_limit: float = 0.0  # m/s by which it may exceed the speed limit
    leeway: float = 0.0  # m by which it may overrun the road's edges
    in_margins: bool = False  # its seeds cross margins, so that only the footprint's check can judge it
    contact: float = math.inf  # s until a contact that it does not avoid
    followers: Sequence[int] = ()  # the futures behind the ego in its lane, which keep clear themselves
    lane: int = 0  # that it ends in: -1 and 1 are right and left of the route's
    yields: bool = False  # it lets somebody go first
    cause: int = -1  # the future that holds it back, or a negative number

    @property
    def cost(self) -> float:
        """The sum of the terms."""
        return sum(self.costs.values())


class BehaviorPlanner(Protocol):
    """What turns a prediction into behaviours."""

    def propose(self, prediction: Prediction, task: Task, space: Space, dt: float) -> Sequence[Behavior]:
        """At least one behaviour, for a cycle that comes `dt` seconds after the last. It changes no argument.

        With a `dt` of 0 the question is what could be done from another start, and nothing is committed.
        """

    def commit(self, behavior: Behavior) -> None:
        """Learn which of them is driven: the cheapest may have had no trajectory."""
