"""The real-drivers benchmark's seats, car, rules and figures, on made-up recordings."""

import msgspec
import numpy as np
import pytest

from agent.config import Config
from agent.decision import Command, Forecast
from agent.driver import warm_up
from benchmarks.real_drivers import seats
from benchmarks.real_drivers.car import Car
from benchmarks.real_drivers.compare import comparison
from benchmarks.real_drivers.drive import drive_seat
from benchmarks.real_drivers.forecasts import forecast_errors
from benchmarks.real_drivers.recording import Replay, Track, without_heading_bias
from benchmarks.real_drivers.results import Contact, Results, read_results, write_results
from benchmarks.real_drivers.summary import summary
from bridges.acting.traffic import EGO_MODEL
from bridges.frames import to_transform
from bridges.observing.shapes import read_body
from ssc.errors import InputError
from ssc.scene import Kind


@pytest.fixture
def drive(recording):
    """drive(human, *others) is our drive in the seat of the first."""
    warm_up()

    def run(human, *others, watcher=None, **road):
        return drive_seat(seats.take_seat(recording(human, *others, **road), human), Config(), watcher)

    return run


def test_a_heading_is_interpolated_the_short_way_round():
    samples = np.array([(1.0, 0, 0, 3.1, 10), (1.2, -2, 0, -3.1, 12)])
    track = Track.from_samples(1, Kind.VEHICLE, 4, 2, samples)
    assert (track.first, track.last) == (20, 24)
    assert track.states[2] == pytest.approx((-1, 0, np.pi, 11))


def test_a_bias_of_all_headings_is_removed(track):
    true = [track(1, 0, 0, 10), track(2, 0, 3.5, 10, drift=-1), track(3, 50, 0, 0)]
    biased = [each._replace(states=each.states + np.array((0, 0, 0.034, 0))) for each in true]
    for mended, each in zip(without_heading_bias(biased), true, strict=True):
        assert mended.states == pytest.approx(each.states)


def test_every_seat_is_taken_or_has_a_cause(track, recording):
    made = recording(
        track(1, 5, 0, 10),
        track(2, 20, 0, 10, end=4.9),
        track(3, 40, 0, 5),
        track(4, 43, 0, 5),
        track(5, 5, -9, 10),
        track(6, 90, 3.5, -10),
        track(7, 60, 0, 1, kind=Kind.WALKER),
        track(8, 5, 3.5, 10),
        track(9, 70, 3.5, 0),
    )
    taken, left_out = seats.choose_seats([made], every=2)
    assert [seat.name for seat in taken] == ["road:1", "road:9"]
    assert {each.seat: each.cause for each in left_out} == {
        "road:2": seats.SHORT,
        "road:3": seats.OVERLAPS,
        "road:4": seats.OVERLAPS,
        "road:5": seats.OFF_THE_MAP,
        "road:6": seats.NO_ROUTE,
        "road:7": seats.NOT_A_VEHICLE,
        "road:8": seats.SKIPPED,
    }


def test_the_route_changes_lane_with_the_human_and_outlasts_the_track(track, recording):
    human = track(1, 5, 0, 10, drift=0.6)
    route = seats.take_seat(recording(human), human).route
    assert route.points[0, :2] == pytest.approx((5, 0))
    assert route.points[route.points[:, 1] > 0][0, 0] == pytest.approx(5 + 10 * 1.75 / 0.6, abs=12)
    assert route.points[-1, :2] == pytest.approx((267, 3.5), abs=2)


def test_a_human_who_drives_along_a_line_changes_no_lane(recording):
    t = np.arange(0.0, 8.1, 0.2)
    samples = np.c_[t, 5 + 10 * t, 1.75 - 0.6 * np.cos(t), 0 * t, 10 + 0 * t]
    human = Track.from_samples(1, Kind.VEHICLE, 4.5, 1.8, samples)
    assert not seats.take_seat(recording(human), human).route.points[:, 1].any()


def test_a_car_of_the_lincolns_size_has_the_body_that_the_server_gives_it(track, session):
    lincoln = session.spawn(EGO_MODEL, to_transform(0.0, 0.0, 50.0, 0.0))
    session.tick()
    body = read_body(lincoln)[0]
    human = track(1, 0, 0, 10, length=body.front + body.rear)._replace(width=2 * body.half_width)
    assert Car(human).body == pytest.approx(body, abs=0.01)


def test_the_car_starts_in_the_humans_box_and_steers_left_for_a_positive_command(track):
    car = Car(track(1, 5, 2, 10))
    assert car.box == pytest.approx((5, 2, 0, 4.5, 1.8))
    assert car.ego.x + car.body.front == pytest.approx(5 + 4.5 / 2)
    for _ in range(10):
        car.advance(Command(throttle=0.5, steer=0.1, gear=2))
    assert car.ego.y > 2 and car.ego.yaw_rate > 0
    assert car.ego.speed == pytest.approx(10, abs=0.3)


def test_forecasts_are_scored_on_the_same_samples(track, recording):
    braking = np.array([(0, 0, 0, 0, 10), (2, 17, 0, 0, 7), (6, 45, 0, 0, 7)])
    tracks = (
        Track.from_samples(1, Kind.VEHICLE, 4, 2, braking),
        track(2, 50, 0, 10, end=1),
        track(3, 80, 0, 0),
    )
    replay = Replay(recording(*tracks))
    poses = np.zeros((4, 21, 3))
    poses[:, :, 0] = np.c_[[0, 0, 50, 80]] + np.c_[[8, 9.5, 10, 0]] * np.arange(21) * 0.15
    forecast = Forecast(np.array([0, 0, 1, 2]), np.array([0.3, 0.7, 1, 1]), poses, 0.15)
    errors = forecast_errors(forecast, replay.actors(0, 0, 0, 100), replay, 0, 2.0)
    assert errors == pytest.approx(np.array([[2, 1, 3]]))  # the second car has left, and the third stands


@pytest.mark.parametrize(("speed", "length"), [(10.0, 4.5), (23.0, 4.5), (10.0, 12.0)])
def test_on_a_free_road_we_keep_a_steady_humans_pace_past_the_maps_edge(drive, track, speed, length):
    done = drive(track(1, 60, 0, speed, length=length), limit=speed)
    assert (done.error, done.seconds, done.ours.contacts) == ("", 6.0, [])
    assert done.human.distance == pytest.approx(6 * speed)
    assert done.ours.distance == pytest.approx(6 * speed, rel=0.04)
    assert done.ours.ride["comfortable"] == done.human.ride["comfortable"] == 1


def test_a_drive_ends_where_the_human_left_the_view(drive, track):
    done = drive(track(1, 5, 0, 5), track(2, 5, 3.5, 1, end=9))
    assert done.ours.distance == pytest.approx(30, abs=0.6)
    assert done.seconds < 4.5
    assert done.human.distance == pytest.approx(5 * done.seconds)


def test_a_follower_that_cannot_react_counts_once_and_not_against_us(drive, track):
    done = drive(track(1, 20, 0, 15), track(2, 10, 0, 15), lanes=1, limit=6.0)
    assert [(each.actor, each.side, each.fault) for each in done.ours.contacts] == [(2, "rear", "other")]
    assert done.ours.contacts[0].lead == pytest.approx(-5.5, abs=0.6)
    assert done.human.contacts == []


def test_a_car_too_near_to_stop_for_counts_against_us(drive, track):
    done = drive(track(1, 20, 0, 20), track(2, 30, 0, 2), lanes=1)
    assert [(each.side, each.fault) for each in done.ours.contacts] == [("front", "ego")]
    assert "- road:1: front (fault: ego), with 2 at" in summary(Results(1, {}, [done], []))


def test_contacts_that_were_stored_with_only_a_kind_keep_their_fault():
    stored = [
        {"time": 1.0, "actor": 2, "kind": kind, "speed": 3.0, "lead": 0.0} for kind in ("front", "rear")
    ]
    contacts = msgspec.convert(stored, list[Contact])
    assert [(each.side, each.fault) for each in contacts] == [("front", "ego"), ("rear", "other")]


def test_a_crash_is_reported_and_shows_in_a_comparison(drive, track, tmp_path):
    def fail(scene, decision):
        if scene.time >= 1:
            raise ZeroDivisionError("in the second second")

    before, after = (Results(1, {}, [drive(track(1, 5, 0, 10), watcher=each)], []) for each in (None, fail))
    assert after.drives[0].seconds == 1
    assert "- road:1: ZeroDivisionError: in the second second" in summary(after)
    write_results(tmp_path / "results.json", after)
    assert read_results(tmp_path) == after
    lines = comparison(before, after).splitlines()
    assert "| seconds | 6 | 1 |" in lines
    assert lines[-1] == "- road:1: no contact -> crashed"


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"version": 2}', "reads format 1, not 2"), ('{"version": 1}', "missing"), ("{", "not results")],
)
def test_other_results_are_refused(tmp_path, text, message):
    (tmp_path / "results.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_results(tmp_path)
