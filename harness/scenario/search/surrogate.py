"""A Gaussian process over the unit cube. The interpolators of scipy do not say how sure they are."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial.distance import cdist
from scipy.special import softmax, stdtr

from ssc.arrays import Floats

NOISE = 0.01  # of the variance; a drive jumps where the driver decides otherwise
LEAST_SPREAD = 0.02  # of a slack that has not varied yet
MOST_MODELS = 4


def chance_below_zero(points: Floats, values: Floats, candidates: Floats, scales: Floats) -> Floats:
    """Shape (m,), at the (m, d) candidates, from (n,) values at (n, d) points.

    Each row of `scales`, shape (k, d), is a guess at how far each parameter must move to matter. So few runs
    cannot settle that, so the likeliest guesses are averaged.
    """
    models = [_Model(points, values, scale) for scale in scales]
    best = sorted(models, key=lambda model: -model.evidence)[:MOST_MODELS]
    weights = softmax([model.evidence for model in best])
    return np.asarray(weights @ [model.chance_below_zero(candidates) for model in best])


class _Model:
    """With one set of length scales. Its variance is unknown, so it predicts by Student's t."""

    def __init__(self, points: Floats, values: Floats, scale: Floats) -> None:
        self._points, self._scale, self._mean, count = points, scale, values.mean(), len(values)
        self._root = cholesky(self._correlations(points) + NOISE * np.eye(count), lower=True)
        self._whitened = solve_triangular(self._root, values - self._mean, lower=True)
        self._variance = self._whitened @ self._whitened / count + LEAST_SPREAD**2
        self.evidence = -np.log(self._root.diagonal()).sum() - count / 2 * np.log(self._variance)

    def chance_below_zero(self, candidates: Floats) -> Floats:
        shares = solve_triangular(self._root, self._correlations(candidates), lower=True)
        spread = np.sqrt(self._variance * (1 + NOISE - (shares**2).sum(axis=0)))
        return np.asarray(stdtr(len(self._points), -(self._mean + self._whitened @ shares) / spread))

    def _correlations(self, others: Floats) -> Floats:
        """Matern 3/2, shape (n, len(others))."""
        apart = np.sqrt(3) * cdist(self._points / self._scale, others / self._scale)
        return np.asarray((1 + apart) * np.exp(-apart))
