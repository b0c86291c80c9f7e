"""The criterion of keeping to lanes that go the right way."""

import math

from bridges.observing.ground_truth import GroundTruth, LanePoint, TrueState
from harness.criteria.plan import Plan
from harness.criteria.rules import Infraction, Rulebook

AGAINST_LANE = 120.0  # degrees between the ego and the lane by which it leaves a junction
OPPOSING_LANES = 150.0  # degrees between one lane and the next
BATCH = 400  # ticks that are judged together: CARLA finds lanes six times as fast while its index is cached


def angle_between(yaw: float, other: float) -> float:
    """Degrees, from 0 to 180."""
    return abs((yaw - other + 180) % 360 - 180)


class OutsideLanes:
    """Measures how much of the route was passed off the road or in an opposing lane."""

    def __init__(self, truth: GroundTruth, plan: Plan, rules: Rulebook) -> None:
        self._truth, self._plan, self._rules = truth, plan, rules
        self._index = 0
        self._lane: LanePoint | None = None
        self._opposing = False
        self._outside_distance = 0.0
        self._first: tuple[float, TrueState] | None = None
        self._unjudged: list[tuple[float, TrueState, bool]] = []

    def update(self, time: float, state: TrueState, allow_oncoming: bool) -> None:
        """Follow the ego."""
        self._unjudged.append((time, state, allow_oncoming))
        if len(self._unjudged) == BATCH:
            self._catch_up()

    def finish(self) -> list[Infraction]:
        """The one infraction that sums up the drive, placed where it began."""
        self._catch_up()
        if self._first is None or not self._outside_distance:
            return []
        time, state = self._first
        share = min(self._outside_distance / self._plan.distances[self._index], 1.0)
        # The leaderboard's statistics take the ninth word for the distance.
        message = (
            f"Agent drove outside its lanes for a total {round(self._outside_distance, 3)} meters "
            f"({round(100 * share, 2)}% of what it completed)"
        )
        return [Infraction("outside_route_lanes", message, time, state.location, share)]

    def _catch_up(self) -> None:
        """Only a tick that passes a point of the route counts. The others tell how it came to its lane."""
        between: list[TrueState] = []
        for time, state, allow_oncoming in self._unjudged:
            index = self._plan.advance(self._index, state.location, window=3)
            if index == self._index:
                between.append(state)
                continue
            lane = self._truth.lane_at(state.location)
            if not lane.in_junction:  # in one, no lane is opposing, whatever came before
                self._follow(between)
            self._opposing, self._lane, between = self._is_opposing(state, lane), lane, []
            if (self._opposing and not allow_oncoming) or self._is_off_road(state, lane):
                self._outside_distance += self._plan.distances[index] - self._plan.distances[self._index]
                self._first = self._first or (time, state)
            self._index = index
        self._follow(between)
        self._unjudged.clear()

    def _follow(self, states: list[TrueState]) -> None:
        for state in states:
            lane = self._truth.lane_at(state.location)
            self._opposing, self._lane = self._is_opposing(state, lane), lane

    def _is_off_road(self, state: TrueState, lane: LanePoint) -> bool:
        gap = math.dist(state.location, lane.location)
        parking = self._truth.parking_at(state.location) if gap > lane.width / 2 else None
        if parking is not None and math.dist(state.location, parking.location) <= gap:
            lane, gap = parking, math.dist(state.location, parking.location)
        return gap > lane.width / 2 + self._rules.lane_margin

    def _is_opposing(self, state: TrueState, lane: LanePoint) -> bool:
        previous = self._lane
        if lane.in_junction or previous is None:
            return False
        if lane.lane == previous.lane:
            return self._opposing
        if previous.in_junction:
            return angle_between(lane.yaw, state.yaw) >= AGAINST_LANE
        if angle_between(lane.yaw, previous.yaw) > OPPOSING_LANES:
            return not self._opposing
        return self._opposing and not self._rules.first_edition
