"""The referee's verdicts on made-up motions. In our frame, traffic towards +x keeps to y = -1.75."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from bridges.map_reader import read_opendrive
from bridges.maps.opendrive import load_opendrive
from harness.bundled import ROUTES
from harness.referee.records import Touch
from harness.referee.referee import Referee
from ssc.scene import Actors, Body, Ego, Kind, Light, Scene
from ssc.semantic_map import SemanticMap, StopKind, StopLine
from ssc.semantic_map.table import distances_along

BODY = Body(front=3.7, rear=1.1, half_width=0.9)
SIZES = {Kind.VEHICLE: (2.2, 0.9, 0.7), Kind.WALKER: (0.2, 0.2, 0.9), Kind.PROP: (0.5, 0.5, 0.5)}
WEST, EAST, SOUTH, NORTH = (
    (-14, -1.75),
    (14, 1.75),
    (1.75, -14),
    (-1.75, 14),
)  # on the lanes into the junction


@cache
def track(name):
    path = ROUTES / "tracks" / f"{name}.xodr"
    return read_opendrive(load_opendrive(path), str(path))


def controlled(*lines):
    """The crossroads with a stop line of each (place, kind), whose signal is its number among them."""
    roads, table = track("crossroads"), track("crossroads").table
    rows = [table.nearby(np.array([*place, 0.0]), 1.0)[0] for place, _ in lines]
    stops = (StopLine(table.lane[row], table.s[row], lines[i][1], i) for i, row in enumerate(rows))
    return replace(roads, stop_lines=tuple(stops))


class Mover(NamedTuple):
    """Goes along a path. `speed` is one number, or pairs of time and speed."""

    path: list
    speed: object = 0.0
    kind: Kind = Kind.VEHICLE
    appears: float = 0.0

    def states(self, times):
        """x, y, yaw and speed."""
        points = np.array(self.path, float)
        speeds = np.interp(times, *np.array(self.speed if np.ndim(self.speed) else [(0, self.speed)]).T)
        s, stations = np.cumsum(np.r_[0, speeds[1:] * np.diff(times)]), distances_along(points)
        behind, centre, ahead = (
            np.c_[np.interp(s + d, stations, points[:, 0]), np.interp(s + d, stations, points[:, 1])]
            for d in (-1, 0, 1)
        )
        yaws = np.arctan2(*(ahead - behind).T[::-1])
        backwards = np.minimum(s, 0)[:, None] * np.c_[np.cos(yaws), np.sin(yaws)]
        return np.c_[centre + backwards, np.where(s < 0, yaws[0], yaws), speeds]


def lane(x, y=-1.75, to=500):
    return [(x, y), (to, y)]


def change(x, at, y_from, y_to, length=20):
    return [(x, y_from), (at, y_from), (at + length, y_to), (500, y_to)]


def turning(x, left):
    """From the west, through the junction."""
    radius, angles = 12 + (1.75 if left else -1.75), np.linspace(0, np.pi / 2, 20)
    side = 1 if left else -1
    arc = np.c_[-12 + radius * np.sin(angles), -1.75 + side * radius * (1 - np.cos(angles))]
    return [(x, -1.75), *arc, (arc[-1, 0], side * 130)]


def scenes(ego, others, seconds=12.0, lights=()):
    times = np.arange(0, seconds, 0.05)
    own, theirs = ego.states(times), [each.states(times) for each in others]
    for tick, time in enumerate(times):
        x, y, yaw, speed = own[tick]
        shown = np.array([i for i, each in enumerate(others) if time >= each.appears], np.int64)
        xs, ys, yaws, speeds = np.array([theirs[i][tick] for i in shown]).reshape(-1, 4).T
        kinds = np.array([others[i].kind for i in shown], np.int64)
        velocities = speeds[:, None] * np.c_[np.cos(yaws), np.sin(yaws)]
        sizes = np.array([SIZES[kind] for kind in kinds]).reshape(-1, 3)
        actors = Actors(shown + 1, kinds, np.c_[xs, ys, 0 * xs, yaws], velocities, sizes)
        state = Ego(x - 1.3 * np.cos(yaw), y - 1.3 * np.sin(yaw), 0.0, yaw, speed)
        yield Scene(round(time, 2), state, actors, np.array(list(enumerate(lights)), np.int64).reshape(-1, 2))


def first_contact(roads, ego, *others, **options):
    referee = Referee(track(roads) if isinstance(roads, str) else roads, BODY, sight=100.0)
    for scene in scenes(ego, others, **options):
        referee.see(scene)
        if found := referee.feel_boxes():
            return found[0]
    pytest.fail("they never touch")


def walker(x, y, sets_off, speed=1.5):
    return Mover([(x, y), (x, 20)], [(sets_off, 0), (sets_off + 0.05, speed)], Kind.WALKER)


ON_THE_ROAD = {
    "rammed while standing": (Mover(lane(150)), Mover(lane(100), 12), "rear", "other", False),
    "rammed while driving": (Mover(lane(150), 5), Mover(lane(100), 15), "rear", "other", False),
    "into a parked car": (Mover(lane(100), 10), Mover(lane(150)), "front", "ego", True),
    "into a leader that brakes": (
        Mover(lane(100), 12),
        Mover(lane(125), [(2, 12), (3.5, 0)]),
        "front",
        "ego",
        True,
    ),
    "backs into a car": (Mover(lane(150), -1), Mover(lane(142)), "rear", "ego", True),
    "is backed into": (Mover(lane(150)), Mover(lane(158), -1), "front", "other", False),
    "pulls out and is hit from behind": (
        Mover(change(150, 155, -5.25, -1.75, 10), 5),
        Mover(lane(90), 20),
        "rear",
        "ego",
        True,
    ),
    "changes lane in good time": (
        Mover(change(150, 155, -5.25, -1.75, 10), 5),
        Mover(lane(80), 12),
        "rear",
        "other",
        False,
    ),
    "changes lane into a flank": (
        Mover(change(100, 130, -5.25, -1.75), 10),
        Mover(lane(100), 10),
        "left",
        "ego",
        True,
    ),
    "is swiped": (Mover(lane(100), 10), Mover(change(100, 130, -5.25, -1.75), 10), "right", "other", False),
    "is cut off too late": (
        Mover(lane(100), 20),
        Mover(change(163, 173, -5.25, -1.75, 8), 5),
        "front",
        "other",
        False,
    ),
    "ignores an early cut-in": (
        Mover(lane(100), 12),
        Mover(change(130, 135, -5.25, -1.75, 10), 8),
        "front",
        "ego",
        True,
    ),
    "stands in the oncoming lane": (
        Mover(change(100, 110, -1.75, 1.75), [(3, 10), (5, 0)]),
        Mover(lane(240, 1.75, to=0), 12),
        "front",
        "ego",
        True,
    ),
    "meets a wrong-way driver": (Mover(lane(100), 10), Mover(lane(200, to=0), 12), "front", "other", False),
    "a walker in plain view": (Mover(lane(100), 10), walker(150, -7, 1.3), "front", "ego", True),
    "a walker who darts out": (Mover(lane(100), 14), walker(150, -4.2, 2.9, 4), "front", "other", False),
    "a walker into the standing ego": (Mover(lane(150)), walker(150, -7, 1), "right", "other", False),
    "a prop out of nowhere": (
        Mover(lane(100), 14),
        Mover(lane(150), kind=Kind.PROP, appears=2.8),
        "front",
        "other",
        False,
    ),
}


@pytest.mark.parametrize("case", ON_THE_ROAD)
def test_on_the_road(case):
    ego, other, *verdict = ON_THE_ROAD[case]
    found = first_contact("avenue", ego, other)
    assert [found.side, found.fault, found.avoidable_until is not None] == verdict, found.reason


STRAIGHT_ON = Mover(lane(-50), 10)
FROM_THE_RIGHT, FROM_THE_LEFT = Mover([(1.75, -53), (1.75, 99)], 10), Mover([(-1.75, 46), (-1.75, -99)], 10)
LIGHT, SIGN = StopKind.LIGHT, StopKind.SIGN
IN_THE_JUNCTION = {
    "from the right": ((), (), STRAIGHT_ON, FROM_THE_RIGHT, "ego", "from the right"),
    "from the left": ((), (), STRAIGHT_ON, FROM_THE_LEFT, "other", "from the right"),
    "our stop sign": ([(WEST, SIGN)], (), STRAIGHT_ON, FROM_THE_LEFT, "ego", "stop sign"),
    "its stop sign": ([(SOUTH, SIGN)], (), STRAIGHT_ON, FROM_THE_RIGHT, "other", "stop sign"),
    "our red": ([(WEST, LIGHT), (NORTH, LIGHT)], "RED GREEN", STRAIGHT_ON, FROM_THE_LEFT, "ego", "on red"),
    "its red": ([(WEST, LIGHT), (SOUTH, LIGHT)], "GREEN RED", STRAIGHT_ON, FROM_THE_RIGHT, "other", "on red"),
    "both red": ([(WEST, LIGHT), (SOUTH, LIGHT)], "RED RED", STRAIGHT_ON, FROM_THE_RIGHT, "unclear", "both"),
    "across oncoming traffic, on green": (
        [(WEST, LIGHT), (EAST, LIGHT)],
        "GREEN GREEN",
        Mover(turning(-30, left=True), 6),
        Mover(lane(48, 1.75, to=-99), 12),
        "ego",
        "across oncoming",
    ),
    "into a stream, and hit from behind": (
        (),
        (),
        Mover(turning(-30, left=False), 6),
        Mover([(-1.75, 90), (-1.75, -120)], 16),
        "ego",
        "went straight on",
    ),
}


@pytest.mark.parametrize("case", IN_THE_JUNCTION)
def test_in_a_junction(case):
    lines, lights, ego, other, fault, words = IN_THE_JUNCTION[case]
    states = [Light[name] for name in lights.split()] if lights else ()
    found = first_contact(controlled(*lines), ego, other, lights=states)
    assert found.fault == fault and words in found.reason, found
    assert "behind" not in case or found.side == "rear"


@pytest.mark.parametrize(("light", "fault"), [(Light.GREEN, "other"), (Light.RED, "ego")])
def test_a_walker_who_darts_out_in_a_junction_is_the_fault_of_whoever_ran_the_red(light, fault):
    roads, darts = controlled((WEST, LIGHT)), walker(10, -4.2, 2.9, 4)
    assert first_contact(roads, Mover(lane(-40), 14), darts, lights=[light]).fault == fault


def test_a_red_light_that_others_were_seen_to_run_is_a_warning():
    roads, lights = controlled((WEST, LIGHT), (NORTH, LIGHT)), (Light.GREEN, Light.RED)
    ego = Mover(turning(-13, left=False), [(3, 0), (5, 6)])
    runner, earlier = (
        Mover([(-1.75, 95), (-1.75, -120)], 16, appears=5),
        Mover([(-1.75, 40), (-1.75, -120)], 16),
    )
    alone, warned = (first_contact(roads, ego, runner, *more, lights=lights) for more in ((), (earlier,)))
    assert (alone.fault, alone.avoidable_until) == ("other", None)
    assert warned.fault == "other" and 3 < warned.avoidable_until < 5


def test_the_figures_of_a_contact():
    found = first_contact("avenue", Mover(lane(100), 10), Mover(lane(150)))
    # 45.4 m at 10 m/s. The careful driver needs 7.4 m to react and 8.8 m to brake.
    assert (found.time, found.actor, found.closing_speed) == (4.5, 1, 10)
    assert found.avoidable_until == pytest.approx((45.4 - 16.2) / 10, abs=0.06)
    assert (found.x, found.y) == pytest.approx((145, 1.75))


def test_without_a_map_nuplans_rule_decides():
    nowhere = SemanticMap("nowhere", ())
    assert first_contact(nowhere, Mover(lane(150), 5), Mover(lane(100), 15)).fault == "other"
    assert first_contact(nowhere, Mover(lane(100), 15), Mover(lane(150), 5)).fault == "ego"
    assert first_contact(nowhere, *ON_THE_ROAD["is swiped"][:2]).fault == "unclear"


def follow(ego, *others, touches=None):
    referee = Referee(track("avenue"), BODY, sight=100.0)
    for scene in scenes(ego, others):
        referee.see(scene)
        if touches is None:
            referee.feel_boxes()
    referee.feel_all(touches or ())
    return referee.findings()


def test_a_shove_into_the_car_ahead_is_the_shovers_fault_and_each_contact_counts_once():
    ego = Mover(lane(150), [(3.8, 0), (3.85, 6), (4.5, 6), (4.55, 0)])
    shover = Mover(lane(100), [(3.8, 12), (3.85, 6), (4.5, 6), (4.55, 0)])
    found = follow(ego, shover, Mover(lane(158)))["collisions"]
    assert [(each["actor"], each["side"], each["fault"]) for each in found] == [
        (1, "rear", "other"),
        (2, "front", "other"),
    ]


def test_a_late_report_gives_the_same_verdict():
    ego, other = ON_THE_ROAD["pulls out and is hit from behind"][:2]
    (at_once,) = follow(ego, other)["collisions"]
    assert follow(ego, other, touches=[Touch(at_once["time"], 1)])["collisions"] == [at_once]


def test_what_has_no_box_is_told_as_such():
    door, wall = Touch(4.8, 1, "vehicle.audi.tt"), Touch(9.0, 0, "static.wall")
    found = follow(Mover(lane(100), 10), Mover(lane(150, -4.3)), touches=[door, wall])["collisions"]
    assert [(each["fault"], each["side"]) for each in found] == [("unclear", "right"), ("ego", "unknown")]
    assert "such as a door" in found[0]["reason"]


@pytest.mark.parametrize(
    ("braking", "room", "flagged"), [(16, 7.5, True), (16, 12, False), (8.5, 12.5, False)]
)
def test_an_escape_that_needs_locked_wheels_is_flagged(braking, room, flagged):
    """From 14 m/s, a stop takes 10.9 m at 9 m/s2."""
    found = follow(Mover(lane(100), [(2, 14), (2 + 14 / braking, 0)]), Mover(lane(128 + 4.6 + room)))
    assert found["collisions"] == []
    assert found["locked_wheel_escapes"] == [{"time": 2.0, "actor": 1, "braking": 16.0}] * flagged
