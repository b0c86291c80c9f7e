"""What the driver does for a student: it overlooks the hidden, takes tugs, and gives advice."""

import math

import numpy as np
import pytest

from agent.config import Config
from agent.disturbance import Disturbance, DisturbanceSettings
from agent.driver import Driver
from agent.practice import straight_road
from agent.sensing import SensingSettings, unoccluded
from ssc.scene import Body, Ego, Kind

OCCLUDED = SensingSettings(occlusion=True)
LORRY = (3.0, 1.3, 1.7)
ROUTE = straight_road(300, 1, 10.0)[1]


def seen(scene, settings=OCCLUDED, first=LORRY):
    """The ids in sight, if the first actor has those extents."""
    scene.actors.extents[0] = first
    return unoccluded(scene, settings, Body()).actors.ids.tolist()


def test_a_lorry_hides_what_is_wholly_behind_it(scene_of):
    rows = [(Kind.VEHICLE, 15, 0, 0, 0), (Kind.WALKER, 25, 1, 0, 0), (Kind.VEHICLE, 30, 3.5, 0, 0)]
    assert seen(scene_of(0.0, rows)) == [0, 2]
    assert seen(scene_of(0.0, rows), SensingSettings()) == [0, 1, 2]


@pytest.mark.parametrize("first", [(0.4, 0.4, 0.5), (0.15, 0.15, 3.0)], ids=["cone", "pole"])
def test_low_and_thin_things_hide_nobody(scene_of, first):
    rows = [(Kind.PROP, 6, 0, 0, 0), (Kind.WALKER, 25, 0, 0, 0)]
    assert seen(scene_of(0.0, rows), first=first) == [0, 1]


def test_a_higher_sensor_sees_over_a_car(scene_of):
    scene, car = scene_of(0.0, [(Kind.VEHICLE, 15, 0, 0, 0), (Kind.WALKER, 19, 0, 0, 0)]), (2.3, 0.95, 0.8)
    assert seen(scene, first=car) == [0] and seen(scene, OCCLUDED._replace(height=4.0), car) == [0, 1]


def test_the_field_of_view_turns_with_the_car(scene_of):
    scene = scene_of(0.0, [(Kind.VEHICLE, 20, 0, 0, 0), (Kind.VEHICLE, -20, 0, 0, 0)])
    camera = OCCLUDED._replace(field_of_view=110.0)
    assert seen(scene, camera) == [0]
    assert seen(scene._replace(ego=Ego(0.0, 0.0, 0.0, -math.pi, 0.0)), camera) == [1]
    assert unoccluded(scene_of(0.0, []), camera, Body()).actors.ids.size == 0


def test_the_driver_does_not_slow_for_what_it_cannot_see(drive):
    def speed(sensing):
        walker = [(Kind.WALKER, 30, -4, 0, 1.5)]
        return drive(1.0, lambda t: walker, config=Config(sensing=sensing))[-1][0].ego.speed

    assert speed(SensingSettings()) < 9 < speed(OCCLUDED._replace(field_of_view=10.0))


def tugs(speed=10.0, is_calm=True, **settings):
    disturbance = Disturbance(DisturbanceSettings(**settings), ROUTE, Body())
    return np.array([disturbance.steer(speed, 0.05, is_calm) for _ in range(1200)])


def test_tugs_follow_their_seed_and_go_both_ways():
    first = tugs(strength=2.0)
    assert (first == tugs(strength=2.0)).all() and (first != tugs(strength=2.0, seed=1)).any()
    assert first.min() < 0 < first.max() and (first != 0).mean() == pytest.approx(1 / 7, abs=0.05)


@pytest.mark.parametrize("speed", [5.0, 20.0])
def test_a_tug_pulls_as_hard_at_any_speed(speed):
    body = Body()
    pull = speed**2 * math.tan(np.abs(tugs(speed, strength=2.0)).max() * body.max_steer) / body.wheelbase
    assert 1.5 < pull < 2.3


def test_there_is_no_tug_by_default_or_at_a_crawl_or_in_an_emergency():
    assert not (tugs().any() or tugs(1.0, strength=2.0).any() or tugs(is_calm=False, strength=2.0).any())


def advice(scene_of, egos, rows=()):
    driver = Driver(Config(), *straight_road(300, 1, 10.0), Body())
    return [driver.advise(scene_of(0.05 * i, list(rows))._replace(ego=ego)) for i, ego in enumerate(egos)]


def test_advice_leads_back_from_where_the_student_has_got_to(scene_of):
    egos = [Ego(10 + 0.4 * i, 0.016 * i, 0.0, 0.04, 8.0) for i in range(40)]
    last = advice(scene_of, egos)[-1]
    now, later = last.trajectory.sample([0.0, 3.0])
    assert now[:2] == pytest.approx(egos[-1][:2], abs=0.01) and abs(later[1]) < 0.2
    assert last.command.steer < 0


def test_a_student_that_never_moves_is_told_to_go_for_as_long(scene_of):
    decisions = advice(scene_of, [Ego(10.0, 0.0, 0.0, 0.0, 0.0)] * 400)
    assert all(each.command.throttle > 0 and each.command.gear >= 0 for each in decisions)


def test_a_student_that_speeds_at_a_car_is_told_to_brake(scene_of):
    egos = [Ego(10 + 0.5 * i, 0.0, 0.0, 0.0, 10.0) for i in range(40)]
    last = advice(scene_of, egos, [(Kind.VEHICLE, 50, 0, 0, 0)])[-1]
    assert last.trajectory.sample([1.0])[0, 4] < 8.5
