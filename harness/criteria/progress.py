"""The criteria of getting along the route: completion, deviation, standing still, time and speed."""

import math

from bridges.observing.ground_truth import GroundTruth, TrueState
from harness.criteria.plan import Plan
from harness.criteria.rules import Infraction, Rulebook, place

STANDING = 0.1  # m/s


class Completion:
    """How much of the route has been driven."""

    NEARLY_ALL, NEAR_GOAL = 99.0, 10.0  # %, m

    def __init__(self, plan: Plan) -> None:
        self._plan, self._index = plan, 0
        self.distance = 0.0
        self.percent = 0.0

    def update(self, state: TrueState) -> None:
        """Follow the ego."""
        plan = self._plan
        self._index = plan.advance(self._index, state.location, window=2)
        self.distance = plan.distances[self._index]
        self.percent = round(100 * self.distance / max(plan.length, 1e-9), 2)
        if self.percent > self.NEARLY_ALL and math.dist(state.location, plan.points[-1]) < self.NEAR_GOAL:
            self.percent = 100.0


class Deviation:
    """Fails far from the route, or after too much of it was driven at a distance."""

    FAR, ASIDE, ASIDE_SHARE, WINDOW = 30.0, 15.0, 0.3, 5

    def __init__(self, plan: Plan) -> None:
        self._plan, self._index, self._aside = plan, 0, 0.0

    def update(self, time: float, state: TrueState) -> list[Infraction]:
        """This tick's infractions."""
        plan, here = self._plan, state.location[:2]
        window = reversed(range(self._index, min(self._index + self.WINDOW + 1, len(plan.points))))
        nearest = min(window, key=lambda i: math.dist(here, plan.points[i][:2]))
        gap = math.dist(here, plan.points[nearest][:2])
        if gap >= self.ASIDE:
            self._aside += plan.distances[nearest] - plan.distances[self._index]
        self._index = nearest
        if gap < self.FAR and self._aside <= self.ASIDE_SHARE * plan.length:
            return []
        return [
            Infraction("route_dev", f"Agent left the route at {place(state.location)}", time, state.location)
        ]


class Blocked:
    """Fails after standing for too long."""

    PATIENCE = 180.0  # s

    def __init__(self) -> None:
        self._moved_at = 0.0

    def update(self, time: float, state: TrueState) -> list[Infraction]:
        """This tick's infractions."""
        if state.speed >= STANDING:
            self._moved_at = time
        if time - self._moved_at <= self.PATIENCE:
            return []
        message = f"Agent stood for {self.PATIENCE:g} s at {place(state.location)}"
        return [Infraction("vehicle_blocked", message, time, state.location)]


class TimeOut:
    """Fails when time is up. In 2.x each metre driven earns what it takes at a tenth of the speed limit."""

    def __init__(self, truth: GroundTruth, plan: Plan, rules: Rulebook, limit: float | None) -> None:
        self._truth, self._plan, self._index = truth, plan, 0
        self._grows = limit is None and not rules.first_edition
        self._limit = limit or (int(5 + 0.8 * plan.length) if rules.first_edition else 300.0)

    def update(self, time: float, state: TrueState) -> list[Infraction]:
        """This tick's infractions."""
        if self._grows and (index := self._plan.advance(self._index, state.location, window=3)) > self._index:
            driven = self._plan.distances[index] - self._plan.distances[self._index]
            self._limit += driven / max(0.1 * self._truth.speed_limit(), STANDING)
            self._index = index
        if time <= self._limit:
            return []
        return [Infraction("route_timeout", f"The route's {self._limit:.0f} s ran out", time, state.location)]


class MinimumSpeed:
    """Compares the ego's mean speed with the surrounding traffic's, over each quarter of the route."""

    LAST_QUARTER_COUNTS = 0.95  # of the route, once driven

    def __init__(self, plan: Plan) -> None:
        self._length = plan.length
        self._start = self._ours = self._theirs = 0.0

    def update(
        self, time: float, state: TrueState, distance: float, traffic: float | None
    ) -> list[Infraction]:
        """This tick's infractions, `distance` along the route and with traffic at that mean speed."""
        found = []
        if distance - self._start > self._length / 4:
            found = self._compare(time, state)
            self._start, self._ours, self._theirs = distance, 0.0, 0.0
        if traffic is not None:
            self._ours += state.speed
            self._theirs += traffic
        return found

    def finish(self, time: float, state: TrueState, distance: float) -> list[Infraction]:
        """The last quarter's infractions. The official evaluator ends its criteria twice, and counts both."""
        return 2 * self._compare(time, state) if distance > self.LAST_QUARTER_COUNTS * self._length else []

    def _compare(self, time: float, state: TrueState) -> list[Infraction]:
        percent = round(100 * self._ours / self._theirs, 2) if self._theirs else 100.0
        if percent >= 100:
            return []
        message = f"Mean speed was {percent}% of the surrounding traffic's"
        return [Infraction("min_speed_infractions", message, time, state.location, 1 - percent / 100)]
