import numpy as np
import pytest
from shapely import affinity, box

from harness.scenario.expectations import SAMPLE, Measured, judge
from harness.scenario.geometry import Line, gaps
from harness.scenario.schema import Expect, SpeedLimit, Stop

ZONE = (SpeedLimit((15.0, 24.0), 6.0),)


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
        ("behind", ("van",), ("never seen",)),
        ("stop", Stop(0.25), Stop(0.15)),
        ("stop", Stop(1, from_speed=10), Stop(1, from_speed=11)),
        ("stop", Stop(1, holds=2.5), Stop(1, holds=4)),
    ],
)
def test_each_expectation_can_pass_and_fail(key, met, missed):
    def verdicts(value):
        return [check.passed for check in judge(Expect(**{key: value}), ZONE, stop_and_go())]

    assert set(verdicts(met)) == {True}
    assert verdicts(missed).count(False) == 1


def test_what_never_happened_fails():
    rolling = stop_and_go(creep=0.3)._replace(arrival=None)
    checks = judge(Expect(arrives_by=99, stop=Stop(99), ends_in_lane=True), (), rolling)
    assert [str(check) for check in checks if not check.passed] == [
        "arrives_by: none, wanted at most 99 s",
        "ends_in_lane: 0.99, wanted at most 0.75 m",
        "stop.within: none, wanted at most 99 m",
    ]


def test_gaps_agree_with_shapely():
    def outline(x, y, yaw, length, width, *_):
        return affinity.translate(
            affinity.rotate(box(-length, -width, length, width), yaw, use_radians=True), x, y
        )

    boxes = np.random.default_rng(0).uniform(
        (-15, -15, -4, 0.2, 0.2, 0, 0), (15, 15, 4, 3, 1.5, 0, 0), (100, 7)
    )
    expected = np.array([outline(*boxes[0]).distance(outline(*other)) for other in boxes[1:]])
    assert gaps(boxes[0], boxes[1:])[expected > 0] == pytest.approx(expected[expected > 0])


def test_a_lane_change_in_the_route_adds_no_distance():
    line = Line.through(np.array([(x, 3.5 * (x > 10), 0.0) for x in range(21)]))
    s, offset, _ = line.locate(np.array([(15.3, 4.0), (-5.0, -1.0)]))
    assert (*s, *offset) == pytest.approx((15.3, -5.0, 0.5, -1.0))
