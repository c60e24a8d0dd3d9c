"""The candidates that weight each entry of S by its distance |j − k| from the diagonal."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import toeplitz

from splcm.data import Data
from splcm.matrices import Matrix, Vector
from splcm.tuning.candidates import Candidates, Estimator


def weighted_by_lag(weights: Callable[[Vector, float], Vector], grid: list[float]) -> Candidates:
    """S times `weights(lags, k)` for each k of the grid.

    With the sums a_d of s² and b_d of s·t over the entries at lag d, the squared distance from a
    target T is ‖T‖² + Σ_d (w_d²·a_d − 2·w_d·b_d). So one pass over S serves every k.
    """

    def estimator(sample: Data) -> Estimator:
        lags = np.arange(float(sample.p))
        return lambda k: sample.S * toeplitz(weights(lags, k)) + 0.0  # −0 becomes 0

    def distances(sample: Data, target: Matrix) -> Matrix:
        lags = toeplitz(np.arange(sample.p)).ravel()
        a, b = (np.bincount(lags, (sample.S * other).ravel()) for other in (sample.S, target))
        w = np.array([weights(np.arange(float(sample.p)), k) for k in grid])
        return (np.vdot(target, target) + np.sum(w * (w * a - 2 * b), axis=1))[None]

    return Candidates({"k": grid}, estimator, distances)
