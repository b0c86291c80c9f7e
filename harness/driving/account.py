"""What a drive did to others, in its log and its record, whoever drove and whoever ran the loop."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from bridges.observing.ground_truth import TrueState, Truth
from harness.criteria.conduct import CONTACTS, SIGNALS, Conduct
from harness.criteria.rules import RULES, Infraction
from harness.log import RunLog
from harness.log.records import CONTACT
from harness.referee.records import Collision
from harness.referee.referee import Referee
from harness.referee.wording import collision_line
from harness.run.results import INFRACTIONS, Record, route_record
from ssc.scene import Body, Scene


class Account:
    """Judges a drive that has no `Judge`, since its loop is somebody else's.

    `judged` are the kinds of infraction that `truth` can show.
    """

    def __init__(self, truth: Truth, referee: Referee, judged: Sequence[str] = CONTACTS + SIGNALS) -> None:
        self.referee, self._judged = referee, judged
        self.infractions: list[Infraction] = []
        self._conduct = Conduct(truth, RULES["2.1"])

    def update(self, scene: Scene, state: TrueState) -> tuple[list[Infraction], list[Collision]]:
        """Judge one tick, and return what is new."""
        self.referee.see(scene)
        return self._news(self._conduct.update(scene.time, state))

    def finish(self) -> tuple[list[Infraction], list[Collision]]:
        """The same for the reports that were still on their way."""
        return self._news(self._conduct.finish())

    def record(
        self, name: str, failure: str, completion: float, distance: float, seconds: tuple[float, float]
    ) -> Record:
        """Of the drive so far, which is `distance` m long. `seconds` are simulated, and by the wall clock."""
        found = [(each.kind, each.message) for each in self.infractions]
        penalty = RULES["2.1"].penalty(self.infractions)
        record = route_record(name, failure, completion, penalty, found, distance, seconds)
        unjudged = [kind for kind in INFRACTIONS if kind not in self._judged]
        record["meta"].update(findings(self.referee, distance), not_judged=unjudged)
        if self.referee.collisions and record["status"] == "Perfect":
            record["status"] = "Completed"
        return record

    def _news(self, infractions: list[Infraction]) -> tuple[list[Infraction], list[Collision]]:
        self.infractions += infractions
        return infractions, self.referee.feel_all(self._conduct.touches())


def state_of(scene: Scene, body: Body, frame: int = 0) -> TrueState:
    """The ego's in CARLA's frame, for where the simulator is not at hand."""
    ego, ahead = scene.ego, (body.front - body.rear) / 2
    x, y = ego.x + ahead * math.cos(ego.yaw), ego.y + ahead * math.sin(ego.yaw)
    return TrueState(frame, (x, -y, ego.z), -math.degrees(ego.yaw), abs(ego.speed), ego.speed)


def findings(referee: Referee, distance: float) -> dict[str, Any]:
    """What every record's `meta` has."""
    return {**referee.findings(), "distance": round(distance, 3)}


def log_incidents(log: RunLog, infractions: Iterable[Infraction], collisions: Iterable[Collision]) -> None:
    """Add an event for each."""
    for kind, message, when, (x, y, _), _ in infractions:
        log.event(when, kind, message, x, -y)
    for collision in collisions:
        log.event(collision.time, CONTACT, collision_line(collision._asdict()), collision.x, -collision.y)
