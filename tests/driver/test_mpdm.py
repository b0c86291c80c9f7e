"""MPDM's general mechanisms, on a straight road. The scenario families drive them on a server."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from agent.config import Config, config_from_dict, load_config
from agent.course import build_course
from agent.driver import Driver
from agent.practice import straight_road
from harness.bundled import find_config
from ssc.behavior import Settings, Task
from ssc.errors import InputError
from ssc.ground import prepare
from ssc.mpdm.planner import Mpdm
from ssc.mpdm.policies import BorrowLane, KeepLane
from ssc.mpdm.situation import Goals
from ssc.planner import Planner
from ssc.prediction.phantoms import Phantoms
from ssc.scene import Body, Ego, Kind
from ssc.state import Start

TERMS = ["risk", "rules", "progress", "comfort", "clearance", "courtesy", "lane", "switching"]
SETTINGS = Settings(*(getattr(Config(), name) for name in Settings._fields))


def gaps_beside(steps, half_width):
    """The gaps between the ego's side and that of actor 0, while they are level."""
    level = [scene for scene, _ in steps if -1 < scene.actors.poses[0, 0] - scene.ego.x < 4]
    return [abs(scene.ego.y - scene.actors.poses[0, 1]) - Body().half_width - half_width for scene in level]


def test_every_behaviour_has_the_same_named_terms_and_they_add_up(drive):
    for _, decision in drive(3, lambda t: [(Kind.VEHICLE, 45 + 3 * t, 3.5, 3, 0)], lanes=3):
        for candidate in decision.candidates:
            assert list(candidate.costs) == TERMS and min(candidate.costs.values()) >= 0
            assert sum(candidate.costs.values()) == pytest.approx(candidate.cost)


def test_mpdm_changes_nothing_that_it_is_given(scene_of):
    class Watched(Mpdm):
        def propose(self, *arguments):
            before = copy.deepcopy(arguments)
            behaviors = super().propose(*arguments)
            np.testing.assert_equal((*arguments[:2], vars(arguments[2])), (*before[:2], vars(before[2])))
            return behaviors

    semantic_map, route = straight_road(300, 2, 10.0)
    leg = build_course(semantic_map, route, Body())[0]
    planner = Planner(semantic_map, Body(), SETTINGS, behavior=Watched(SETTINGS, Body()))
    task = Task(prepare(leg.road, Body()), Start(leg.s_from + 20, 0.0, 8.0), Goals(*[np.inf] * 5))
    others = [(Kind.CYCLIST, 45, 3.0, 3, 0), (Kind.VEHICLE, 70, 0, 0, 0), (Kind.WALKER, 50, 7, 0, -1)]
    assert all(len(planner.plan(scene_of(0.05 * tick, others), task, 0.05).options) > 1 for tick in range(3))


def test_a_start_and_a_stop_stay_within_the_comfort_bounds(drive):
    steps = drive(20, lambda t: [(Kind.VEHICLE, 110, 0, 0, 0)], speed=0.0)
    accelerations = np.array([scene.ego.acceleration for scene, _ in steps])
    assert steps[-1][0].ego.speed == 0 and steps[-1][0].ego.x > 85
    assert -3 < accelerations.min() < accelerations.max() < 2.4
    assert np.abs(accelerations[19:] - accelerations[10:-9]).max() / 0.45 < 4.13


def test_the_first_half_second_of_a_start_has_a_comfortable_jerk(drive):
    assert drive(0.5, speed=0.0)[9][0].ego.acceleration / 0.45 < 4.13


def test_a_walker_along_the_lane_is_passed_with_a_berth(drive):
    steps = drive(16, lambda t: [(Kind.WALKER, 50 + 1.2 * t, 3.2, 1.2, 0)], lanes=2)
    assert min(gaps_beside(steps, 0.25)) > 0.85
    assert steps[-1][0].ego.x > steps[-1][0].actors.poses[0, 0] + 20


def test_a_standing_car_is_given_room_for_its_door(drive):
    steps = drive(9, lambda t: [(Kind.VEHICLE, 60, 1.0, 0, 0)], lanes=3)
    assert min(gaps_beside(steps, 0.95)) > 0.9


def test_the_car_drives_out_of_a_margin_without_narrowing_it(drive):
    steps = drive(6, lambda t: [(Kind.VEHICLE, 12, -2.1, 0, 0)], speed=0.0)
    assert min(gaps_beside(steps, 0.95)) > 0.07 and steps[-1][0].ego.x > 25


def test_a_car_that_drifts_over_while_level_is_avoided(drive):
    def drifting(t):
        u = np.clip((t - 1) / 3.5, 0, 1)
        return [(Kind.VEHICLE, 11 + 10 * t, 7 - 3.5 * u * u * (3 - 2 * u), 10, -6 * u * (1 - u))]

    assert min(gaps_beside(drive(7, drifting, lanes=3), 0.95)) > 0.3


def test_the_way_past_a_near_blockage_does_not_weave(drive):
    offsets = np.array(
        [scene.ego.y for scene, _ in drive(9, lambda t: [(Kind.PROP, 20, 3.5, 0, 0)], lanes=2, speed=0.0)]
    )
    moves = np.diff(offsets)[np.abs(np.diff(offsets)) > 0.004]
    assert offsets.min() < 2 and np.count_nonzero(np.diff(np.sign(moves))) <= 1


@pytest.mark.parametrize(("config", "crosses"), [("default", True), ("leaderboard", False)])
def test_only_a_trusting_driver_counts_on_a_lawful_stream_to_brake(scene_of, config, crosses):
    """Its cars are 2.3 s apart, so most starts get across only if the next driver brakes."""
    semantic_map, route = straight_road(200, 1, 14.0)
    semantic_map = replace(semantic_map, lanes=(replace(semantic_map.lanes[0], junction=1),))
    trust = load_config(find_config(config)).behavior.trust
    driver = Driver(
        config_from_dict({"behavior": {"trust": trust, "backing_wait": 0}}), semantic_map, route, Body()
    )
    went_at = []
    for time in np.arange(0.0, 40.0, 0.05).tolist():
        stream = [(Kind.VEHICLE, 18, 30 * row - 13 * time, 0, -13) for row in range(20)]
        decision = driver.step(scene_of(time, stream)._replace(ego=Ego(10.0, 0, 0, 0, 0)))
        went_at += [time] if any(name.startswith("actor") for name in decision.relaxations) else []
    assert bool(went_at) == crosses and min(went_at, default=40) > 4


def test_a_bold_driver_never_leaves_it_to_an_oncoming_car_to_keep_clear(scene_of):
    """It stands behind a parked car, and the cars in the other lane come 2.5 s apart."""
    config = config_from_dict({"behavior": {"boldness": 1.0, "backing_wait": 0}})
    driver = Driver(config, *straight_road(300, 2, 10.0), Body())
    for time in np.arange(0.0, 25.0, 0.05).tolist():
        stream = [(Kind.VEHICLE, 25 * row - 10 * time, 0, -10, 0) for row in range(16)]
        scene = scene_of(time, [(Kind.VEHICLE, 24, 3.5, 0, 0), *stream])
        decision = driver.step(scene._replace(ego=Ego(10.0, 3.5, 0, 0, 0)))
        assert not [name for name in decision.relaxations if name.startswith("actor")]


@pytest.mark.parametrize("left", [3.6, 3.2])
def test_a_narrow_way_between_parked_cars_is_taken_after_a_short_wait(drive, left):
    parked = [(Kind.VEHICLE, 30, -2.75, 0, 0), (Kind.VEHICLE, 30, left, 0, 0)]
    assert drive(14, lambda t: parked, speed=0.0)[-1][0].ego.x > 40


def test_the_verge_is_used_where_there_is_no_other_way_on(drive):
    steps = drive(14, lambda t: [(Kind.VEHICLE, 30, 0, 0, 0)], speed=0.0, verge=3.0)
    last = steps[-1][0].ego
    assert min(scene.ego.y for scene, _ in steps) < -2 and min(gaps_beside(steps, 0.95)) > 0.3
    assert last.x > 50 and abs(last.y) < 0.2


def test_a_pass_may_end_in_each_of_the_first_two_gaps_that_the_car_fits(scene_of):
    """The props at 30 and 34 leave no room between them."""
    ends = []

    class Watched(BorrowLane):
        def offers(self, situation, lanes, last):
            offers = super().offers(situation, lanes, last)
            ends[:] = [offer.guide.passes_until - situation.ego.start.s + 10 for offer in offers]
            return iter(())

    driver = Driver(Config(), *straight_road(300, 1, 10.0), Body(), policies=[Watched()])
    props = [(Kind.PROP, x, 0, 0, 0) for x in (30, 34, 50, 66, 82)]
    driver.step(scene_of(0.0, props)._replace(ego=Ego(10.0, 0, 0, 0, 10.0)))
    first, second = (x for x in ends if x < np.inf)
    assert 34 + Body().rear < first < 50 - Body().front and 50 + Body().rear < second < 66 - Body().front


def test_a_phantom_comes_after_the_longest_gap_at_a_place_where_vehicles_appear(scene_of):
    phantoms, parked = Phantoms(), (Kind.VEHICLE, 0, 30, 0, 0)
    for time in np.arange(0.0, 6.51, 0.05).tolist():
        stream = [(Kind.VEHICLE, 20, 40 - 10 * (time - at), 0, -10) for at in (1, 4, 6) if time > at - 0.01]
        actors = phantoms.added_to(scene_of(time, [parked, *stream]).actors, Ego(0, 0, 0, 0, 0), time)
        assert (actors.ids[0] < 0) == (time > 3.99)
    assert actors.poses[0, :2] == pytest.approx((20, 40 + 10 * (3 * 1.09 - 0.5)))
    assert phantoms.added_to(scene_of(13, [parked]).actors, Ego(0, 0, 0, 0, 0), 13.0).ids.tolist() == [0]


def test_policies_cannot_be_added_to_another_behaviour_planner():
    with pytest.raises(InputError, match="policies"):
        Driver(
            Config(),
            *straight_road(50, 1, 10.0),
            Body(),
            behavior=Mpdm(SETTINGS, Body()),
            policies=[KeepLane()],
        )
