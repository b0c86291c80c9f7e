"""Chooses the points to try next, in the unit cube, from how near the earlier runs came to failing.

Each slack gets a surrogate of its own, since the least of them is often one that hardly varies, and would
hide the one that is falling. Some runs survey the cube evenly instead, since a slack may give no warning.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from harness.scenario.search.surrogate import chance_below_zero
from ssc.arrays import Floats

CANDIDATES = 1024  # a power of two, as Sobol's sequence wants, and more than a search has runs
SCALES = (0.15, 4.0)  # of a range: how little or how much a parameter may have to change to matter
GUESSES = 16  # at those scales, in each round
ELBOW_ROOM = 0.4  # a point that is nearer than this to an earlier one is worth less
SAME = 1e-3  # the distance within which a point has been tried
LEAST_CHANCE = 1e-4  # so that where nothing looks promising, the room decides
SURVEY_PERIODS = (2, 4)  # one run in so many surveys: before the first failure, and after


class Trial(NamedTuple):
    """A run so far. `margin` is below 0 if it failed, and None if it did not test the driver."""

    point: Floats  # (dimensions,)
    margin: float | None
    slacks: dict[str, float]


def rounds(runs: int, dimensions: int) -> Iterator[range]:
    """The runs that are chosen together. A longer search starts like a shorter one, with any workers."""
    done = 0
    while done < runs:
        size = max(2, done // 10) if done else 2 * (dimensions // 2 + 1)
        yield range(done, min(done + size, runs))
        done += size


def propose(trials: Sequence[Trial], dimensions: int, count: int, seed: int) -> Floats:
    """The next points, shape (count, dimensions): likely to fail, and away from those tried."""
    survey = qmc.Sobol(dimensions, seed=seed).random(CANDIDATES)
    if all(trial.margin is None for trial in trials):
        return np.asarray(survey[len(trials) : len(trials) + count])
    random = np.random.default_rng([seed, len(trials)])
    candidates = qmc.Sobol(dimensions, seed=random).random(CANDIDATES)
    scales = np.exp(random.uniform(*np.log(SCALES), (GUESSES, dimensions)))
    promise = _chance_of_testing(trials, candidates) * _chance_of_failing(trials, candidates, scales)
    period = SURVEY_PERIODS[any((trial.margin or 0) < 0 for trial in trials)]
    points = [trial.point for trial in trials]
    for _ in range(count):
        if (len(points) + 1) % period:
            room = cdist(candidates, points).min(axis=1)
            points.append(candidates[np.argmax((promise + LEAST_CHANCE) * room.clip(max=ELBOW_ROOM))])
        else:
            points.append(survey[np.argmax(cdist(survey, points).min(axis=1) > SAME)])
    return np.array(points[len(trials) :])


def _chance_of_testing(trials: Sequence[Trial], candidates: Floats) -> Floats:
    """That the scenario is staged and played, going by the nearest runs.

    It errs low: such a run teaches the surrogates nothing, so they would keep asking for the same place.
    """
    weights = (cdist(candidates, [trial.point for trial in trials]) + SAME) ** -6
    return np.asarray(weights @ [trial.margin is not None for trial in trials] / weights.sum(axis=1)) ** 4


def _chance_of_failing(trials: Sequence[Trial], candidates: Floats, scales: Floats) -> Floats:
    """By the slack that is most likely below zero. The margin counts as one, for failures that have none."""
    known = [(t.point, {**t.slacks, "margin": t.margin}) for t in trials if t.margin is not None]
    chance = np.zeros(len(candidates))
    for name in {name for _, slacks in known for name in slacks}:
        points, values = map(np.array, zip(*((p, s[name]) for p, s in known if name in s), strict=True))
        chance = np.maximum(chance, chance_below_zero(points, values, candidates, scales))
    return chance
