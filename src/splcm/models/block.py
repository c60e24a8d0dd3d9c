import numpy as np

from splcm.matrices import Matrix
from splcm.registry import model


@model(label="Block")
def block(p: int, rng: np.random.Generator, size: int = 5, rho: float = 0.5) -> Matrix:
    """Unit variances, and correlation `rho` within blocks of `size`. The last may be smaller."""
    if size < 1:
        raise ValueError(f"size must be at least 1, not {size}")
    membership = np.arange(p) // size
    return rho * np.equal.outer(membership, membership) + (1 - rho) * np.eye(p)
