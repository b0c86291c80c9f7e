"""Where the road ends just beyond the goal."""

import pytest

from agent.config import Config
from agent.driver import Driver
from agent.practice import straight_road
from agent.route import Route
from ssc.scene import Body, Ego


@pytest.mark.parametrize(("goal", "overhangs"), [(94, False), (100, True)])
def test_the_nose_stays_on_the_road_or_the_plan_says_so(scene_of, goal, overhangs):
    semantic_map, route = straight_road(100, 1, 10.0)
    driver = Driver(Config(), semantic_map, Route(route.points[: goal + 1], route.lanes[: goal + 1]), Body())
    decision = driver.step(scene_of(0.0, [])._replace(ego=Ego(88.0, 0, 0, 0, 4.0)))
    nose = decision.trajectory.sample([6.0])[0, 0] + Body().front
    assert (nose > 100, "road edge" in decision.relaxations) == (overhangs, overhangs)
