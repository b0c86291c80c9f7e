"""The criterion of collisions, which counts one crash once however long the bodies touch."""

import math
from collections import deque
from dataclasses import dataclass

from bridges.observing.ground_truth import Contact, Point, TrueState, Truth
from harness.criteria.progress import STANDING
from harness.criteria.rules import Infraction, Rulebook, place
from harness.referee.records import Touch

SAME_ACTOR_TIME = 5.0  # s
SITE_RADIUS = 5.0  # m that the ego must get away from a crash for the site to be forgotten
FIRST_EDITION_RADIUS = 3.0  # m within which 1.0 takes a contact for the same crash
HISTORY = 200  # ticks by which a contact may be late


@dataclass
class _Site:
    location: Point
    left_in_frame: float = math.inf


class Collisions:
    """Judges each contact by the frame in which it happened, so that a late report changes nothing."""

    def __init__(self, truth: Truth, rules: Rulebook) -> None:
        self._truth, self._rules = truth, rules
        self._history: deque[tuple[float, TrueState]] = deque(maxlen=HISTORY)
        self._sites: deque[_Site] = deque(maxlen=16 if rules.first_edition else 1)
        self._last_actor, self._last_time = 0, -math.inf
        self.touches: list[Touch] = []  # for the referee, which also wants those that are not charged

    def update(self, time: float, state: TrueState) -> list[Infraction]:
        """The infractions among the contacts that have arrived."""
        self._history.append((time, state))
        for site in self._sites:
            if math.dist(site.location, state.location) > SITE_RADIUS:
                site.left_in_frame = min(site.left_in_frame, state.frame)
        return self.collect()

    def collect(self) -> list[Infraction]:
        """The same, without a new tick."""
        contacts = self._truth.contacts() if self._history else []
        return [found for contact in contacts if (found := self._judge(contact))]

    def _judge(self, contact: Contact) -> Infraction | None:
        # What matters is how the ego moved just before the impact.
        before = (entry for entry in reversed(self._history) if entry[1].frame < contact.frame)
        time, state = next(before, self._history[0])
        if kind := _kind(contact.other_type):
            self.touches.append(Touch(time, contact.other_id, contact.other_type))
        if self._is_repeat(contact, time, state) or (
            state.speed < STANDING and not self._rules.first_edition
        ):
            return None
        if kind or not self._rules.first_edition:
            self._sites.append(_Site(state.location))
            self._last_actor, self._last_time = contact.other_id or self._last_actor, time
        other = f"type={contact.other_type} and id={contact.other_id}"
        message = f"Agent was in a collision with {other} at {place(state.location)}"
        return Infraction(kind, message, time, state.location) if kind else None

    def _is_repeat(self, contact: Contact, time: float, state: TrueState) -> bool:
        if (
            contact.other_id
            and contact.other_id == self._last_actor
            and time - self._last_time <= SAME_ACTOR_TIME
        ):
            return True
        radius = FIRST_EDITION_RADIUS if self._rules.first_edition else SITE_RADIUS
        return any(
            state.frame < site.left_in_frame and math.dist(site.location, state.location) <= radius
            for site in self._sites
        )


def _kind(type_id: str) -> str:
    if "static" in type_id or "traffic" in type_id:
        return "" if "sidewalk" in type_id else "collisions_layout"
    return (
        "collisions_vehicle"
        if "vehicle" in type_id
        else "collisions_pedestrian"
        if "walker" in type_id
        else ""
    )
