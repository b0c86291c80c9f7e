"""Chooses the points to try next, in the unit cube. It knows of earlier runs only their slacks and outcomes.

Each slack gets a surrogate of its own, since the least of them is often one that hardly varies and would hide
the one that is falling.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from scipy.special import ndtr
from scipy.stats import qmc

from ssc.arrays import Floats

CANDIDATES = 2048
OVERHANG = 0.1  # of a range, beyond each end: candidates there are moved onto it, where failures often lie
DOUBT = 2.0  # a surrogate's error at a distance of one, in standard deviations of its slack
LEAST_SPREAD = 0.01  # of a slack that has not varied yet
LEAST_CHANCE = 1e-3  # of failing, anywhere; where nothing looks risky the search fills the space
SMOOTHING = 1e-3


class Trial(NamedTuple):
    """A run so far. `margin` is below 0 if it failed, and None if it did not test the driver."""

    point: Floats  # (dimensions,)
    margin: float | None
    slacks: dict[str, float]


def rounds(runs: int, dimensions: int) -> Iterator[range]:
    """The runs that are chosen together. A longer search starts like a shorter one, with any workers."""
    done = 0
    while done < runs:
        size = max(2, done // 10) if done else _opening(dimensions)
        yield range(done, min(done + size, runs))
        done += size


def propose(trials: Sequence[Trial], dimensions: int, count: int, seed: int) -> Floats:
    """The next points, shape (count, dimensions): likely to fail, and far from those tried."""
    random = np.random.default_rng([seed, len(trials)])
    if not trials:
        return _stretched(qmc.LatinHypercube(dimensions, seed=random).random(_opening(dimensions)))[:count]
    candidates = _stretched(qmc.Sobol(dimensions, seed=random).random(CANDIDATES))
    distances = cdist(candidates, [trial.point for trial in trials])
    room = distances.min(axis=1)
    tested = np.array([trial.margin is not None for trial in trials])
    weights = (distances + 1e-6) ** -4
    testable = weights @ tested / weights.sum(axis=1) + LEAST_CHANCE
    worth = testable * (_chance_of_failing(trials, candidates, room) + LEAST_CHANCE)
    chosen = []
    for _ in range(count):
        chosen.append(candidates[np.argmax(worth * room)])
        room = np.minimum(room, np.linalg.norm(candidates - chosen[-1], axis=1))
    return np.array(chosen)


def _opening(dimensions: int) -> int:
    """Enough runs to fit a plane, in pairs."""
    return 2 * (dimensions // 2 + 1)


def _stretched(points: Floats) -> Floats:
    return np.clip((1 + 2 * OVERHANG) * points - OVERHANG, 0.0, 1.0)


def _chance_of_failing(trials: Sequence[Trial], candidates: Floats, room: Floats) -> Floats:
    """By the slack that is most likely below zero. `room` is each candidate's distance from any trial."""
    known = [(t.point, {**t.slacks, "": t.margin}) for t in trials if t.margin is not None]
    chance = np.zeros(len(candidates))
    for name in {name for _, slacks in known for name in slacks}:
        points, values = map(np.array, zip(*((p, s[name]) for p, s in known if name in s), strict=True))
        error = DOUBT * max(values.std(), LEAST_SPREAD) * room + 1e-9
        chance = np.maximum(chance, ndtr(-_surrogate(points, values)(candidates) / error))
    return chance


def _surrogate(points: Floats, values: Floats) -> RBFInterpolator:
    """With a plane for the trend, once the points span one."""
    spans = np.linalg.matrix_rank(points - points[0]) == points.shape[1]
    return RBFInterpolator(points, values, kernel="linear", degree=int(spans), smoothing=SMOOTHING)
