"""Who had to give way where two ways meet in a junction."""

import math
from typing import NamedTuple

import numpy as np

from harness.referee.case import ContactCase, Party
from harness.referee.records import EGO, OTHER, UNCLEAR, Ruling
from harness.referee.ways import LaneChain, Transit
from ssc.arrays import Floats
from ssc.scene import Light
from ssc.semantic_map import StopKind
from ssc.semantic_map.table import turn

LINE_REACH = 40.0  # m before a junction within which a stop line belongs to it
HALTED, STOP_ZONE = 0.5, 8.0  # m/s under which a car has stopped for a sign, and m round its line
RUNNING = 5.0  # m/s with its centre on the line, at which it is not stopping for a light
TURN = math.radians(35)  # through a junction, beyond which a way does not go straight on
SLIP_ROAD = math.radians(10)  # the same where two roads run together
ALONGSIDE, OPPOSITE = math.radians(45), math.radians(135)  # between two approaches


class Approach(NamedTuple):
    """How one party came to the junction."""

    point: Floats  # (2,) where its way enters
    heading: float  # there
    turn: float  # rad through the junction, positive to the left
    control: StopKind | None
    disobeyed: bool  # it entered on red, or did not stop at its sign


def junction_ruling(case: ContactCase) -> Ruling | None:
    """Who had to give way; None unless the two came into one junction by different roads."""
    passages = _shared_passages(case)
    if passages is None:
        return None
    parties = case.ego, case.other
    ours, theirs = (_approach(case, *each) for each in zip(parties, passages, strict=True))
    for duty in (_red_light, _stop_sign, _missed_stop, _across_oncoming, _joining, _from_the_right):
        owed, owing = duty(ours, theirs), duty(theirs, ours)
        if owed and owing and duty is _red_light:
            return Ruling(UNCLEAR, "both entered the junction on red")
        if bool(owed) != bool(owing):
            return Ruling(EGO, f"the ego {owed}") if owed else Ruling(OTHER, f"it {owing}")
    return Ruling(UNCLEAR, "neither the map nor the signals give one of them the right of way")


def is_turning(party: Party, reach: float = 10.0) -> bool:
    """Whether its nose is in a junction in which it turns, or up to `reach` m past one."""
    track, way = party
    if way is None:
        return False
    nose = way.locate(track.noses[-1:]).s[0]
    return any(
        each.entry <= nose <= each.exit + reach and abs(_turn(way, each)) > TURN for each in way.passages
    )


def came_on_red(case: ContactCase, reach: float = 10.0) -> bool:
    """Whether the ego's nose is in a junction that it entered on red, or up to `reach` m past one."""
    ego = case.ego
    if ego.way is None:
        return False
    nose = ego.way.locate(ego.track.noses[-1:]).s[0]
    approaches = (_approach(case, ego, each) for each in _entered(ego) if nose <= each.exit + reach)
    return any(each.control == StopKind.LIGHT and each.disobeyed for each in approaches)


def red_ignored_since(case: ContactCase) -> float:
    """When a car was first seen to drive through a red light on the other's way; infinite if none was."""
    way, first = case.other.way, math.inf
    for line in case.semantic_map.stop_lines:
        if way is None or line.lane not in way.starts or line.kind != StopKind.LIGHT:
            continue
        s = np.array([way.starts[line.lane] + line.s])
        point, heading = way.point_at(s)[0], way.heading_at(s)[0]
        for time, _, actors, lights, _ in case.scenes:
            on_the_line = np.hypot(*(actors.poses[:, :2] - point).T) < 1.5
            speeds = actors.velocities[on_the_line] @ (math.cos(heading), math.sin(heading))
            if (speeds > RUNNING).any() and [line.signal, Light.RED] in lights.tolist():
                first = min(first, time)
                break
    return first


def _shared_passages(case: ContactCase) -> tuple[Transit, Transit] | None:
    """Through the last junction that both have entered."""
    ours, theirs = (_entered(party) for party in (case.ego, case.other))
    shared = [(own, other) for own in ours for other in theirs if own.junction == other.junction]
    if not shared:
        return None
    own, other = shared[-1]
    same_road = own.approach >= 0 and other.approach in case.semantic_map.table.carriageway(own.approach)
    return None if same_road else (own, other)


def _entered(party: Party) -> list[Transit]:
    track, way = party
    if way is None:
        return []
    first, last = way.locate(track.noses[[0, -1]]).s
    tail = first - 2 * track.extent[0]
    # A corner gets there a little before the middle of the bumper.
    return [each for each in way.passages if each.entry <= last + track.extent[1] and tail <= each.exit]


def _turn(way: LaneChain, passage: Transit) -> float:
    return float(np.diff(way.heading_at(np.array([passage.entry, passage.exit])))[0])


def _approach(case: ContactCase, party: Party, passage: Transit) -> Approach:
    track, way = party
    assert way is not None
    entry, noses = np.array([passage.entry]), way.locate(track.noses).s
    control, disobeyed = None, False
    for line in case.semantic_map.stop_lines:
        s = way.starts.get(line.lane, math.inf) + line.s
        if not passage.entry - LINE_REACH <= s <= passage.exit or control == StopKind.LIGHT:
            continue
        control = line.kind
        if line.kind == StopKind.SIGN:
            seen_coming = noses[0] < s - STOP_ZONE
            disobeyed = seen_coming and not (track.speeds[np.abs(noses - s) < STOP_ZONE] < HALTED).any()
        elif len(before := np.flatnonzero(noses < max(s, passage.entry))):
            lights = dict(case.scenes[before[-1] - len(noses)].lights.tolist())
            disobeyed = lights.get(line.signal) == Light.RED
    point, heading = way.point_at(entry)[0], float(way.heading_at(entry)[0])
    return Approach(point, heading, _turn(way, passage), control, bool(disobeyed))


# Each duty says in words how the first of two parties failed in it, or nothing.


def _red_light(own: Approach, _: Approach) -> str:
    return "entered the junction on red" if own.control == StopKind.LIGHT and own.disobeyed else ""


def _stop_sign(own: Approach, _: Approach) -> str:
    return "had a stop sign, and did not give way" if own.control == StopKind.SIGN else ""


def _missed_stop(own: Approach, _: Approach) -> str:
    return "did not stop at its sign" if own.control == StopKind.SIGN and own.disobeyed else ""


def _across_oncoming(own: Approach, other: Approach) -> str:
    dx, dy = other.point - own.point
    their_side = dy * math.cos(own.heading) - dx * math.sin(own.heading)
    crosses = abs(_bearing(own, other)) > OPPOSITE and abs(own.turn) > TURN and own.turn * their_side > 0
    return "turned across oncoming traffic" if crosses else ""


def _joining(own: Approach, other: Approach) -> str:
    bound = SLIP_ROAD if abs(_bearing(own, other)) < ALONGSIDE else TURN
    return (
        "turned into the way of traffic that went straight on"
        if abs(own.turn) > bound > abs(other.turn)
        else ""
    )


def _from_the_right(own: Approach, other: Approach) -> str:
    """The last resort. Two that both turn may be in a roundabout, which the map does not tell."""
    applies = (
        StopKind.LIGHT not in (own.control, other.control) and max(abs(own.turn), abs(other.turn)) < TURN
    )
    from_the_right = ALONGSIDE < _bearing(own, other) < OPPOSITE
    return "did not give way to traffic from the right" if applies and from_the_right else ""


def _bearing(own: Approach, other: Approach) -> float:
    """The other's heading from our own: a quarter turn to the left if it comes from the right."""
    return float(turn(own.heading, other.heading))
