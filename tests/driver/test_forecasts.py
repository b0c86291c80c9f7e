"""How far a vehicle is expected to get, and how early its lane change is noticed."""

from dataclasses import replace

import numpy as np
import pytest

from agent.practice import straight_road
from ssc.prediction.predictor import Predictor
from ssc.scene import Kind
from ssc.semantic_map import SemanticMap
from ssc.settings import PlannerSettings, PredictionSettings

DT = 0.05
AT_3_S = 20  # steps of a future
ROAD = straight_road(600, 2, 30.0)[0]
SETTINGS = PredictionSettings()


def times(seconds):
    return np.arange(round(seconds / DT) + 1) * DT


def driving(speeds, ends_at, y=0.0):
    """(n, 4): x, y, vx and vy of a car that reaches x = `ends_at` in the last scene."""
    x = np.cumsum(speeds) * DT
    return np.c_[x - x[-1] + ends_at, np.full(len(x), y), speeds, np.zeros(len(x))]


def along(x, y):
    """(n, 4) of a car that heads where it goes."""
    return np.c_[x, y, np.gradient(x, DT, edge_order=2), np.gradient(y, DT, edge_order=2)]


def lane_change(t, takes, offset=0.0):
    """3.5 m to the left from t = 0, at 21 m/s."""
    u = np.clip(t / takes, 0, 1)
    return np.c_[
        100 + 21 * t, offset + 3.5 * u * u * (3 - 2 * u), np.full(len(t), 21), 21 * u * (1 - u) / takes
    ]


def bent_road(place):
    """Two lanes; place(s, offset) is the x and y of a point `offset` m left of the first."""
    lanes = []
    for index, lane in enumerate(ROAD.lanes):
        x, y = place(np.arange(601.0), 3.5 * index)
        lanes.append(replace(lane, points=np.c_[x, y, np.zeros(601)]))
    return SemanticMap("bend", tuple(lanes))


def bend(radius, begins=0.0):
    """A straight up to s = `begins`, and then a bend to the left."""

    def place(s, offset):
        angle = np.maximum(s - begins, 0) / radius
        arm = radius - offset
        return np.minimum(s, begins) + arm * np.sin(angle), radius - arm * np.cos(angle)

    return place


@pytest.fixture
def watch(scene_of):
    """watch(*cars) is the prediction of each scene. A car is (n, 4), as from `driving`."""

    def run(*cars, road=ROAD, kind=Kind.VEHICLE):
        predictor = Predictor(road, PlannerSettings(), SETTINGS)
        return [
            predictor.predict(scene_of(0, [(kind, *state) for state in states]), DT)
            for states in zip(*cars, strict=True)
        ]

    return run


def future(prediction, actor=0):
    """(k, 2): the likeliest."""
    return prediction.futures.poses[np.argmax(prediction.probabilities * (prediction.rows == actor)), :, :2]


def covered(predictions, actor=0, step=AT_3_S):
    """The metres of the last prediction."""
    return np.linalg.norm(np.diff(future(predictions[-1], actor)[: step + 1], axis=0), axis=1).sum()


def changing(predictions):
    """The probability of leaving a lane that does not fork, in each scene."""
    return np.array(
        [each.probabilities[abs(each.futures.poses[:, -1, 1]) > 2.5].sum() for each in predictions]
    )


def human(seconds, speed):
    """Speeds that vary a little, and end at `speed` with no acceleration."""
    return speed + 0.1 * (1 - np.cos(2 * np.pi * (times(seconds) - seconds)))


def test_gentle_smooth_slowing_is_carried_on(watch):
    assert covered(watch(driving(15 - 0.4 * times(5), 200))) == pytest.approx(39 - 1.8, abs=0.4)


@pytest.mark.parametrize("seconds", np.arange(6.0, 7.5, 0.25))
def test_hunting_round_a_speed_is_not_carried_on(watch, seconds):
    speeds = 12 + 0.5 * np.sin(2 * np.pi * times(seconds) / 1.5)
    assert covered(watch(driving(speeds, 200))) == pytest.approx(36, abs=3.0)


@pytest.mark.parametrize("hunts", [0.0, 0.5])
def test_a_car_that_brakes_hard_is_soon_expected_to_stop_though_its_leader_drives_on(watch, hunts):
    speeds = np.r_[15 + hunts * np.sin(2 * np.pi * times(3) / 1.5), 15 - 7 * times(0.7)[1:]]
    predictions = watch(driving(speeds, 200), driving(np.full(len(speeds), 15.0), 220))
    assert covered(predictions, step=40) == pytest.approx(speeds[-1] ** 2 / 14, abs=2.0)


@pytest.mark.parametrize("steady_for", [0.25, 3.0])
def test_the_start_of_moderate_braking_is_not_taken_for_roughness(watch, steady_for):
    speeds = np.r_[np.full(len(times(steady_for)), 14.0), 14 - 3 * times(0.8)[1:]]
    assert covered(watch(driving(speeds, 200))) == pytest.approx(3 * speeds[-1] - 13.5, abs=2.7)


def test_a_car_that_pulls_away_with_jerks_is_expected_to_go_on_speeding_up(watch):
    speeds = 2.5 * times(1.5) + 0.15 * np.sin(4 * np.pi * times(1.5))
    assert covered(watch(driving(speeds, 200))) > 3 * speeds[-1] + 6


@pytest.mark.parametrize("difference", [-3.0, 3.0])
def test_a_follower_takes_up_the_speed_of_its_leader(watch, difference):
    predictions = watch(driving(human(4, 12), 200), driving(human(4, 12 + difference), 225))
    last = future(predictions[-1])[-2:, 0]
    assert (last[1] - last[0]) / 0.15 == pytest.approx(12 + difference, abs=0.7)


@pytest.mark.parametrize("order", [1, -1])
def test_braking_passes_back_along_a_queue_whatever_the_ids(watch, order):
    first = driving(np.r_[np.full(61, 12.0), 12 - 3 * times(1)[1:]], 240)
    cars = [driving(human(4, 12), 200), driving(human(4, 12), 220), first][::order]
    assert covered(watch(*cars), actor=1 - order, step=40) < 72 - 12


def test_a_leader_is_followed_round_a_bend_and_a_car_in_the_next_lane_is_not(watch):
    place, s = bend(150), driving(human(4, 14), 200)[:, 0]
    follower, slow = along(*place(s, 0.0)), driving(human(4, 9), 232)[:, 0]
    reached = [covered(watch(follower, along(*place(slow, y)), road=bent_road(place))) for y in (0.0, 3.5)]
    assert reached[0] < 39
    assert reached[1] == pytest.approx(42, abs=0.5)


def test_a_ring_of_followers_drives_on(watch):
    place = bend(100)
    cars = [along(*place(driving(human(1, 10), 15 + at)[:, 0], 0.0)) for at in np.arange(25) * 8 * np.pi]
    predictions = watch(*cars, road=bent_road(lambda s, offset: place(1.05 * s, offset)))
    assert [covered(predictions, actor) for actor in range(25)] == pytest.approx([30] * 25, abs=1.0)


@pytest.mark.parametrize("jitter", [0.0, 0.006])
@pytest.mark.parametrize(("gap", "leader_speed"), [(3, 15), (3, 20), (25, 11)])
def test_a_car_that_holds_its_speed_is_expected_to_whoever_is_ahead(watch, jitter, gap, leader_speed):
    speeds = np.r_[np.linspace(12, 15, 30), 15 + jitter * (np.arange(50) % 5 == 3)]
    predictions = watch(driving(speeds, 200), driving(np.full(80, leader_speed), 204.6 + gap))
    assert covered(predictions) == pytest.approx(45, abs=0.05)


def test_an_emergency_vehicle_is_not_expected_to_settle_behind_traffic(watch):
    predictions = watch(driving(human(4, 15), 200), driving(human(4, 11), 230), kind=Kind.EMERGENCY)
    assert covered(predictions) == pytest.approx(45, abs=0.3)


@pytest.mark.parametrize("offset", [0.0, -0.2])
@pytest.mark.parametrize(("takes", "plausible", "likely"), [(3, 0.1, 0.15), (4, 0.2, 0.25), (5, 0.35, 0.45)])
def test_a_lane_change_is_noticed_within_a_tenth_of_a_metre(watch, offset, takes, plausible, likely):
    t = times(2.5) - 1.0
    probabilities = changing(watch(lane_change(t, takes, offset)))
    assert probabilities[t <= 0].max() == 0
    assert probabilities[t > plausible - 0.01].min() >= SETTINGS.plausible
    assert probabilities[t > likely - 0.01].min() >= SETTINGS.likely


def test_a_lane_change_that_has_just_begun_is_expected_to_gather_pace(watch):
    prediction = watch(lane_change(times(1.3) - 1.0, 3.5))[-1]
    actual = lane_change(0.3 + 0.15 * np.arange(14), 3.5)
    assert future(prediction)[:14, 1] == pytest.approx(actual[:, 1], abs=0.3)


def test_a_car_that_pulls_out_is_not_held_back_by_the_leader_that_it_leaves(watch):
    t = times(1.5) - 1.0
    car = lane_change(t, 3.0)
    car[:, 2] = human(1.5, 21)
    assert covered(watch(car, driving(np.full(len(t), 16.0), 145))) == pytest.approx(63, abs=0.7)


@pytest.mark.parametrize(("metres", "period"), [(0.3, 6.0), (0.2, 4.0), (0.1, 2.0)])
def test_wander_is_no_lane_change(watch, metres, period):
    t = times(15)
    assert changing(watch(along(20 + 21 * t, metres * np.sin(2 * np.pi * t / period)))).max() == 0


@pytest.mark.parametrize("inside", [-0.25, 0.0, 0.25])
def test_cutting_the_start_of_a_bend_or_running_wide_is_no_lane_change(watch, inside):
    place, s = bend(120, begins=100), 40 + 15 * times(8)
    offset = inside * np.exp(-(((s - 104) / 14) ** 2))
    predictions = watch(along(*place(s, offset)), road=bent_road(place))
    assert {len(each.rows) for each in predictions} == {1}
