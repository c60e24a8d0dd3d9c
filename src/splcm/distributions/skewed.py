import numpy as np

from splcm.matrices import Matrix
from splcm.registry import distribution


@distribution(label="Skewed")
def skewed(truth: Matrix, n: int, rng: np.random.Generator, skewness: float = 2) -> Matrix:
    """Independent standardized gamma variables, times the Cholesky factor of the truth.

    Skewness 2 is the exponential distribution.
    """
    if skewness <= 0:
        raise ValueError(f"skewness must be positive, not {skewness}")
    k = 4 / skewness**2
    white = (rng.standard_gamma(k, (n, len(truth))) - k) / np.sqrt(k)
    return white @ np.linalg.cholesky(truth).T
