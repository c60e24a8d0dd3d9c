"""From a pattern of non-zero pairs to a positive definite matrix, as in the paper."""

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix


def with_random_signs(
    pattern: NDArray[np.bool_], rng: np.random.Generator, signal: float = 1.0
) -> Matrix:
    """±1 on the pairs marked above the diagonal, and a diagonal for condition number p."""
    upper = np.triu(pattern, 1) * rng.choice([-1.0, 1.0], pattern.shape)
    return with_condition_p(upper + upper.T, signal)


def with_condition_p(A: Matrix, signal: float = 1.0) -> Matrix:
    """signal·A + dI with d = (λ_max(A) − p·λ_min(A))/(p − 1).

    The condition number is p at a signal of 1. A weaker signal leaves the variances as they are.
    """
    p = len(A)
    if not A.any():
        raise ValueError(f"p = {p} leaves this model with no non-zero pair")
    eigenvalues = np.linalg.eigvalsh(A)
    return signal * A + (eigenvalues[-1] - p * eigenvalues[0]) / (p - 1) * np.eye(p)
