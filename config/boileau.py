"""The models of Boileau, Hejazi, van der Laan and Dudoit (2023) that are not built in."""

import numpy as np
from scipy.linalg import toeplitz

import splcm


@splcm.model
def moving_average(p, rng, covariances=(1, 0.5)):
    """The given covariances at the lags 0, 1, …, and zero beyond."""
    return toeplitz(np.r_[covariances, np.zeros(p)][:p])


@splcm.model
def random_signs(p, rng):
    """The correlations of I + UᵀU, where U has the entries 1, −1 and 0 at chances ¼, ¼ and ½."""
    U = rng.choice([1.0, -1.0, 0.0], (p, p), p=[0.25, 0.25, 0.5])
    sigma = np.eye(p) + U.T @ U
    return sigma / np.sqrt(np.outer(np.diag(sigma), np.diag(sigma)))


@splcm.model
def alternating_decay(p, rng):
    """Unit variances, and (−1)^d·0.6·d^−1.3 at the lag d."""
    lags = np.arange(1, p)
    return toeplitz(np.r_[1, (-1) ** lags * 0.6 * lags**-1.3])


@splcm.model
def three_factors(p, rng):
    """BBᵀ + I, where B is p×3 and standard normal."""
    B = rng.standard_normal((p, 3))
    return B @ B.T + np.eye(p)
