"""The one cost of a rollout, in metres of progress."""

from typing import NamedTuple

from ssc.arrays import Floats
from ssc.frenet import station
from ssc.jit import kernel
from ssc.mpdm.risk import Encounters, Path
from ssc.mpdm.rollout import Course, EgoStates, comfortable_braking
from ssc.mpdm.situation import EgoModel
from ssc.mpdm.tuning import TUNING

_STANDING, _PASSING = 1.0, 10.0  # m/s; a slower pass needs less clearance


class Cost(NamedTuple):
    """The terms of a rollout's cost. Risk weighs most, then rules."""

    risk: float  # contacts, short time gaps, and plausible futures with no way out
    rules: float  # speeding and emergency bounds
    progress: float  # lost against a free run
    comfort: float
    clearance: float  # passing closer than is wanted
    courtesy: float  # braking imposed on others, and standing in their way
    lane: float  # being out of the route's lane
    switching: float


@kernel
def total(cost: Cost) -> float:
    """The sum of the terms."""
    return cost[0] + cost[1] + cost[2] + cost[3] + cost[4] + cost[5] + cost[6] + cost[7]


@kernel
def progress_of(ego: EgoModel, s: Floats) -> float:
    """The distance covered; what lies past the horizon counts half."""
    return (s[ego.horizon] + s[-1]) / 2 - s[0]


@kernel
def fussiness(ego: EgoModel) -> float:
    """The weight on the wishes to be smooth and wide, which must not keep the car standing for good."""
    return 1 - 0.8 * ego.urgency


@kernel
def cost_of(
    ego: EgoModel, course: Course, path: Path, motion: EgoStates, met: Encounters, waits: bool, queues: bool
) -> Cost:
    """The cost, but for the terms that only the policy decides.

    It `waits` if a gap or a blockage holds it back, and `queues` if a leader does.
    """
    braking, swerving, closest, exposed, blocking, i = 0.0, 0.0, 0.0, 0.0, 0.0, 0
    standing = 0.0  # s
    for k in range(1, ego.slices + 1):
        i, speed = station(motion.s[k] - motion.s[0], len(path.track)), motion.speeds[k]
        braking, standing = max(braking, -motion.accelerations[k]), standing + ego.step * (speed < 0.1)
        swerving += (speed**2 * path.track[i, 2]) ** 2 * ego.step
        missing = max(path.wanted[i, 0] - path.track[i, 0], path.track[i, 0] - path.wanted[i, 1], 0.0)
        closest = max(closest, min(missing, 1.0) ** 2 * min(speed / _PASSING, 1.0))
        # A junction is the place to wait for its traffic, but not for a queue beyond it.
        blocking = max(path.exposure[i], queues * path.junctions[i] * max(1 - 1.5 * ego.urgency, 0.0))
        exposed += blocking * ego.step if speed < _STANDING else 0.0
    exposed += 2 * TUNING.foresight * blocking if motion.speeds[-1] < 2 * _STANDING else 0.0
    exposed += TUNING.foresight * max(path.exposure[i] - 1, 0.0)  # nobody knows what comes after
    hard = max(braking - comfortable_braking(ego), 0.0) + 0.1 * max(braking - ego.settings.braking, 0.0)
    doubt = TUNING.doubt * ego.urgency * min(standing / TUNING.promise, 1.0) if waits else 0.0
    return Cost(
        met.risk,
        course.effort.breach,
        max(path.free_progress - progress_of(ego, motion.s), 0.0) + doubt,
        TUNING.hard_braking * hard + (course.effort.discomfort + TUNING.swerving * swerving) * fussiness(ego),
        TUNING.closeness * closest * fussiness(ego),
        met.courtesy + TUNING.standing_exposed * exposed,
        0.0,
        0.0,
    )
