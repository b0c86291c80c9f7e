"""Where fast traffic comes into sight. The scenario `town-blind-turn` drives what follows from it."""

import math

import pytest

from ssc.prediction.sources import Sources
from ssc.scene import Kind


@pytest.fixture
def watched(scene_of):
    """watched(births, until): cars appear at their (time, x) and drive along +x at 20 m/s."""

    def run(births, until):
        sources = Sources()
        for tick in range(round(until * 10) + 1):
            now = tick / 10
            rows = [(Kind.VEHICLE, x + 20 * (now - time), 0, 20, 0) for time, x in births if time <= now]
            sources.update(scene_of(now, rows).actors, list(range(len(rows))), now)
        return sources

    return run


def test_a_place_where_two_cars_appeared_is_a_source(watched):
    assert watched([(0, -40), (1.5, -40)], 2).nearest(0, 0) == pytest.approx((40, 20))


@pytest.mark.parametrize(
    ("births", "until"),
    [
        ([(0, -40)], 2),
        ([(0, -40), (0, -36)], 2),
        ([(0, -40), (1.5, -70)], 2),
        ([(0, 30), (1.5, 30)], 2),
        ([(0, -40), (1.5, -40)], 12),
    ],
    ids=["one car", "one first look", "two places", "driving away", "long ago"],
)
def test_nothing_else_is(watched, births, until):
    assert watched(births, until).nearest(0, 0) == (math.inf, 0)
