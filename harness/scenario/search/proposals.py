"""Chooses the points to try next, in the unit cube, from how near the earlier runs came to failing.

A driver seldom slides into a failure. It fails in a narrow band among its closer calls, where it changes its
mind. So the search does not descend to a minimum: it fills the gaps in the region of the closest calls.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from harness.scenario.search.surrogate import Surrogate
from ssc.arrays import Floats

SURVEY = 1024  # points; a power of two, as Sobol's sequence wants, and more than a search has runs
CANDIDATES = 256  # in each round
OPENING = 4  # runs before the surrogate is asked
SURVEY_PERIOD = 6  # one run in so many ignores it, since a failure may give no warning
CLOSE_CALLS = 0.4  # the share of the runs that count as such
FLOOR = 0.1  # added to a slack, so that none outweighs the others without bound
FOCUS = 3  # the power of a parameter's length scale by which gaps along it count less
LEAST_CHANCE = 1e-5  # so that where nothing looks promising, the gaps decide
GREED = 3  # the power of a chance, by which it outweighs the size of a gap
SAME = 1e-3  # the distance within which a point has been tried


class Trial(NamedTuple):
    """A run so far. `margin` is below 0 if it failed, and None if it did not test the driver."""

    point: Floats  # (dimensions,)
    margin: float | None
    slacks: dict[str, float]

    @property
    def failed(self) -> bool:
        """Whether it is a find."""
        return self.margin is not None and self.margin < 0

    @property
    def ease(self) -> float:
        """The logarithm of the product of the slacks, in which a failure is one more that is zero.

        The least slack would not do: it is often one that hardly varies, and hides the one that is falling.
        """
        slacks = np.clip([*self.slacks.values(), not self.failed], 0.0, 1.0)
        return float(np.log((slacks + FLOOR) / (1 + FLOOR)).sum())


def rounds(runs: int) -> Iterator[range]:
    """The runs that are chosen together. A longer search starts like a shorter one, with any workers."""
    done = 0
    while done < runs:
        size = max(2, done // 10) if done else OPENING
        yield range(done, min(done + size, runs))
        done += size


def propose(trials: Sequence[Trial], dimensions: int, count: int, seed: int) -> Floats:
    """The next points, shape (count, dimensions)."""
    survey = qmc.Sobol(dimensions, seed=seed).random(SURVEY)
    tested = [trial for trial in trials if trial.margin is not None]
    if not tested:
        return np.asarray(survey[len(trials) : len(trials) + count])
    random = np.random.default_rng([seed, len(trials)])
    candidates = qmc.Sobol(dimensions, seed=random).random(CANDIDATES)
    promise, scales = _promise(tested, candidates, random)
    promise *= _chance_of_testing(trials, candidates)
    weights = (scales.min() / scales) ** FOCUS
    points = [trial.point for trial in trials]
    for _ in range(count):
        if (len(points) + 1) % SURVEY_PERIOD:
            room = _room(candidates, np.array(points), weights)
            points.append(candidates[np.argmax((promise + LEAST_CHANCE) * room)])
        else:
            points.append(survey[np.argmax(cdist(survey, points).min(axis=1) > SAME)])
    return np.array(points[len(trials) :])


def _promise(tested: list[Trial], candidates: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Each candidate's chance of a close call, or of a failure once one is known; and the length scales."""
    points, eases = np.array([trial.point for trial in tested]), np.array([trial.ease for trial in tested])
    surrogate, failed = Surrogate(points, eases, random), np.array([trial.failed for trial in tested])
    level = np.quantile(eases, CLOSE_CALLS)
    if failed.any() and not failed.all():
        level = (eases[failed].max() + eases[~failed].min()) / 2
    return surrogate.chance_below(float(level), candidates) ** GREED, surrogate.scales


def _room(candidates: Floats, points: Floats, weights: Floats) -> Floats:
    """The weighted distance to the nearest point, or to an end of the range that matters most.

    Without the ends, the emptiest place would nearly always be on the cube's surface.
    """
    along = candidates[:, np.argmax(weights)]
    nearest = cdist(candidates * weights, points * weights).min(axis=1)
    return np.asarray(np.minimum(nearest, np.minimum(along, 1 - along)))


def _chance_of_testing(trials: Sequence[Trial], candidates: Floats) -> Floats:
    """That the scenario is staged and played, going by the nearest runs.

    It errs low: an untested run teaches the surrogate nothing, so it would keep asking for the same place.
    """
    weights = (cdist(candidates, [trial.point for trial in trials]) + SAME) ** -6
    return np.asarray(weights @ [trial.margin is not None for trial in trials] / weights.sum(axis=1)) ** 4
