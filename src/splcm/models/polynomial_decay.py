import numpy as np

from splcm.matrices import Matrix
from splcm.models._patterns import lags
from splcm.registry import model


@model(label="Polynomial decay")
def polynomial_decay(
    p: int, rng: np.random.Generator, rho: float = 0.6, alpha: float = 0.3
) -> Matrix:
    """Unit variances, and σ_jk = rho·|j − k|^−(alpha + 1), which has no zeros."""
    return np.where(lags(p) == 0, 1, rho * np.maximum(lags(p), 1.0) ** -(alpha + 1))
