"""What an estimate costs an investor."""

import numpy as np

from splcm.matrices import Matrix, is_positive_definite
from splcm.registry import metric


@metric(label="Portfolio risk")
def portfolio_risk(estimate: Matrix, truth: Matrix) -> float | None:
    """The true variance of the estimated minimum-variance portfolio, over the least possible.

    The portfolio is w ∝ Σ̂⁻¹1, with weights that sum to 1, and the least variance is 1/(1ᵀΣ*⁻¹1).
    An estimate that is not positive definite has no such portfolio.
    """
    if not is_positive_definite(estimate):
        return None
    ones = np.ones(len(truth))
    weights = np.linalg.solve(estimate, ones)
    weights /= weights.sum()
    return float(weights @ truth @ weights * np.linalg.solve(truth, ones).sum())
