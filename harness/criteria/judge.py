"""Applies all criteria to one drive."""

import time
from typing import Any

from bridges.observing.ground_truth import GroundTruth, TrueState
from harness.criteria.conduct import Conduct
from harness.criteria.lanes import OutsideLanes
from harness.criteria.plan import Plan
from harness.criteria.progress import Blocked, Completion, Deviation, MinimumSpeed, TimeOut
from harness.criteria.rules import RULES, Infraction
from harness.run.results import Record, route_record

ENDINGS = {
    "route_dev": "Agent deviated from the route",
    "vehicle_blocked": "Agent got blocked",
    "route_timeout": "Agent timed out",
}


class Judge:
    """Judges any vehicle in any world: call `update` after each tick, then `finish`, then `record`.

    `time_limit` replaces the rules' own. While `allow_oncoming` is set, an opposing lane is no infraction.
    """

    def __init__(
        self, world: Any, ego: Any, plan: Plan, rules: str = "2.1", time_limit: float | None = None
    ) -> None:
        self.rules = RULES[rules]
        self.plan = plan
        self.truth = truth = GroundTruth(world, ego)
        self.allow_oncoming = False
        self.infractions: list[Infraction] = []
        self.failure = ""  # why the drive ended short of the goal
        self.time = 0.0  # s since the first update
        self.state: TrueState = truth.state(world.get_snapshot())
        self._first_tick: float | None = None
        self._started = time.monotonic()
        self._completion = Completion(plan)
        self.conduct = Conduct(truth, self.rules)
        self._lanes = OutsideLanes(truth, plan, self.rules)
        self._speed = MinimumSpeed(plan)
        self._criteria = (
            self.conduct,
            Deviation(plan),
            Blocked(),
            TimeOut(truth, plan, self.rules, time_limit),
        )

    @property
    def completion(self) -> float:
        """Percent of the route."""
        return self._completion.percent

    @property
    def done(self) -> bool:
        """Whether the goal was reached or the drive has failed."""
        return self.completion >= 100 or bool(self.failure)

    def update(self, snapshot: Any) -> list[Infraction]:
        """Judge one tick, and return its infractions. Raises `EgoLost` if there is no ego to judge."""
        if self.done:
            return []
        self.state = state = self.truth.state(snapshot)
        if self._first_tick is None:
            self._first_tick = snapshot.timestamp.elapsed_seconds
        # Rounded, so that the world's age, which varies, cannot tip a comparison.
        self.time = now = round(snapshot.timestamp.elapsed_seconds - self._first_tick, 3)
        self._completion.update(state)
        self._lanes.update(now, state, self.allow_oncoming)
        found = [each for criterion in self._criteria for each in criterion.update(now, state)]
        if not self.rules.first_edition:
            traffic = self.truth.background_speed(snapshot, state)
            found += self._speed.update(now, state, self._completion.distance, traffic)
        for infraction in found:
            self.failure = ENDINGS.get(infraction.kind, self.failure)
        self.infractions += found
        return found

    def finish(self) -> list[Infraction]:
        """The infractions that only the whole drive shows. Call it once, before `truth.close()`."""
        found = self.conduct.finish()
        found += self._lanes.finish() + self._speed.finish(self.time, self.state, self._completion.distance)
        self.infractions += found
        return found

    def record(self, route_id: str) -> Record:
        """The route's entry in a leaderboard result file."""
        return route_record(
            route_id,
            self.failure,
            completion=self.completion,
            penalty=self.rules.penalty(self.infractions),
            infractions=[(each.kind, each.message) for each in self.infractions],
            length=self.plan.length,
            durations=(self.time, time.monotonic() - self._started),
        )
