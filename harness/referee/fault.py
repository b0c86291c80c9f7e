"""Whose fault a contact is: nuPlan's rule, after the rules of who had the right to be there.

The ego is the one on trial. It is at fault wherever it stands in the way of priority traffic, however long it
has stood, and also if it drives into a rule-breaker for whom a careful driver would have stopped.
"""

import math
from collections.abc import Callable

import numpy as np

from harness.referee.careful_driver import GENTLE, REACTION, in_the_way_since, last_chance
from harness.referee.case import ContactCase, Party
from harness.referee.escapes import REAL_BRAKING
from harness.referee.priority import came_on_red, is_turning, junction_ruling
from harness.referee.records import EGO, OTHER, UNCLEAR, Ruling
from harness.referee.tracks import STANDING, Track, stretch_start
from ssc.scene import Kind

SUDDEN = 1.0  # s before the contact within which an actor that appears gives nobody a chance
UNSEEN_PART = 0.25  # m between the boxes beyond which it was not they that met
JUNCTION_PLAY = 0.75  # m by which drivers cut and widen the lanes of a junction
SETTLED_FOR = 5.0  # s after which a follower has had time to drop back
SWERVE = 0.3  # m/s across the lane
TOGETHER = 1.0  # s within which neither of two was in a lane first

Rule = Callable[[ContactCase], Ruling | None]


def ruling_on(case: ContactCase) -> Ruling:
    """By the first rule that applies."""
    rules: tuple[Rule, ...] = (
        _out_of_nowhere,
        _reversing,
        _something_standing,
        _setting_off,
        _walker,
        _hit_from_behind,
        _ran_into_leader,
        _junction,
        _lane,
    )
    return next((ruling for rule in rules if (ruling := rule(case))), None) or _by_side(case)


def _out_of_nowhere(case: ContactCase) -> Ruling | None:
    age = case.time - case.other.track.times[0]
    if case.appeared and age < SUDDEN:
        return Ruling(OTHER, f"it appeared only {age:.1f} s before")
    return None


def _reversing(case: ContactCase) -> Ruling | None:
    ours, theirs = case.approaches
    if case.ego.track.reverses and ours > STANDING / 2:
        return Ruling(EGO, "the ego backed into it")
    if case.kind != Kind.WALKER and case.other.track.reverses and theirs > max(ours, 0.0):
        return Ruling(OTHER, "it backed into the ego")
    return None


def _something_standing(case: ContactCase) -> Ruling | None:
    other = case.other.track
    if other.speeds[other.times > case.time - 2 * SUDDEN].max() >= STANDING:
        return None
    if case.impact.gap > UNSEEN_PART:
        apart = f"the boxes stayed {case.impact.gap:.1f} m apart"
        return Ruling(UNCLEAR, f"{apart}, so the ego met a part that the log does not show, such as a door")
    if case.ego.track.speeds[-1] < STANDING / 10:
        return Ruling(UNCLEAR, "both stood")
    if case.appeared and last_chance(case, in_the_way_since(case)) is None:
        return Ruling(OTHER, "it appeared too near to stop for")
    return Ruling(EGO, "the ego drove into something that stood still")


def _setting_off(case: ContactCase) -> Ruling | None:
    """A driver who stands must stay standing for what is right in front of it."""
    other = case.other.track
    ego = case.ego.track.last(len(other.times))
    since = stretch_start(ego.speeds < STANDING)
    near = np.hypot(*(other.noses - case.impact.point).T) < 10.0
    if ((other.speeds < STANDING) & near)[since:].any():
        return Ruling(OTHER, "it set off into the standing ego")
    return None


def _walker(case: ContactCase) -> Ruling | None:
    ego = case.ego
    if case.kind != Kind.WALKER:
        return None
    if ego.track.stands:
        return Ruling(OTHER, "it walked into the standing ego")
    if came_on_red(case) and case.side != "rear":
        return Ruling(EGO, "the ego entered the junction on red, and hit a walker")
    if is_turning(ego) and case.side != "rear":
        return Ruling(EGO, "the ego was turning, and did not give way to a walker")
    if ego.way is None:
        return None
    if not ego.way.holds(case.impact.point):
        return Ruling(EGO, "the ego hit a walker outside its own lane")
    return _unless_in_time(case, Ruling(OTHER, "it stepped into the ego's lane too late to stop for"))


def _hit_from_behind(case: ContactCase) -> Ruling | None:
    ego, other = case.ego, case.other
    if not _leads(ego.track, other):
        return None
    if _swerves(ego, case, case.approaches[0]):
        return Ruling(EGO, "the ego moved over while it was being passed")
    braking = ego.track.hardest_braking(3.0)
    if braking > REAL_BRAKING and other.track.hardest_braking(1.0) > GENTLE:
        return Ruling(UNCLEAR, f"it followed and braked, but the ego braked at {braking:.0f} m/s2")
    standing = "standing " * ego.track.stands
    return Ruling(OTHER, f"it came from behind, and ran into the {standing}ego in their lane")


def _ran_into_leader(case: ContactCase) -> Ruling | None:
    if case.ego.track.stands or not _leads(case.other.track, case.ego):
        return None
    if _swerves(case.other, case, case.approaches[1]):
        return Ruling(UNCLEAR, "it moved over while the ego was passing it within the lane")
    if case.appeared and last_chance(case, in_the_way_since(case)) is None:
        return Ruling(OTHER, "it appeared too near to stop for")
    return Ruling(EGO, "the ego came from behind, and ran into it in their lane")


def _junction(case: ContactCase) -> Ruling | None:
    ways = case.ego.way, case.other.way
    if not all(way and way.holds(case.impact.point, JUNCTION_PLAY) for way in ways):
        return None
    ruling = junction_ruling(case)
    if ruling is None or ruling.fault == EGO:
        return ruling
    if ruling.fault == UNCLEAR and case.ego.track.stands:
        return None
    return _unless_in_time(case, ruling)


def _lane(case: ContactCase) -> Ruling | None:
    """The lane in which they met is his who was in it first."""
    ego, other, point = case.ego, case.other, case.impact.point
    ours, theirs = (
        _in_lane_since(party) if party.way and party.way.holds(point) else math.inf for party in (ego, other)
    )
    if theirs + TOGETHER < ours:
        return Ruling(EGO, f"the ego {_entering(ego.track, other)}")
    if ours + TOGETHER < theirs:
        return _unless_in_time(case, Ruling(OTHER, f"it {_entering(other.track, ego, 'the ego')}"))
    return None


def _by_side(case: ContactCase) -> Ruling:
    """nuPlan's rule."""
    ego, other, side = case.ego, case.other, case.side
    if ego.track.stands:
        return Ruling(OTHER, "it ran into the standing ego")
    if other.track.stands:
        return Ruling(EGO, "the ego drove into something that stood still")
    if side == "rear":
        return Ruling(OTHER, "it ran into the ego's rear")
    if side == "front":
        return Ruling(EGO, "the ego ran into it")
    if ego.way is not None and not _is_settled(ego):
        return Ruling(EGO, "they met side on, with the ego not within a lane")
    if ego.way is not None and not _is_settled(other):
        return Ruling(OTHER, "they met side on, with the ego within its lane")
    return Ruling(UNCLEAR, "they met side on, and the lanes do not tell who had to keep clear")


def _unless_in_time(case: ContactCase, ruling: Ruling) -> Ruling:
    """The right of way is no leave to drive into someone."""
    strikes = case.side == "front" or case.kind == Kind.WALKER
    since = in_the_way_since(case)
    if strikes and not case.ego.track.stands and last_chance(case, since) is not None:
        return Ruling(EGO, f"it was plainly in the way from {since:.1f} s, early enough to stop for")
    return ruling


def _leads(leader: Track, follower: Party) -> bool:
    """Whether it was ahead in the follower's lane, by right: from the start, or with room enough."""
    track, way = follower
    if way is None:
        return False
    count = min(len(track.times), len(leader.times))
    on_it = np.arange(len(leader.times)) >= stretch_start(way.distances_to(leader) < 0)
    settled = on_it & way.has_settled(leader)
    lead = way.locate(leader.poses[-count:]).s - way.locate(track.poses[-count:]).s
    gaps = np.abs(lead) - leader.extent[0] - track.extent[0]
    in_file = np.flatnonzero(gaps > 0)
    if not len(in_file) or lead[in_file[-1]] < 0 or not settled.any():
        return False
    if not way.carries(track.last(1))[0] or _in_lane_since(follower) > leader.times[settled][-1]:
        return False
    if settled[0] or settled[:-count].any():
        return True
    speeds = track.speeds[-count:]
    needed = speeds * REACTION + np.maximum(speeds - leader.speeds[-count:], 0.0) ** 2 / (2 * GENTLE)
    ahead = settled[-count:] & (lead > 0) & (gaps > 0)
    long_since = leader.times[-count:] < leader.times[-1] - SETTLED_FOR
    return bool((ahead & ((gaps >= needed) | long_since)).any())


def _swerves(party: Party, case: ContactCase, approach: float) -> bool:
    return case.side in ("left", "right") and approach > max(SWERVE, sum(case.approaches) / 2)


def _in_lane_since(party: Party) -> float:
    """When it settled in its present lane: -inf if before its track began, and inf if it has not."""
    track, way = party
    assert way is not None
    start = stretch_start(way.carries(track))
    settled = start + np.flatnonzero(way.has_settled(track)[start:])
    return math.inf if not len(settled) else -math.inf if settled[0] == 0 else float(track.times[settled[0]])


def _is_settled(party: Party) -> bool:
    return party.way is not None and bool(party.way.has_settled(party.track.last(1))[0])


def _entering(intruder: Track, holder: Party, name: str = "the other") -> str:
    """What the intruder did, in words."""
    alignment = intruder.headings[-1] @ holder.track.headings[-1]
    if alignment < -0.5:
        return f"was in {name}'s lane, against its direction"
    if alignment < 0.5:
        return f"crossed {name}'s lane without the right of way"
    return f"moved into {name}'s lane without leaving it room"
