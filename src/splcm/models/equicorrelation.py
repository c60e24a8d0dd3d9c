import numpy as np

from splcm.matrices import Matrix
from splcm.registry import model


@model(label="Equicorrelation")
def equicorrelation(p: int, rng: np.random.Generator, rho: float = 0.5) -> Matrix:
    """Unit variances, and the correlation `rho` for every pair."""
    if not -1 / (p - 1) < rho < 1:
        raise ValueError(f"rho must be between −1/(p − 1) = {-1 / (p - 1):.3g} and 1, not {rho}")
    return rho + (1 - rho) * np.eye(p)
