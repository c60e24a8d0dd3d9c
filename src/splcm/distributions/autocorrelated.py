import numpy as np

from splcm.matrices import Matrix
from splcm.registry import distribution


@distribution(label="Autocorrelated")
def autocorrelated(truth: Matrix, n: int, rng: np.random.Generator, phi: float = 0.5) -> Matrix:
    """A stationary Gaussian series, y_t = φ·y_{t−1} + √(1 − φ²)·e_t, with the true covariance."""
    if not -1 < phi < 1:
        raise ValueError(f"phi must lie strictly between -1 and 1, not {phi}")
    white = rng.standard_normal((n, len(truth)))
    for time in range(1, n):
        white[time] = phi * white[time - 1] + np.sqrt(1 - phi**2) * white[time]
    return white @ np.linalg.cholesky(truth).T
