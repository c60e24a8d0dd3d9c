import numpy as np

from splcm.distributions.normal import normal
from splcm.matrices import Matrix
from splcm.registry import distribution


@distribution(label="Centred normal")
def centred_normal(truth: Matrix, n: int, rng: np.random.Generator) -> Matrix:
    """Gaussian rows, centred and rescaled so that S is their covariance with the divisor n − 1."""
    rows = normal(truth, n, rng)
    return (rows - rows.mean(axis=0)) * np.sqrt(n / (n - 1))
