import numpy as np
import pytest

from harness.scenario.expectations import SAMPLE, Measured, judge
from harness.scenario.geometry import Line, gaps, runs_into
from harness.scenario.schema import Expect, ExpectedStop, SpeedZone

ZONE = (SpeedZone((15.0, 24.0), 6.0),)


def stop_and_go(creep=0.0):
    """Brakes from 10 m/s at 2 m/s2 to a halt at s = 25, waits 3 s, and drives off."""
    rows = np.zeros(200, SAMPLE)
    t = rows["time"] = np.arange(200) * 0.05
    rows["speed"] = np.maximum(10 - 2 * t, creep) + np.maximum(2 * (t - 8), 0)
    rows["s"] = np.r_[0, np.cumsum(rows["speed"][1:] + rows["speed"][:-1]) * 0.025]
    rows["front"], rows["gap"], rows["offset"] = rows["s"] + 2.5, 1.5 + t, 0.1 * t
    rows["least_planned"], rows["most_planned"], rows["fallback"][:3] = -2, 1, 1
    return Measured(
        rows,
        arrival=10.0,
        route_length=99.0,
        stop_point=27.7,
        leads={"bus": 4.0, "van": -3.0},
        forced_braking=3.0,
    )


@pytest.mark.parametrize(
    ("key", "met", "missed"),
    [
        ("arrives_by", 10, 9.9),
        ("least_gap", 1.5, 1.6),
        ("speed_under", 10, 9.9),
        ("speed_over", 0, 0.1),
        ("reaches_speed", 10, 10.1),
        ("limit_excess", 0.4, 0.2),
        ("braking_under", 2, 1.9),
        ("others_brake_under", 3, 2.9),
        ("planned_acceleration", (-2, 1), (-1.9, 1)),
        ("planned_acceleration", (-2, 1), (-2, 0.9)),
        ("fallbacks", 3, 2),
        ("stops", 1, 0),
        ("stops", 1, 2),
        ("waits", 3, 3.3),
        ("keeps_clear", (28, 40), (27, 40)),
        ("keeps_clear", (10, 22), (10, 23)),
        ("offset_under", 1, 0.9),
        ("ahead_of", ("bus",), ("van",)),
        ("behind", ("van",), ("bus",)),
        ("stop", ExpectedStop(0.25), ExpectedStop(0.15)),
        ("stop", ExpectedStop(1, from_speed=10), ExpectedStop(1, from_speed=11)),
        ("stop", ExpectedStop(1, holds=2.5), ExpectedStop(1, holds=4)),
    ],
)
def test_each_expectation_can_pass_and_fail(key, met, missed):
    def verdicts(value):
        return [check.passed for check in judge(Expect(**{key: value}), ZONE, stop_and_go())]

    assert set(verdicts(met)) == {True}
    assert verdicts(missed).count(False) == 1


def test_what_never_happened_fails():
    rolling = stop_and_go(creep=0.3)._replace(arrival=None)
    checks = judge(Expect(arrives_by=99, stop=ExpectedStop(99), ends_in_lane=True), (), rolling)
    assert [str(check) for check in checks if not check.passed] == [
        "arrives_by: none, wanted at most 99 s",
        "ends_in_lane: 0.99, wanted at most 0.75 m",
        "stop.within: none, wanted at most 99 m",
    ]


def outcomes(expect, drive, zones=ZONE, idle=None):
    return {check.name: check.passed for check in judge(expect, zones, drive, idle)}


def test_what_could_not_be_seen_is_not_judged():
    drive = stop_and_go()
    for column in ("least_planned", "most_planned", "fallback"):
        drive.samples[column] = np.nan
    drive.samples["gap"] = np.inf
    expect = Expect(
        fallbacks=0, planned_acceleration=(-3, 2), least_gap=1, behind=("never seen",), limit_excess=1
    )
    found = outcomes(expect, drive, (SpeedZone((80.0, 90.0), 6.0),))
    assert len(found) == 6 and set(found.values()) == {None}


@pytest.mark.parametrize(
    ("expect", "zone", "found"),
    [
        (Expect(limit_excess=0.2), ZONE[0], {"limit_excess": None}),
        (Expect(limit_excess=5), ZONE[0], {"limit_excess": None}),
        (Expect(arrives_by=10), ZONE[0], {"arrives_by": True, "limits": None}),
        (Expect(speed_under=7), SpeedZone((0.0, 50.0), 6.0), {"speed_under": None, "limits": None}),
        (Expect(speed_under=7), ZONE[0], {"speed_under": False, "limits": None}),  # too fast before the zone
    ],
)
def test_a_driver_is_neither_failed_nor_passed_on_limits_that_it_was_never_told(expect, zone, found):
    assert outcomes(expect, stop_and_go()._replace(knows_limits=False), (zone,)) == found


def test_an_idle_expectation_is_never_passed_but_a_measured_miss_stands():
    expect = Expect(speed_under=50, braking_under=1, stop=ExpectedStop(1))
    idle = dict.fromkeys(("speed_under", "braking_under", "stop"), "why")
    found = outcomes(expect, stop_and_go()._replace(stop_point=None), idle=idle)
    assert found == {"speed_under": None, "braking_under": False, "stop.within": None}


@pytest.mark.parametrize(
    ("other", "pushes"),
    [
        ((4.0, 0.5, 0.0, 2, 1, 0, 0, 0, 1.4), True),
        ((3.0, 0.0, np.pi / 2, 2, 1, 0, 0, 0, 1.4), True),
        ((4.1, 0.0, 0.0, 2, 1, 0, 0, 0, 1.4), False),  # not yet
        ((-4.0, 0.0, 0.0, 2, 1, 12, 0, 0, 1.4), False),  # it is hit from behind
        ((1.0, 2.0, 0.0, 2, 1, 0, 0, 0, 1.4), False),  # flanks brush
        ((3.0, 0.0, 0.0, 2, 1, 0, 0, 6, 1.4), False),  # on a bridge
        ((2.2, 0.0, 0.0, 0.3, 0.3, 0, 0, 0, 0.05), False),  # flat on the road
    ],
)
def test_a_vehicle_runs_into_only_what_it_would_push(other, pushes):
    assert runs_into(np.array([0, 0, 0, 2, 1, 10, 0, 0, 1.4]), 10.0, np.array([other])) == pushes


@pytest.mark.parametrize(
    ("other", "gap"),
    [
        ((10, 0, 0, 2, 1), 5.5),
        ((0, 5, np.pi / 2, 2, 1), 2.0),
        ((7.5, 6, 0, 2, 1), 5.0),  # corner to corner
        ((0, 0, np.pi / 2, 2.5, 1), 0.0),  # crossed, with no corner of one in the other
    ],
)
def test_the_gap_between_two_boxes(other, gap):
    assert gaps(np.array([0, 0, 0, 2.5, 1]), np.array([other])) == pytest.approx([gap])


def test_a_lane_change_in_the_route_adds_no_distance():
    line = Line.through(np.array([(x, 3.5 * (x > 10), 0.0) for x in range(21)]))
    s, offset, _ = line.locate(np.array([(15.3, 4.0), (-5.0, -1.0)]))
    assert (*s, *offset) == pytest.approx((15.3, -5.0, 0.5, -1.0))
