import numpy as np

from splcm.matrices import Matrix
from splcm.registry import distribution


@distribution(label="Normal")
def normal(truth: Matrix, n: int, rng: np.random.Generator) -> Matrix:
    """Independent Gaussian rows."""
    return rng.standard_normal((n, len(truth))) @ np.linalg.cholesky(truth).T
