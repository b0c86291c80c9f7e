"""The figures, texts and pictures of drives whose truth is known."""

import json
import math

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import Polygon

from harness.log import read_log
from harness.replay.analysis import analyse
from harness.replay.gaps import box_gaps, times_to_contact
from harness.replay.moments import describe_tick, ticks_at
from harness.replay.summary import figures
from harness.replay.video import write_video
from harness.views.birdseye import BirdsEye
from harness.views.shapes import COLORS, corners
from ssc.errors import InputError


@pytest.fixture(scope="module")
def run(made_up_log):
    return read_log(made_up_log)


def test_the_figures_of_a_known_drive(run):
    analysis = analyse(run)
    assert analysis["scores"]["score_composed"] == 70 and analysis["metres"] == pytest.approx(79.6)
    gap = pytest.approx(math.hypot(1.17, 1.43))
    assert analysis["least_gap"] == {"value": gap, "time": 0, "actor": 12, "size": "recorded"}
    assert analysis["least_time_to_collision"] is None and analysis["behavior_switches"] == 2
    assert analysis["fallbacks"] == [
        {"time": 4.1, "ticks": 2, "kind": "emergency-bounds", "cause": "left/go: no corridor"}
    ]
    assert analysis["relaxations"] == {"ticks": 10, "kinds": {"actor": 10, "braking": 10}}
    assert dict(figures(analysis))["Relaxations"] == "in 10 ticks (5.0%); actor 10; braking 10"
    assert "GIVES UP actor 11, actor 12, braking" in describe_tick(run, run.index_at(5.2))
    assert analysis["stage_ms"]["qp"]["median"] == 2 and analysis["tracking_error"]["greatest"] == 0.02
    # The forecast knows that two of the three actors gain speed at 1 m/s2.
    for error, horizon in zip(analysis["prediction_error"], (1, 2, 4), strict=True):
        assert error["forecast"] < 0.02
        assert error["constant_velocity"] == pytest.approx(2 / 3 * horizon**2 / 2)


def test_acceleration_jerk_and_time_to_collision(tmp_path, made_up):
    with made_up.open(tmp_path / "run.mcap", 5) as log:
        for time in np.cumsum(np.tile([0.03, 0.05], 50)) - 0.03:
            scene, _ = made_up.step(time, neighbours=1)
            ego = scene.ego._replace(speed=8 + time**2)
            log.tick(scene._replace(ego=ego), None)
    analysis = analyse(read_log(tmp_path / "run.mcap"))
    assert analysis["acceleration"]["greatest"] == pytest.approx(2 * time - 0.45, abs=0.01)
    assert analysis["jerk"]["greatest"] == pytest.approx(2, abs=0.1)
    gap = 60 - 2 * time - 2 - 3.83
    assert analysis["least_time_to_collision"]["value"] == pytest.approx(gap / (ego.speed - 6))
    assert analysis["tracking_error"] is None


def test_the_ride_leaves_out_no_fall_back_and_takes_the_maps_limit(tmp_path, made_up):
    with made_up.open(tmp_path / "run.mcap", 10) as log:
        for time in np.arange(200) / 20:
            scene, decision = made_up.step(time)
            speed = np.interp(time, (4.0, 4.5, 5.0), (12.0, 16.5, 12.0))
            hurried = decision._replace(fallback="emergency-bounds" if 4 <= time <= 5 else "")
            # The car is far to the left of its lanes, and the limit there is 14 m/s.
            log.tick(scene._replace(ego=scene.ego._replace(speed=speed, y=9.0)), hurried)
    analysis = analyse(read_log(tmp_path / "run.mcap"))
    ride = analysis["ride"]
    assert (ride["moving_seconds"], ride["comfortable"], ride["over_limit"]) == (10, 0.7, 2.5)
    assert (ride["braking"], ride["acceleration"]) == pytest.approx((-9, 9))
    assert dict(figures(analysis))["Comfortable"] == "70.0% of 10 moving s"


def numbers(low, high):
    return st.integers(100 * low, 100 * high).map(lambda hundredths: hundredths / 100)


BOXES = st.tuples(numbers(-8, 8), numbers(-8, 8), numbers(-4, 4), numbers(1, 4), numbers(1, 2))


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(BOXES, BOXES, st.tuples(numbers(-5, 5), numbers(-5, 5)))
def test_gaps_and_contact_times_agree_with_shapely(one, other, velocity):
    first, second = (
        corners(np.array([[x, y, 0, yaw]]), np.array([size])) for x, y, yaw, *size in (one, other)
    )

    def gap(time):
        return Polygon(first[0]).distance(Polygon(second[0] + time * np.array(velocity)))

    assert box_gaps(first, second)[0] == pytest.approx(gap(0), abs=1e-9)
    contact = times_to_contact(first, second, np.array([velocity]))[0]
    assert contact == math.inf or gap(contact) < 1e-6
    assert contact == 0 or all(gap(time) > 0 for time in np.linspace(0, 0.99 * min(contact, 10), 20))


def test_moments_are_times_and_ranges(run):
    assert ticks_at(run, "1, 2.52,4-5:0.5,1") == [20, 50, 80, 90, 100]
    assert ticks_at(run, "0-5") == [0, 20, 40, 60, 80, 100]


@pytest.mark.parametrize(
    "text", ["", "x", "5-3", "1-2:0", "1-2:-1", "nan", "1-inf", "99", "0-9:0.01", "1-2:nan"]
)
def test_a_bad_moment_is_refused(run, text):
    with pytest.raises(InputError, match="--at"):
        ticks_at(run, text)


def test_a_tick_in_words(run):
    text = " ".join(describe_tick(run, 82).split())
    assert (
        "FALLBACK emergency-bounds" in text and "left/go 4.00 bound by actor 12 REJECTED no corridor" in text
    )
    assert "#11 vehicle ahead +50.4 left +0.0 gap 46.0" in text
    assert "steer=-0.100" in text  # to the left, as CARLA counts


def test_a_frame_has_the_left_lane_above_the_ego(run):
    frame = BirdsEye(run, (900, 400), span=90, labels=False).frame(0).astype(int)

    def pixel(ahead, left):
        return frame[round(200 - 10 * left), round(270 + 10 * ahead)]

    red, _, blue = pixel(6, 4)
    assert (
        blue > red + 60
        and tuple(pixel(6, -4)) == COLORS["ground"]
        and tuple(pixel(20, 0)) == COLORS["chosen"]
    )


def test_videos_have_a_frame_for_each_step(run, tmp_path):
    write_video(run, tmp_path / "é film.mp4", 1.0, 1.5, 90)
    assert cv2.VideoCapture(str(tmp_path / "é film.mp4")).get(cv2.CAP_PROP_FRAME_COUNT) == 11
    write_video(run, tmp_path / "clip.webp", 1.0, 1.5, 90)
    assert len(cv2.imreadanimation(str(tmp_path / "clip.webp"))[1].frames) == 6


def test_the_command_prints_and_saves_the_analysis_of_a_cut_off_log(command, tmp_path, made_up_log):
    (tmp_path / "run.mcap").write_bytes(made_up_log.read_bytes()[:-12000])
    done = command("replay", ".")
    assert done.returncode == 0 and "cut off" in done.stderr and "1.85 m to actor 12" in done.stdout
    assert json.loads((tmp_path / "analysis.json").read_text())["complete"] is False
    assert cv2.imread(str(tmp_path / "drive.png")).shape[1] == 1400 and (tmp_path / "replay.html").exists()
    assert "t=2.00 tick 40  keep/yield" in command("replay", ".", "--at", "2,3,3.5").stdout
    assert cv2.imread(str(tmp_path / "moments.png")).shape[:2] == (728, 1568)


@pytest.mark.parametrize(
    ("kind", "relaxations", "cause"),
    [
        ("emergency-bounds", ("braking",), "it gives up braking"),
        ("backing", (), "it is stuck, or in somebody's way"),
    ],
)
def test_a_fall_back_that_follows_no_rejection_has_a_cause(made_up, tmp_path, kind, relaxations, cause):
    scene, decision = made_up.step(0.0)
    with made_up.open(tmp_path / "run.mcap", 1) as log:
        log.tick(
            scene,
            decision._replace(fallback=kind, relaxations=relaxations, candidates=decision.candidates[:1]),
        )
    assert [each["cause"] for each in analyse(read_log(tmp_path / "run.mcap"))["fallbacks"]] == [cause]
