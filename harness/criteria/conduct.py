"""The criteria that need no route, and so apply to every drive: contacts, red lights and stop signs."""

from bridges.observing.ground_truth import TrueState, Truth
from harness.criteria.collisions import Collisions
from harness.criteria.rules import Infraction, Rulebook
from harness.criteria.signs import FirstEditionStops, RedLights, Stops
from harness.referee.records import Touch

CONTACTS = ("collisions_pedestrian", "collisions_vehicle", "collisions_layout")
SIGNALS = ("red_light", "stop_infraction")


class Conduct:
    """Call `update` with each tick, and `finish` after the last."""

    def __init__(self, truth: Truth, rules: Rulebook) -> None:
        self._truth, self._collisions = truth, Collisions(truth, rules)
        stops = FirstEditionStops(truth) if rules.first_edition else Stops(truth)
        self._criteria = self._collisions, RedLights(truth, rules), stops

    def update(self, time: float, state: TrueState) -> list[Infraction]:
        """This tick's infractions."""
        return [each for criterion in self._criteria for each in criterion.update(time, state)]

    def finish(self) -> list[Infraction]:
        """Those whose report was still on its way."""
        self._truth.await_contacts()
        return self._collisions.collect()

    def touches(self) -> list[Touch]:
        """Every touch since the last call, whether the rules charge it or not."""
        touches, self._collisions.touches = self._collisions.touches, []
        return touches
