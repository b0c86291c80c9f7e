"""A Gaussian process over the unit cube.

The interpolators of scipy do not say how sure they are, and scikit-learn is a large install for so few lines.
"""

from heapq import nlargest

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial.distance import cdist
from scipy.special import ndtr, softmax

from ssc.arrays import Floats

SCALES = (0.15, 4.0)  # of a range: how little or how much a parameter may have to change to matter
GUESSES = 32  # at the parameters' scales
KEPT = 3  # of those guesses
NOISE = 0.01  # of the variance; a drive jumps where the driver decides otherwise
LEAST_VARIANCE = 1e-4  # of values that have not varied yet


class Surrogate:
    """Fitted to (n,) values at (n, d) points. It averages over the likeliest length scales."""

    def __init__(self, points: Floats, values: Floats, random: np.random.Generator) -> None:
        least, most = np.log(SCALES)
        guesses = np.exp(random.uniform(least, most, (GUESSES, points.shape[1])))
        models = (_Model(points, values, scales) for scales in guesses)
        self._models = nlargest(KEPT, models, key=lambda model: model.evidence)
        self._weights = softmax([model.evidence for model in self._models])
        self.scales: Floats = np.exp(self._weights @ np.log([model.scales for model in self._models]))

    def chance_below(self, level: float, candidates: Floats) -> Floats:
        """Shape (m,), at the (m, d) candidates."""
        return np.asarray(self._weights @ [model.chance_below(level, candidates) for model in self._models])


class _Model:
    """With one length scale for each parameter."""

    def __init__(self, points: Floats, values: Floats, scales: Floats) -> None:
        self._points, self.scales, self._mean, count = points, scales, values.mean(), len(values)
        self._root = cholesky(self._correlations(points) + NOISE * np.eye(count), lower=True)
        self._whitened = solve_triangular(self._root, values - self._mean, lower=True)
        self._variance = self._whitened @ self._whitened / count + LEAST_VARIANCE
        self.evidence = -np.log(self._root.diagonal()).sum() - count / 2 * np.log(self._variance)

    def chance_below(self, level: float, candidates: Floats) -> Floats:
        shares = solve_triangular(self._root, self._correlations(candidates), lower=True)
        spread = np.sqrt(self._variance * (1 + NOISE - (shares**2).sum(axis=0)))
        return np.asarray(ndtr((level - self._mean - self._whitened @ shares) / spread))

    def _correlations(self, others: Floats) -> Floats:
        """Matern 3/2, shape (n, len(others))."""
        apart = np.sqrt(3) * cdist(self._points / self.scales, others / self.scales)
        return np.asarray((1 + apart) * np.exp(-apart))
