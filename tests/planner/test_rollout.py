"""MPDM's rollout and its cost, called on their own."""

import math

import numpy as np
import pytest

from ssc.mpdm.conflicts import Regions
from ssc.mpdm.cost import Cost, cost_of
from ssc.mpdm.risk import Encounters, Path
from ssc.mpdm.rollout import NOTHING, STOP, Course, EgoStates, Hold, calm_effort, drive, new_motion
from ssc.mpdm.situation import EgoModel
from ssc.mpdm.tuning import TUNING
from ssc.scene import Body
from ssc.settings import EMERGENCY_LIMITS, BehaviorSettings, Limits
from ssc.state import Start

STEP, HORIZON, SLICES, SAMPLES = 0.2, 30, 60, 300
TIMES = np.arange(SLICES + 1) * STEP
EGO = EgoModel(
    Start(s=10.0, speed=5.0), Body(), BehaviorSettings(), Limits(), EMERGENCY_LIMITS,
    urgency=0.0, boldness=0.0, eagerness=0.0, step=STEP, horizon=HORIZON, slices=SLICES,
)  # fmt: skip


def course_of(speed, stop_at=math.inf, gaps=()):
    """A straight road."""
    speeds, stretch, curvatures = np.full(SAMPLES, speed), np.ones(SAMPLES), np.zeros(SAMPLES)
    return Course(
        calm_effort(EGO), speeds, speeds, stretch, curvatures, np.array(gaps, float), stop_at, math.inf
    )


def standing_at(*places):
    """Regions 5 m long that never move."""
    near = np.outer(places, np.ones(SLICES))
    far, zeros, leads = near + 5, np.zeros_like(near), np.ones(near.shape, bool)
    rows, entries = np.arange(len(places)), np.array(places, float)
    return Regions(rows, near, far, zeros, zeros - 2, zeros + 2, far, leads, entries, entries + 5, False)


def rolled_out(course, regions):
    motion = new_motion(EGO)
    hold = Hold(np.full(SLICES, math.inf), False, math.inf, 0, np.zeros(len(regions.rows), bool))
    return motion, drive(EGO, course, regions, hold, motion, 0, SLICES)


def test_a_car_at_its_speed_holds_it():
    motion, cause = rolled_out(course_of(5.0), standing_at())
    assert motion.s == pytest.approx(10 + 5 * TIMES)
    assert cause == NOTHING and not motion.accelerations.any()


def test_a_slow_car_builds_up_its_pull_at_the_bound_on_jerk():
    motion, _ = rolled_out(course_of(12.0), standing_at())
    wanted = np.minimum(TUNING.jerk * TIMES[:8], EGO.settings.acceleration)
    assert motion.accelerations[:8] == pytest.approx(wanted)
    assert motion.speeds[-1] == pytest.approx(12, abs=0.01)


def test_a_car_comes_to_rest_at_its_stop():
    motion, cause = rolled_out(course_of(5.0, stop_at=35.0), standing_at())
    assert (cause, motion.speeds[-1]) == (STOP, 0)
    assert motion.s[-1] == pytest.approx(35, abs=0.25)
    assert motion.accelerations.min() > -EGO.limits.braking


def test_a_car_keeps_its_gap_to_the_nearer_of_two_that_stand():
    motion, cause = rolled_out(course_of(5.0, gaps=(4, 4)), standing_at(60.0, 40.0))
    assert (cause, motion.speeds[-1]) == (1, 0)
    assert motion.s[-1] == pytest.approx(36, abs=0.25)


def cost(accelerations=0.0, offset=0.0, bend=0.0):
    """Of a steady 5 m/s where a free run gains 60 m, among traffic that has its own price."""
    track, wanted = np.tile([offset, 0.0, bend], (SAMPLES, 1)), np.tile([-1.0, 1.0], (SAMPLES, 1))
    path = Path(track, np.zeros(SAMPLES), np.zeros(SAMPLES), wanted, np.zeros((0, 4)), 60.0, math.inf)
    motion = EgoStates(10 + 5 * TIMES, np.full(SLICES + 1, 5.0), np.full(SLICES + 1, accelerations))
    met = Encounters(risk=7.0, courtesy=3.0, first=-1, contact=SLICES)
    return cost_of(EGO, course_of(5.0), path, motion, met, False, False)


def test_lost_progress_counts_half_past_the_horizon():
    assert cost() == pytest.approx(Cost(7, 0, 60 - (30 + 30 / 2), 0, 0, 3, 0, 0))


def test_comfort_prices_hard_braking_and_swerving():
    beyond_comfort, beyond_habit = 4 - 0.9 * 3.2, 4 - 2.2
    assert cost(accelerations=-4.0).comfort == pytest.approx(35 * (beyond_comfort + 0.1 * beyond_habit))
    assert cost(bend=0.02).comfort == pytest.approx((5**2 * 0.02) ** 2 * 12)


def test_clearance_prices_the_square_of_what_is_missing_less_at_low_speed():
    assert cost(offset=1.5).clearance == pytest.approx(110 * 0.5**2 * 5 / 10)
